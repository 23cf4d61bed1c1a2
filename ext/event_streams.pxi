# What the event simulators share. Each defines `run`, and a Stream with the fields used here.

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from cython.parallel cimport prange
from libc.stdlib cimport calloc, free
from stock_point cimport Tally, widen


cdef class EventStreams:
    """Independent runs of one system. A stream's path does not depend on how it is driven."""

    cdef Stream* streams
    cdef int64_t count, items
    cdef const Column[::1] customers
    cdef double gap
    cdef object generators

    def __init__(self, generators, const int64_t[:, ::1] start, customers, double customer_rate):
        """`start` has the positions by stream and item. Nothing is under way."""
        cdef int64_t index, item
        cdef Stream* stream
        cdef StockPoint* point
        self.generators, self.customers, self.items = generators, customers, start.shape[1]
        self.gap = 1 / customer_rate if customer_rate > 0 else INFINITY
        self.streams = <Stream*>calloc(len(generators), sizeof(Stream))
        if self.streams == NULL:
            raise MemoryError
        for index, generator in enumerate(generators):
            stream = self.streams + index
            stream.random = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
            stream.next_demand = self.gap * random_standard_exponential(stream.random)
            stream.points = <StockPoint*>calloc(self.items + 1, sizeof(StockPoint))
            if stream.points == NULL:
                raise MemoryError
            self.count += 1
            for item in range(self.items):
                point = stream.points + item
                point.position = point.level = start[index, item]
                point.mask, point.next_due = 7, INFINITY
                if not widen(point):
                    raise MemoryError

    def __dealloc__(self):
        cdef int64_t index, item
        for index in range(self.count):
            for item in range(self.items):
                free(self.streams[index].points[item].pipeline)
            free(self.streams[index].points)
        free(self.streams)

    def advance(self, const double[::1] until, int64_t work, int threads):
        """Run each stream toward its time, for about `work` steps. Returns the times reached."""
        cdef int64_t index
        reached = np.empty(self.count)
        cdef double[::1] times = reached
        for index in prange(self.count, nogil=True, schedule="static", num_threads=threads):
            times[index] = self.run(self.streams + index, until[index], work)
        for index in range(self.count):
            if self.streams[index].out_of_memory:
                raise MemoryError("no memory left for an order")
        return reached

    def stock_of(self, int64_t index):
        """One stream's positions, and its stock levels."""
        cdef const StockPoint* points = self.streams[index].points
        return np.transpose([(points[i].position, points[i].level) for i in range(self.items)])

    def totals(self):
        """The tallies by stream and item, and the counts by stream."""
        cdef int64_t index, item
        tallies = np.empty((self.count, self.items, sizeof(Tally) // sizeof(double)))
        counts = np.empty((self.count, sizeof(Counts) // sizeof(double)))
        cdef double[:, :, ::1] tally = tallies
        cdef double[:, ::1] count = counts
        for index in range(self.count):
            (<Counts*>&count[index, 0])[0] = self.streams[index].counts
            for item in range(self.items):
                (<Tally*>&tally[index, item, 0])[0] = self.streams[index].points[item].tally
        return tallies, counts.T.copy()

    cdef double run(self, Stream* stream, double until, int64_t work) noexcept nogil:
        return until
