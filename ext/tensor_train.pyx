"""One item's factor in a sum over times t of products over the items, applied to a tensor train.

At each t the item's factor is the matrix M[t], or, if the item is the one that triggers, the
matrix F[t] of rank one. A core is x[state, left rank, right rank]. An interface,
e[t, rank, triggered, test rank], contracts all the items on one side of a core, where `triggered`
is 1 if one of them has triggered and 0 if none has.
"""

import numpy as np

from interrupt cimport spend
from libc.stdint cimport int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm
from vectors cimport add_scaled


cdef inline void multiply(
    char* first, char* second, int rows, int columns, int inner,
    const double* a, const double* b, double kept, double* c,
) noexcept nogil:
    """c = a · b + kept · c, by rows. A factor marked "T" is stored transposed."""
    cdef double one = 1
    cdef int a_step = rows if first[0] == b"T" else inner
    cdef int b_step = inner if second[0] == b"T" else columns
    dgemm(
        second, first, &columns, &rows, &inner, &one, <double*>b, &b_step, <double*>a, &a_step,
        &kept, c, &columns,
    )


cdef class Factor:
    """F[t] is column[t] times row[t]. With `ties`, several items can trigger at one time."""

    cdef const double[:, :, ::1] M  # time, state out, state in
    cdef const double[:, ::1] column, row
    cdef bint ties

    def __init__(self, const double[:, :, ::1] M, column, row, bint ties):
        self.M, self.column, self.row, self.ties = M, column, row, ties

    cdef void move(
        self, int time, const double[:, :, ::1] core, const double[:, :, :, ::1] right,
        double* work, double* moved,
    ) noexcept nogil:
        """moved[left, triggered, test, state out]: the core, joined to its right and moved."""
        cdef int states = core.shape[0], left = core.shape[1], test = right.shape[3]
        cdef int out = self.M.shape[1], width = 2 * left * test, state, rank, entry
        cdef double* joined = work + width
        multiply(
            "N", "N", states * left, 2 * test, core.shape[2], &core[0, 0, 0],
            &right[time, 0, 0, 0], 0, joined,
        )
        multiply("T", "T", width, out, states, joined, &self.M[time, 0, 0], 0, moved)
        memset(work, 0, width * sizeof(double))
        for state in range(states):
            add_scaled(work, width, joined + <int64_t>state * width, self.row[time, state])
        for rank in range(left):
            for entry in range(2 * rank * test, (2 * rank + 1) * test):
                add_scaled(
                    moved + <int64_t>(entry + test) * out, out, &self.column[time, 0],
                    work[entry] + self.ties * work[entry + test],
                )

    def apply(
        self,
        const double[:, :, ::1] core,
        const double[:, :, :, ::1] left,
        const double[:, :, :, ::1] right,
    ):
        """The core's image. `left` is indexed by whether a trigger must come to its right."""
        cdef int time, out = self.M.shape[1], rank = left.shape[3], test = right.shape[3]
        cdef int64_t width = 2 * core.shape[1] * test, spent = 0
        cdef double[::1] work = np.empty((core.shape[0] + 1) * width), moved = np.empty(out * width)
        image = np.zeros((rank, test, out))
        cdef double[:, :, ::1] cells = image
        with nogil:
            for time in range(self.M.shape[0]):
                self.move(time, core, right, &work[0], &moved[0])
                multiply(
                    "T", "N", rank, test * out, 2 * core.shape[1], &left[time, 0, 0, 0],
                    &moved[0], 1, &cells[0, 0, 0],
                )
                spend(&spent, out * width)
        return np.ascontiguousarray(image.transpose(2, 0, 1))

    def extend(self, const double[:, :, ::1] core, const double[:, :, :, ::1] right, test_core):
        """The interface that takes in this item too."""
        cdef const double[:, :, ::1] test = np.ascontiguousarray(test_core.transpose(1, 2, 0))
        cdef int time, out = self.M.shape[1], rank = test.shape[0]
        cdef int64_t width = 2 * core.shape[1] * right.shape[3], spent = 0
        cdef double[::1] work = np.empty((core.shape[0] + 1) * width), moved = np.empty(out * width)
        wider = np.empty((self.M.shape[0], core.shape[1], 2, rank))
        cdef double[:, :, :, ::1] cells = wider
        with nogil:
            for time in range(self.M.shape[0]):
                self.move(time, core, right, &work[0], &moved[0])
                multiply(
                    "N", "T", 2 * core.shape[1], rank, right.shape[3] * out, &moved[0],
                    &test[0, 0, 0], 0, &cells[time, 0, 0, 0],
                )
                spend(&spent, out * width)
        return wider
