"""Runs of a decision process under a given policy, from decision to decision."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from interrupt cimport spend
from libc.stdint cimport int64_t
from numpy.random cimport bitgen_t


cdef class Laws:
    """The rows of a CSR matrix of chances, to draw columns from."""

    cdef const int64_t[::1] starts, columns
    cdef double[::1] sums

    def __init__(self, matrix):
        cdef int64_t row, place
        self.starts, self.columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        self.sums = matrix.data.astype(np.float64)
        for row in range(self.starts.shape[0] - 1):
            for place in range(self.starts[row] + 1, self.starts[row + 1]):
                self.sums[place] += self.sums[place - 1]

    cdef int64_t draw(self, int64_t row, bitgen_t* random) noexcept nogil:
        cdef int64_t low = self.starts[row], high = self.starts[row + 1] - 1, middle
        cdef double spot = random.next_double(random.state) if low < high else 0
        while low < high:
            middle = (low + high) // 2
            if spot < self.sums[middle]:
                high = middle
            else:
                low = middle + 1
        return self.columns[low]


def walk(
    Laws choices,
    Laws moves,
    const double[:, ::1] by_row,
    int64_t[::1] states,
    const int64_t[::1] steps,
    double least_weight,
    unsigned char[::1] seen,
    bit_generator,
):
    """Carry each of `states` through its number of `steps`, or until its weight is too low.

    `by_row` has a row's cost, its time, and what the next row counts beside it. Returns each run's
    cost, its absolute cost and its time, as weighted sums, and the steps that it took.
    """
    cdef bitgen_t* random = <bitgen_t*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    cdef double[:, ::1] sums = np.zeros((states.shape[0], 4))
    cdef int64_t run, row, spent = 0
    cdef double weight
    with nogil:
        for run in range(states.shape[0]):
            weight = 1
            while sums[run, 3] < steps[run] and weight > least_weight:
                seen[states[run]] = True
                row = choices.draw(states[run], random)
                sums[run, 0] += weight * by_row[row, 0]
                sums[run, 1] += weight * abs(by_row[row, 0])
                sums[run, 2] += weight * by_row[row, 1]
                sums[run, 3] += 1
                weight *= by_row[row, 2]
                states[run] = moves.draw(row, random)
                spend(&spent, 32)
    return np.asarray(sums)
