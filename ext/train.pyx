"""One item's site in a tensor train, under the operator from one order to the next.

That operator is a sum over times t. At each, an item moves by `stay[t]` if it does not trigger, and
by the outer product of `lands[t]` and `fires[t]` if it does. A core is x[state, left, right]. An
interface, e[t, rank, seen, test rank], sums all the sites on one side, where `seen` is 1 if one of
them has triggered.
"""

import numpy as np

from libc.math cimport fabs, hypot, sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv
from vectors cimport add_scaled, dot

cdef double ENOUGH = 0.05  # of a core's residual; the other cores are no better yet


cdef inline void multiply(
    char* first, char* second, int rows, int columns, int inner,
    const double* a, int a_step, const double* b, int b_step, double kept, double* c, int c_step,
) noexcept nogil:
    """c = a · b + kept · c, by rows. A factor marked "T" is stored transposed."""
    cdef double one = 1
    dgemm(
        second, first, &columns, &rows, &inner, &one, <double*>b, &b_step, <double*>a, &a_step,
        &kept, c, &c_step,
    )


cdef class Site:
    """With `many`, several items can trigger at once, as they do at a review."""

    cdef const double[:, :, ::1] stay  # time, state after, state before
    cdef const double[:, ::1] lands, fires
    cdef bint many
    cdef int times, after, before, left, right, test
    cdef double[::1] joined, pushed, fired

    def __init__(self, const double[:, :, ::1] stay, lands, fires, bint many):
        self.stay, self.lands, self.fires, self.many = stay, lands, fires, many
        self.times, self.after, self.before = stay.shape[0], stay.shape[1], stay.shape[2]

    cdef prepare(self, const double[:, :, ::1] core, const double[:, :, :, ::1] right):
        self.left, self.right, self.test = core.shape[1], core.shape[2], right.shape[3]
        self.fired = np.empty(2 * self.left * self.test)
        self.joined = np.empty(self.before * self.fired.shape[0])
        self.pushed = np.empty(<Py_ssize_t>self.after * self.times * self.fired.shape[0])

    cdef void release(self):
        self.pushed = self.joined = self.fired

    cdef void push(self, const double* core, const double* right) noexcept nogil:
        """pushed[state after, t, left, seen, test]: the core, moved and joined to its right."""
        cdef int time, state, rank, width = 2 * self.left * self.test, test = self.test
        cdef double* fired = &self.fired[0]
        cdef double* block
        for time in range(self.times):
            block = &self.pushed[time * width]
            multiply(
                "N", "N", self.before * self.left, 2 * test, self.right, core, self.right,
                right + time * self.right * 2 * test, 2 * test, 0, &self.joined[0], 2 * test,
            )
            multiply(
                "N", "N", self.after, width, self.before, &self.stay[time, 0, 0], self.before,
                &self.joined[0], width, 0, block, self.times * width,
            )
            memset(fired, 0, width * sizeof(double))
            for state in range(self.before):
                add_scaled(fired, width, &self.joined[state * width], self.fires[time, state])
            for rank in range(self.left):
                for state in range(2 * rank * test, (2 * rank + 1) * test):
                    fired[state + test] = fired[state] + self.many * fired[state + test]
                    fired[state] = 0
            for state in range(self.after):
                add_scaled(block, width, fired, self.lands[time, state])
                block += self.times * width

    cdef void close(self, const double* left, int rank, double* image) noexcept nogil:
        cdef int state, inner = 2 * self.times * self.left
        for state in range(self.after):
            multiply(
                "T", "N", rank, self.test, inner, left, rank,
                &self.pushed[<Py_ssize_t>state * inner * self.test], self.test,
                0, image + state * rank * self.test, self.test,
            )

    cdef const double[:, :, :, ::1] facing(self, left):
        """A left interface, by what it needs to have been seen on its right."""
        needs = np.array(left[:, :, ::-1])
        if self.many:
            needs[:, :, 1] += needs[:, :, 0]
        return needs

    def apply(self, const double[:, :, ::1] core, left, const double[:, :, :, ::1] right):
        """The operator's image of the train, in the test spaces of the two interfaces."""
        cdef const double[:, :, :, ::1] needs = self.facing(left)
        image = np.empty((self.after, needs.shape[3], right.shape[3]))
        cdef double[:, :, ::1] cells = image
        self.prepare(core, right)
        with nogil:
            self.push(&core[0, 0, 0], &right[0, 0, 0, 0])
            self.close(&needs[0, 0, 0, 0], needs.shape[3], &cells[0, 0, 0])
        self.release()
        return image

    def extend(
        self,
        const double[:, :, ::1] core,
        const double[:, :, :, ::1] right,
        const double[:, :, ::1] test,
    ):
        """The interface that takes in this site too."""
        wider = np.empty((self.times, core.shape[1], 2, test.shape[1]))
        cdef double[:, :, :, ::1] cells = wider
        cdef int state, rows = 2 * self.times * core.shape[1], rank = test.shape[1]
        self.prepare(core, right)
        with nogil:
            self.push(&core[0, 0, 0], &right[0, 0, 0, 0])
            for state in range(self.after):
                multiply(
                    "N", "T", rows, rank, self.test,
                    &self.pushed[<Py_ssize_t>state * rows * self.test], self.test,
                    &test[state, 0, 0], self.test, state > 0, &cells[0, 0, 0, 0], rank,
                )
        self.release()
        return wider

    def solve(
        self,
        double[:, :, ::1] core,
        left,
        const double[:, :, :, ::1] right,
        const double[::1] source,
        const double[::1] shift,
        const double[::1] total,
        double tolerance,
        int steps,
    ):
        """Improve the core towards x − Kx + shift (total · x) = source, by one cycle of GMRES."""
        cdef const double[:, :, :, ::1] needs = self.facing(left)
        cdef int size = source.shape[0], step = 0, index, done, one = 1
        cdef double[:, ::1] basis = np.empty((steps + 2, size))
        cdef double[:, ::1] upper = np.empty((steps, steps + 1))
        cdef double[::1] cosines = np.empty(steps), sines = np.empty(steps)
        cdef double[::1] left_over = np.zeros(steps + 1), overlaps = np.empty(steps + 1)
        cdef double* vector = &core[0, 0, 0]
        cdef double* image
        cdef double* column
        cdef double norm, first = 0, plus = 1, minus = -1, zero = 0
        self.prepare(core, right)
        with nogil:
            for done in range(steps + 1):
                image = &basis[done, 0]
                self.push(vector, &right[0, 0, 0, 0])
                self.close(&needs[0, 0, 0, 0], self.left, image)
                norm = dot(&total[0], vector, size)
                for index in range(size):
                    image[index] = vector[index] - image[index] + shift[index] * norm
                if done == 0:
                    for index in range(size):
                        image[index] = source[index] - image[index]
                    first = left_over[0] = norm = sqrt(dot(image, image, size))
                else:
                    column = &upper[step, 0]
                    memset(column, 0, (steps + 1) * sizeof(double))
                    for _ in range(2):  # once is not enough near rounding
                        dgemv(
                            "T", &size, &done, &plus, &basis[0, 0], &size, image, &one, &zero,
                            &overlaps[0], &one,
                        )
                        dgemv(
                            "N", &size, &done, &minus, &basis[0, 0], &size, &overlaps[0], &one,
                            &plus, image, &one,
                        )
                        add_scaled(column, done, &overlaps[0], 1)
                    column[done] = norm = sqrt(dot(image, image, size))
                    if not rotate(column, step, &cosines[0], &sines[0], &left_over[0]):
                        break
                    step = done
                if not fabs(left_over[step]) > max(tolerance, ENOUGH * first):
                    break
                for index in range(size):
                    image[index] /= norm
                vector = image
            for index in range(step - 1, -1, -1):
                norm = left_over[index] / upper[index, index]
                add_scaled(&left_over[0], index, &upper[index, 0], -norm)
                add_scaled(&core[0, 0, 0], size, &basis[index, 0], norm)
        self.release()


cdef bint rotate(
    double* column, int step, double* cosines, double* sines, double* left_over
) noexcept nogil:
    """Make a new column of the Hessenberg matrix triangular. Returns false if it is singular."""
    cdef int index
    cdef double length
    for index in range(step):
        column[index], column[index + 1] = (
            cosines[index] * column[index] + sines[index] * column[index + 1],
            cosines[index] * column[index + 1] - sines[index] * column[index],
        )
    length = hypot(column[step], column[step + 1])
    if not length > 0:
        return False
    cosines[step], sines[step] = column[step] / length, column[step + 1] / length
    column[step] = length
    left_over[step + 1] = -sines[step] * left_over[step]
    left_over[step] *= cosines[step]
    return True
