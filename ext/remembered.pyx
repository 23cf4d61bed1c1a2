"""A rule written in Python, for the simulator. Its answers are kept, so it is seldom called."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from hook cimport Chooser
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy

cdef enum:
    CELLS = 1 << 22
    UNKNOWN = 0
    WAITS = 1
    ORDERS = 2


cdef class Remembered:
    """For one thread. An error of the rule waits in `error`, and nothing more is ordered."""

    cdef Chooser own
    cdef int64_t[:, ::1] slots  # the verdict, the positions and the units of a state
    cdef int64_t items
    cdef object order
    cdef readonly object error
    cdef bint failed

    def __init__(self, order, int64_t items):
        self.order, self.items, self.own = order, items, Chooser(choose, <void*>self)
        self.slots = np.zeros((CELLS // (2 * items + 1) + 1, 2 * items + 1), np.int64)

    @property
    def chooser(self):
        return PyCapsule_New(&self.own, "Chooser", NULL)

    cdef void ask(self, const int64_t* positions, int64_t* slot) noexcept with gil:
        cdef int64_t item
        try:
            units = self.order(tuple([positions[item] for item in range(self.items)]))
            for item in range(self.items):
                slot[1 + item], slot[1 + self.items + item] = positions[item], units[item]
            slot[0] = ORDERS if any(units) else WAITS
        except BaseException as error:
            self.error, self.failed, slot[0] = error, True, UNKNOWN


cdef bint choose(void* data, const int64_t* positions, int64_t* units) noexcept nogil:
    cdef int64_t item, items = (<Remembered>data).items
    cdef uint64_t mixed = 0
    cdef int64_t* slot
    if (<Remembered>data).failed:
        return False
    for item in range(items):
        mixed = (mixed + positions[item]) * 0x9E3779B97F4A7C15ULL
        mixed ^= mixed >> 29
    slot = &(<Remembered>data).slots[(mixed >> 32) * (<Remembered>data).slots.shape[0] >> 32, 0]
    if slot[0] == UNKNOWN or memcmp(slot + 1, positions, 8 * items):
        (<Remembered>data).ask(positions, slot)
    if slot[0] == ORDERS:
        memcpy(units, slot + 1 + items, 8 * items)
    return slot[0] == ORDERS
