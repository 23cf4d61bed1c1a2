"""Numbers for states, in the order in which they are first met: a hash table of rows."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy

cdef enum:
    FIRST_ROOM = 16  # a power of two, as the mask needs


cdef class Numbering:
    """`rows` lists the states. At most half of the slots are taken, and −1 marks a free one."""

    cdef object store
    cdef int64_t[:, ::1] listed
    cdef int64_t[::1] slots
    cdef int64_t count, width

    def __init__(self, states):
        self.width, self.store = states.shape[1], states[:0]
        self.make_room(FIRST_ROOM)
        self.add(states)

    def __len__(self):
        return self.count

    def __reduce__(self):
        return Numbering, (self.rows,)

    @property
    def rows(self):
        return self.store[: self.count]

    def add(self, states):
        """The number of each. One that is new gets the next."""
        return self.numbers_of(states, True)

    def find(self, states):
        """The number of each, or −1."""
        return self.numbers_of(states, False)

    cdef numbers_of(self, states, bint adds):
        cdef const int64_t[:, ::1] given = np.ascontiguousarray(states, np.int64)
        if given.shape[1] != self.width:
            raise ValueError(f"states must have {self.width} fields, got {given.shape[1]}")
        found = np.empty(given.shape[0], np.int64)
        cdef int64_t[::1] numbers = found
        cdef int64_t row
        cdef int64_t* slot
        for row in range(given.shape[0]):
            if adds and self.count == self.listed.shape[0]:
                self.make_room(2 * self.count)
            slot = self.slot_of(&given[row, 0])
            if adds and slot[0] < 0:
                memcpy(&self.listed[self.count, 0], &given[row, 0], 8 * self.width)
                slot[0] = self.count
                self.count += 1
            numbers[row] = slot[0]
        return found

    cdef make_room(self, int64_t room):
        cdef int64_t number
        store, slots = np.empty((room, self.width), np.int64), np.full(2 * room, -1, np.int64)
        store[: self.count] = self.rows
        self.store, self.listed, self.slots = store, store, slots
        for number in range(self.count):
            self.slot_of(&self.listed[number, 0])[0] = number

    cdef int64_t* slot_of(self, const int64_t* state) noexcept:
        cdef uint64_t mixed = 0, mask = self.slots.shape[0] - 1
        cdef int64_t field
        for field in range(self.width):
            mixed = (mixed + state[field]) * 0x9E3779B97F4A7C15ULL
            mixed ^= mixed >> 29
        while self.slots[mixed & mask] >= 0 and memcmp(
            &self.listed[self.slots[mixed & mask], 0], state, 8 * self.width
        ):
            mixed += 1
        return &self.slots[mixed & mask]
