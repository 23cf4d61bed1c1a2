"""Sweeps over the joint chain of a can-order policy, with no matrix.

Between orders positions only fall, so one pass in lexicographic order carries a law forward,
or values backward, through a whole order cycle. The box is taken a row (its last axis) at a
time. A row needs only rows a few layers back along the first axis, so the work array can be a
ring of those layers.

Vectors live on the states just after an order, the "faces": every item is above its c and at
least one is at its S. A depth is a distance below the top of the box.
"""

import numpy as np

from interrupt cimport spend
from libc.stdint cimport int64_t
from libc.string cimport memset
from vectors cimport add_scaled, add_three, sum_of


cdef struct Axis:
    int64_t extent
    int64_t join_depth  # depths below this do not join an order
    int64_t depth_of_S
    int64_t stride  # in the work array
    int64_t face_stride  # in `face_rows`
    int64_t count  # of the demand sizes that fit in the box
    const int64_t* sizes
    const double* chances  # of being the family's next demand
    const double* triggers  # by depth: the chance that the next demand triggers an order here
    int64_t offset  # of this axis in arrays that run over the depths of all axes
    int64_t place  # the current index


cdef inline void finish_row(
    double* row, const double* own, const double** source, const double* weight, const Axis* axis
) noexcept nogil:
    """Set a row to `own`, plus three weighted rows, plus what reaches each entry along the row."""
    cdef const double* first = source[0]
    cdef const double* second = source[1]
    cdef const double* third = source[2]
    cdef double a = weight[0], b = weight[1], c = weight[2], value = 0, even, odd
    cdef double chance = axis.chances[0], square = chance * chance
    cdef int64_t index, term, done = 0, length = axis.extent
    if axis.count == 1 and axis.sizes[0] == 1:
        # Two entries a step, since each step must wait for the one before.
        while done + 1 < length:
            index = done + 1
            even = (own[done] + a * first[done]) + (b * second[done] + c * third[done])
            odd = (own[index] + a * first[index]) + (b * second[index] + c * third[index])
            row[done] = even + chance * value
            row[index] = value = (odd + chance * even) + square * value
            done += 2
    for index in range(done, length):
        value = (own[index] + a * first[index]) + (b * second[index] + c * third[index])
        for term in range(axis.count - 1, -1, -1):
            if axis.sizes[term] <= index:
                value += axis.chances[term] * row[index - axis.sizes[term]]
        row[index] = value


cdef class Box:
    """The positions of a family, two axes or more, and the demands that move through them."""

    cdef Axis* axes
    cdef Axis* inner
    cdef object storage  # keeps the arrays that `axes` points to alive
    cdef int64_t outer_count, rows, row_work, ring_size, first_trigger, spent
    cdef const int64_t[::1] face_rows
    cdef const double[::1] zeros
    cdef const double** sources
    cdef double* weights
    cdef double* ring
    cdef const double* own  # what has been added to the current row

    def __init__(self, axes, const int64_t[::1] face_rows):
        """Each axis has extent, join_depth, depth_of_S, sizes, chances and triggers.

        `face_rows` says where each row of the box of kept depths starts in a face vector.
        """
        cdef const int64_t[::1] sizes
        cdef const double[::1] chances, triggers
        cdef int64_t index, stride = 1, face_stride = 1, offset = 0
        cdef int64_t terms = sum(len(axis.sizes) for axis in axes) + 3
        cdef unsigned char[::1] room = np.zeros(len(axes) * sizeof(Axis) + 16 * terms, np.uint8)
        self.storage = (axes, room)
        self.axes = <Axis*>&room[0]
        self.weights = <double*>(self.axes + len(axes))
        self.sources = <const double**>(self.weights + terms)
        self.outer_count = len(axes) - 1
        self.inner = self.axes + self.outer_count
        for index, axis in enumerate(axes):
            sizes, chances, triggers = axis.sizes, axis.chances, axis.triggers
            self.axes[index] = Axis(
                axis.extent, axis.join_depth, axis.depth_of_S, 0, 0, sizes.shape[0],
                &sizes[0], &chances[0], &triggers[0], offset, 0,
            )
            offset += axis.extent
        for index in range(self.outer_count, -1, -1):
            self.axes[index].stride = stride
            stride *= self.axes[index].extent
            if index < self.outer_count:
                self.axes[index].face_stride = face_stride
                face_stride *= self.axes[index].join_depth
        self.rows = stride // self.inner.extent
        self.row_work = (terms + len(axes)) * self.inner.extent
        self.face_rows = face_rows
        self.zeros = np.zeros(self.inner.extent)
        self.first_trigger = np.count_nonzero(axes[self.outer_count].triggers == 0)

    cdef double* first_row(self, double[::1] work) noexcept nogil:
        cdef int64_t index
        for index in range(self.outer_count):
            self.axes[index].place = 0
        self.own = &self.zeros[0]
        self.ring, self.ring_size = &work[0], work.shape[0]
        return self.ring

    cdef inline double* next_row(self, double* row) noexcept nogil:
        cdef Axis* axis = self.inner - 1
        axis.place += 1
        while axis.place == axis.extent and axis != self.axes:
            axis.place = 0
            axis -= 1
            axis.place += 1
        row += self.inner.extent
        return self.ring if row == self.ring + self.ring_size else row

    cdef inline double* opened(self, double* row) noexcept nogil:
        """The row, ready to be added to. A row with no additions need not be cleared."""
        if self.own != row:
            memset(row, 0, self.inner.extent * sizeof(double))
            self.own = row
        return row

    cdef inline void fill(self, double* row) noexcept nogil:
        """Add to a row what reaches it by one demand from any earlier state."""
        cdef int64_t index, term, count = 0, length = self.inner.extent
        cdef const Axis* axis
        cdef const double* source
        for index in range(self.outer_count):
            axis = self.axes + index
            for term in range(axis.count):
                if axis.sizes[term] > axis.place:
                    break
                source = row - axis.sizes[term] * axis.stride
                if source < self.ring:
                    source += self.ring_size
                self.sources[count], self.weights[count] = source, axis.chances[term]
                count += 1
        while count == 0 or count % 3:
            self.sources[count], self.weights[count] = &self.zeros[0], 0
            count += 1
        while count > 3:
            count -= 3
            add_three(self.opened(row), length, self.sources + count, self.weights + count)
        finish_row(row, self.own, self.sources, self.weights, self.inner)
        self.own = &self.zeros[0]

    def forward(
        self,
        const double[::1] start,
        double[::1] end,
        double[::1] work,
        double[::1] marginals=None,
    ):
        """Carry a law on the faces through one cycle into `end`. The box must end at S.

        `work` gets the visits to each state, and `marginals` their sums by axis and depth.
        """
        cdef const Axis* inner = self.inner
        cdef const Axis* axis
        cdef int64_t _, index, depth, face, face_row, length = inner.extent
        cdef bint on_face, summed, wants_marginals = marginals is not None
        cdef double chance, joining = 0, total
        cdef double* row
        cdef double* target
        with nogil:
            memset(&end[0], 0, end.shape[0] * sizeof(double))
            row = self.first_row(work)
            for _ in range(self.rows):
                face_row, on_face = 0, True
                for index in range(self.outer_count):
                    axis = self.axes + index
                    if axis.place < axis.join_depth:
                        face_row += axis.place * axis.face_stride
                    else:
                        on_face = False
                face = self.face_rows[face_row]
                if on_face:
                    depth = self.face_rows[face_row + 1] - face
                    add_scaled(self.opened(row), depth, &start[face], 1)
                self.fill(row)

                total = 0
                for depth in range(self.first_trigger, length):
                    total += inner.triggers[depth] * row[depth]
                end[face] += total
                summed = False
                for index in range(self.outer_count):
                    axis = self.axes + index
                    chance = axis.triggers[axis.place]
                    if chance > 0:
                        if not summed:
                            joining = sum_of(row + inner.join_depth, length - inner.join_depth)
                            summed = True
                        depth = axis.place if axis.place < axis.join_depth else 0
                        target = &end[self.face_rows[face_row - depth * axis.face_stride]]
                        add_scaled(target, inner.join_depth, row, chance)
                        target[0] += chance * joining

                if wants_marginals:
                    add_scaled(&marginals[inner.offset], length, row, 1)
                    total = sum_of(row, length)
                    for index in range(self.outer_count):
                        marginals[self.axes[index].offset + self.axes[index].place] += total
                row = self.next_row(row)
                spend(&self.spent, self.row_work)

    def backward(
        self,
        const double[::1] end,
        double[::1] start,
        double[::1] work,
        const double[::1] step_costs=None,
    ):
        """Carry values on the faces back through one cycle into `start`.

        `step_costs`, by axis and height above s, are paid at each demand. `work` gets the value
        of each state, positions ascending.
        """
        cdef const Axis* inner = self.inner
        cdef const Axis* axis
        cdef int64_t _, index, depth, face, face_row, top = inner.extent - 1
        cdef bint on_face, has_costs = step_costs is not None
        cdef double chance, value
        cdef double* row
        cdef const double* target
        with nogil:
            row = self.first_row(work)
            for _ in range(self.rows):
                face_row, on_face = 0, True
                for index in range(self.outer_count):
                    axis = self.axes + index
                    depth = axis.extent - 1 - axis.place
                    if depth >= axis.join_depth:
                        depth, on_face = axis.depth_of_S, False
                    face_row += depth * axis.face_stride
                face = self.face_rows[face_row]

                self.opened(row)
                for index in range(self.outer_count):
                    axis = self.axes + index
                    depth = axis.extent - 1 - axis.place
                    chance = axis.triggers[depth]
                    if chance > 0:
                        depth = depth - axis.depth_of_S if depth < axis.join_depth else 0
                        target = &end[self.face_rows[face_row - depth * axis.face_stride]]
                        for depth in range(inner.join_depth):
                            row[top - depth] += chance * target[depth]
                        value = chance * target[inner.depth_of_S]
                        for depth in range(inner.extent - inner.join_depth):
                            row[depth] += value
                # A short row of a face vector holds only the entry at S.
                value = end[face + inner.depth_of_S * (self.face_rows[face_row + 1] - face > 1)]
                for depth in range(self.first_trigger, inner.extent):
                    row[top - depth] += inner.triggers[depth] * value
                if has_costs:
                    value = 0
                    for index in range(self.outer_count):
                        value += step_costs[self.axes[index].offset + self.axes[index].place]
                    for index in range(inner.extent):
                        row[index] += value + step_costs[inner.offset + index]
                self.fill(row)

                if on_face:
                    if self.face_rows[face_row + 1] - face == 1:
                        start[face] = row[top - inner.depth_of_S]
                    else:
                        for depth in range(inner.join_depth):
                            start[face + depth] = row[top - depth]
                row = self.next_row(row)
                spend(&self.spent, self.row_work)
