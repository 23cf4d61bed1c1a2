"""Pieces of the solvers for (D − Q) x = b, where Q holds the moves between distinct states."""

from interrupt cimport spend
from libc.stdint cimport int32_t, int64_t, uint8_t


cdef class Moves:
    """Q in CSR form, each row sorted by target, and the diagonal D."""

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] targets
    cdef const double[::1] rates, diagonal

    def __init__(self, starts, targets, rates, diagonal):
        self.starts, self.targets, self.rates, self.diagonal = starts, targets, rates, diagonal

    def relax(self, const double[::1] right, double[::1] x):
        """One symmetric Gauss-Seidel sweep, up the states and down again."""
        cdef int64_t step, state, entry, count = x.shape[0], spent = 0
        cdef double total
        with nogil:
            for step in range(2 * count):
                state = step if step < count else 2 * count - 1 - step
                total = right[state]
                for entry in range(self.starts[state], self.starts[state + 1]):
                    total += self.rates[entry] * x[self.targets[entry]]
                x[state] = total / self.diagonal[state]
                spend(&spent, 4 + self.starts[state + 1] - self.starts[state])

    def precondition(self, const double[::1] right, double[::1] x):
        """What `relax` gives from x = 0, for half the work."""
        cdef int64_t state, entry, spent = 0
        cdef double total
        with nogil:
            for state in range(x.shape[0]):
                total = right[state]
                for entry in range(self.starts[state], self.starts[state + 1]):
                    if self.targets[entry] > state:
                        break
                    total += self.rates[entry] * x[self.targets[entry]]
                x[state] = total / self.diagonal[state]
                spend(&spent, 4 + self.starts[state + 1] - self.starts[state])
            for state in range(x.shape[0] - 1, -1, -1):
                total = 0
                for entry in range(self.starts[state + 1] - 1, self.starts[state] - 1, -1):
                    if self.targets[entry] < state:
                        break
                    total += self.rates[entry] * x[self.targets[entry]]
                x[state] += total / self.diagonal[state]
                spend(&spent, 4 + self.starts[state + 1] - self.starts[state])

    def outflow(self, const double[::1] x, double[::1] result):
        """Σⱼ Q[i, j] (x[i] − x[j]) for each state i."""
        cdef int64_t state, entry, spent = 0
        cdef double total
        with nogil:
            for state in range(x.shape[0]):
                total = 0
                for entry in range(self.starts[state], self.starts[state + 1]):
                    total += self.rates[entry] * (x[state] - x[self.targets[entry]])
                result[state] = total
                spend(&spent, 4 + self.starts[state + 1] - self.starts[state])


def pick_unlinked(
    const int64_t[::1] starts,
    const int32_t[::1] targets,
    const int64_t[::1] candidates,
    uint8_t[::1] marks,
):
    """Greedily mark with 1 candidates that have no move between them. Marks start at 0."""
    cdef int64_t index, state, entry, spent = 0
    cdef bint free
    with nogil:
        for index in range(candidates.shape[0]):
            state = candidates[index]
            free = marks[state] == 0
            for entry in range(starts[state], starts[state + 1]):
                free = free and marks[targets[entry]] != 1
            if free:
                marks[state] = 1
                for entry in range(starts[state], starts[state + 1]):
                    marks[targets[entry]] = 2
            spend(&spent, 4 + starts[state + 1] - starts[state])


def invert(double[:, ::1] block, double[::1] leak):
    """Replace a small dense Q by (D − Q)⁻¹, where D is its row sums plus `leak`.

    Gauss-Jordan elimination in the manner of Grassmann, Taksar and Heyman: each pivot is a sum
    of what leaves the state, so nothing is ever subtracted. The diagonal of Q is ignored.
    """
    cdef int64_t pivot, row, column, count = block.shape[0]
    cdef double leaving, factor
    cdef double* source
    cdef double* target
    with nogil:
        for pivot in range(count):
            source = &block[pivot, 0]
            leaving = leak[pivot]
            for column in range(pivot + 1, count):
                leaving += source[column]
            source[pivot] = 1
            for column in range(count):
                source[column] /= leaving
            leak[pivot] /= leaving
            for row in range(count):
                target = &block[row, 0]
                factor = target[pivot]
                if row != pivot and factor != 0:
                    target[pivot] = 0
                    for column in range(count):
                        target[column] += factor * source[column]
                    leak[row] += factor * leak[pivot]
