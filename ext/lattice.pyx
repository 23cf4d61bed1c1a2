"""Sweeps over a box of positions in which any state may order up to any higher one.

A place is a height above the bottom of the box, and place 0 stands for every lower position too.
A policy is a `choice` for each state: -1 to wait, or else the order's target. Between orders
places only fall, so one pass in lexicographic order carries values through a whole order cycle,
and the reverse pass carries a law. Under periodic review the demands of all items come at once,
and are convolved in one axis at a time.

Threads share each layer of the first axis, each a layer behind the thread before it.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset
from vectors cimport add_scaled, add_three, dot

cdef enum:
    MOST_AXES = 32

cdef enum Job:
    DECIDE
    FOLLOW
    FLOW

cdef struct Axis:
    int64_t extent
    int64_t stride
    int64_t offset  # of this axis in arrays that run over the places of all axes
    int64_t count  # of the demand sizes that fit in the box
    const int64_t* sizes
    const double* weights  # by size, from 0
    const double* tails  # the weight of each size or more
    double* partial  # periodic review: a slab for each thread, convolved up to this axis

cdef struct Sum:  # of weighted rows, added three at a time
    double* row
    int64_t length
    int count
    const double* sources[3]
    double weights[3]


cdef inline void add_row(Sum* total, const double* source, double weight) noexcept nogil:
    total.sources[total.count], total.weights[total.count] = source, weight
    total.count += 1
    if total.count == 3:
        add_three(total.row, total.length, total.sources, total.weights)
        total.count = 0


cdef inline void finish(Sum* total) noexcept nogil:
    while total.count:
        total.count -= 1
        add_scaled(total.row, total.length, total.sources[total.count], total.weights[total.count])


cdef inline void add_neighbours(
    Sum* total, const double* here, const Axis* axis, int64_t place, bint from_above
) noexcept nogil:
    """Add the rows that one demand on this axis leads to, or comes from."""
    cdef int64_t term, size
    if from_above and place == 0:
        for size in range(1, axis.extent):
            if axis.tails[size] == 0:
                break
            add_row(total, here + size * axis.stride, axis.tails[size])
        return
    for term in range(axis.count):
        size = axis.sizes[term]
        if size >= (axis.extent - place if from_above else place):
            break
        add_row(total, here + (size if from_above else -size) * axis.stride, axis.weights[size])
    if not from_above and place > 0 and axis.tails[place] > 0:
        add_row(total, here - place * axis.stride, axis.tails[place])


cdef class Lattice:
    """Two axes or more. One step lasts until the next demand, or the next review."""

    cdef Axis axes[MOST_AXES]
    cdef Axis* inner
    cdef object storage  # keeps the arrays that `axes` points to alive
    cdef int64_t outer, reach, layer_work, spent
    cdef int threads
    cdef bint periodic, by_units
    cdef double interest
    cdef const double[::1] reversed_weights
    cdef double[:, ::1] scratch

    # The job in hand.
    cdef Job job
    cdef double* table
    cdef int32_t* choices
    cdef const double* at_targets
    cdef const double* step_costs
    cdef double step_cost
    cdef double* extra  # FOLLOW: order costs, if any. FLOW: gets the arrivals at each order

    def __init__(self, axes, bint periodic, double interest, int threads):
        """Each axis has weights and tails by size, as many as its places.

        `interest` is 1 − γ, what discounting takes off in one step.
        """
        cdef const int64_t[::1] sizes
        cdef const double[::1] weights, tails
        cdef double[::1] partial
        cdef int64_t index, stride = 1, offset = sum(len(axis.weights) for axis in axes)
        self.outer, self.periodic, self.interest = len(axes) - 1, periodic, interest
        self.inner, self.storage = self.axes + self.outer, []
        self.threads = min(threads, len(axes[1].weights)) if self.outer > 1 else 1
        for index in range(self.outer, -1, -1):
            weights, tails = axes[index].weights, axes[index].tails
            found = np.flatnonzero(weights[1:]) + 1
            sizes = np.append(found, 0)
            partial = np.empty(self.threads * stride if periodic else 1)
            offset -= weights.shape[0]
            self.axes[index] = Axis(
                weights.shape[0], stride, offset, len(found),
                &sizes[0], &weights[0], &tails[0], &partial[0],
            )
            self.storage.append((sizes, weights, tails, partial))
            self.layer_work += len(found) + 2
            stride *= weights.shape[0]
        self.layer_work *= self.axes[0].stride
        self.reach = max(self.inner.sizes[max(self.inner.count - 1, 0)], 1)
        self.reversed_weights = np.ascontiguousarray(axes[self.outer].weights[self.reach:0:-1])
        self.by_units = not axes[self.outer].tails[2:].any()
        self.scratch = np.empty((self.threads, self.inner.extent + 16))

    def decide(self, double[::1] values, int32_t[::1] choices, const double[::1] step_costs):
        """In each state take the order on offer, or wait if that is no dearer.

        `values` and `choices` come with the offers, whose targets are states, and leave with the
        decisions. `step_costs` run by axis and place, and are infinite where waiting is barred.
        """
        self.job, self.step_costs, self.step_cost = DECIDE, &step_costs[0], 0
        self.sweep(values, choices)

    def follow(
        self,
        double[::1] values,
        int32_t[::1] choices,
        const double[::1] at_targets,
        double step_cost,
        const double[::1] step_costs=None,
        double[::1] order_costs=None,
    ):
        """Fill in the values of a policy up to its next order, whose targets are numbered."""
        self.job, self.at_targets, self.step_cost = FOLLOW, &at_targets[0], step_cost
        self.step_costs = NULL
        if step_costs is not None:
            self.step_costs = &step_costs[0]
        self.extra = NULL if order_costs is None else &order_costs[0]
        self.sweep(values, choices)

    def flow(self, double[::1] visits, int32_t[::1] choices, double[::1] arrivals, double[::1] end):
        """Carry the law in `visits` through one cycle, to the numbered targets in `end`.

        `visits` gets the steps begun in each state, and `arrivals` the orders placed there.
        """
        cdef int64_t state
        self.job, self.extra, self.step_costs, self.step_cost = FLOW, &arrivals[0], NULL, 0
        self.sweep(visits, choices)
        with nogil:
            memset(&end[0], 0, end.shape[0] * sizeof(double))
            for state in range(choices.shape[0]):
                if arrivals[state] != 0:
                    end[choices[state]] += arrivals[state]

    cdef int sweep(self, double[::1] table, int32_t[::1] choices) except -1:
        cdef int64_t turn, layers = self.axes[0].extent
        cdef int thread, threads = self.threads
        self.table, self.choices = &table[0], &choices[0]
        with nogil:
            for turn in range(layers + threads - 1):
                for thread in prange(threads, num_threads=threads, schedule="static"):
                    if 0 <= turn - thread < layers:
                        self.part_of_layer(turn - thread, thread)
                spend(&self.spent, self.layer_work)
        return 0

    cdef void part_of_layer(self, int64_t layer, int thread) noexcept nogil:
        cdef int64_t places[MOST_AXES]
        cdef int64_t _, axis, length = self.inner.extent, step = -1 if self.job == FLOW else 1
        cdef int64_t rows = self.axes[0].stride // length
        cdef int64_t row = layer * rows + rows * thread // self.threads
        cdef int64_t count = layer * rows + rows * (thread + 1) // self.threads - row
        if step < 0:
            row = self.axes[0].extent * rows - 1 - row
        for axis in range(self.outer):
            places[axis] = row * length // self.axes[axis].stride % self.axes[axis].extent
        for _ in range(count):
            self.one_row(row * length, places, &self.scratch[thread, 0])
            row += step
            axis = self.outer - 1
            places[axis] += step
            while axis > 0 and not 0 <= places[axis] < self.axes[axis].extent:
                places[axis] -= step * self.axes[axis].extent
                axis -= 1
                places[axis] += step

    cdef inline double* partial_row(
        self, int64_t axis, int64_t start, int64_t layer
    ) noexcept nogil:
        cdef int64_t stride = self.axes[axis].stride
        return self.axes[axis].partial + layer % self.threads * stride + start % stride

    cdef void one_row(self, int64_t start, const int64_t* places, double* sums) noexcept nogil:
        cdef const Axis* inner = self.inner
        cdef const Axis* axis
        cdef int64_t index, place, length = inner.extent
        cdef double* row = self.table + start
        cdef double* known = NULL
        cdef const double* before = row
        cdef double stay, constant = self.step_cost, leave = self.interest, unmoved = 1
        cdef Sum total
        total.row, total.length, total.count = sums, length, 0
        if self.step_costs != NULL:
            for index in range(self.outer):
                constant += self.step_costs[self.axes[index].offset + places[index]]
            for place in range(length):
                sums[place] = constant + self.step_costs[inner.offset + place]
        else:
            for place in range(length):
                sums[place] = constant

        for index in range(self.outer):
            axis, place = self.axes + index, places[index]
            if self.periodic:
                stay = axis.weights[0] if place else 1
                total.row = known = self.partial_row(index, start, places[0])
                memset(known, 0, length * sizeof(double))
                if index:
                    add_row(&total, before, stay)
                add_neighbours(&total, before, axis, place, self.job == FLOW)
                finish(&total)
                before, unmoved = known, unmoved * stay
                leave += (1 - leave) * axis.tails[1] if place else 0
            else:
                add_neighbours(&total, row, axis, place, self.job == FLOW)
                leave += axis.tails[1] if place else 0
        finish(&total)

        if self.job == FLOW:
            self.flow_along(start, sums, known, unmoved, leave)
        elif self.periodic or not self.by_units or (self.job == FOLLOW and self.extra != NULL):
            self.values_along(start, sums, known, unmoved, leave)
        else:
            self.values_by_units(start, sums, leave)
        unmoved = 1
        for index in range(self.outer - 1 if self.periodic else 0):
            unmoved *= self.axes[index].weights[0] if places[index] else 1
            add_scaled(self.partial_row(index, start, places[0]), length, row, unmoved)

    cdef inline double settled(self, int64_t state, double waiting) noexcept nogil:
        """The value of a state, given that of waiting there."""
        cdef int32_t choice = self.choices[state]
        if self.job == DECIDE:
            if state == 0 or waiting > self.table[state]:
                return self.table[state]
            self.choices[state] = -1
        elif choice >= 0:
            return self.at_targets[choice] + (0 if self.extra == NULL else self.extra[state])
        return waiting

    cdef inline void values_by_units(
        self, int64_t start, const double* sums, double leave
    ) noexcept nogil:
        """The common case, in which the last axis falls one place at a time."""
        cdef double* row = self.table + start
        cdef int32_t* choices = self.choices + start
        cdef const double* at_targets = self.at_targets
        cdef double scale = 1 / (leave + self.inner.tails[1]), value, first
        cdef double chance = self.inner.weights[1] * scale, square = chance * chance
        cdef int64_t place = 1, length = self.inner.extent
        row[0] = value = self.settled(start, sums[0] / leave)
        # Two places a step where both wait, since each step must wait for the one before.
        if self.job == DECIDE:
            while place < length:
                first = sums[place] * scale
                if first + chance * value <= row[place]:
                    row[place], choices[place] = first + chance * value, -1
                    if place + 1 < length:
                        place += 1
                        value = (sums[place] * scale + chance * first) + square * value
                        if value <= row[place]:
                            row[place], choices[place] = value, -1
                value = row[place]
                place += 1
            return
        while place < length:
            if choices[place] >= 0:
                value = at_targets[choices[place]]
            elif place + 1 < length and choices[place + 1] < 0:
                first = sums[place] * scale
                row[place] = first + chance * value
                place += 1
                value = (sums[place] * scale + chance * first) + square * value
            else:
                value = sums[place] * scale + chance * value
            row[place] = value
            place += 1

    cdef inline void values_along(
        self, int64_t start, const double* sums, double* known, double unmoved, double leave
    ) noexcept nogil:
        """`known` is the row convolved over the other axes, less `unmoved` times itself.

        `unmoved` is the chance that a period moves none of those axes.
        """
        cdef const Axis* inner = self.inner
        cdef double* row = self.table + start
        cdef const double* lower = known if self.periodic else row
        cdef double kept = 1 - self.interest if self.periodic else 1, ahead
        cdef double scale = 1 / (leave + inner.tails[1] * (1 - leave if self.periodic else 1))
        cdef int64_t place, terms
        ahead = known[0] if self.periodic else 0
        row[0] = self.settled(start, (sums[0] + kept * ahead) / leave)
        for place in range(1, inner.extent):
            ahead = 0
            if self.periodic:
                known[place - 1] += unmoved * row[place - 1]
                ahead = inner.weights[0] * known[place]
            if self.job == DECIDE or self.choices[start + place] < 0:
                terms = min(place - 1, self.reach)
                ahead += inner.tails[place] * lower[0] + dot(
                    &self.reversed_weights[0] + self.reach - terms, lower + place - terms, terms
                )
            row[place] = self.settled(start + place, (sums[place] + kept * ahead) * scale)

    cdef inline void flow_along(
        self, int64_t start, const double* sums, double* known, double unmoved, double leave
    ) noexcept nogil:
        cdef const Axis* inner = self.inner
        cdef double* row = self.table + start
        cdef const double* upper = known if self.periodic else row
        cdef double scale = 1 / (leave + inner.tails[1] * (1 - leave if self.periodic else 1))
        cdef double inflow
        cdef int64_t place, above, top = inner.extent - 1
        cdef double* arrivals = self.extra + start
        while not self.periodic and top >= 0 and row[top] == 0 and sums[top] == 0:
            arrivals[top] = 0
            top -= 1
        for place in range(top, -1, -1):
            above, inflow = inner.extent - 1 - place, row[place] + sums[place]
            if place == 0:
                inflow += dot(inner.tails + 1, upper + 1, 1 if self.by_units else above)
            elif self.reach > 1:
                inflow += dot(inner.weights + 1, upper + place + 1, min(above, self.reach))
            elif above:
                inflow += inner.weights[1] * upper[place + 1]
            if self.periodic:
                inflow += known[place] * (inner.weights[0] if place else 1)
            if self.choices[start + place] < 0:
                row[place], arrivals[place] = inflow * (scale if place else 1 / leave), 0
            else:
                row[place], arrivals[place] = 0, inflow
            if self.periodic:
                known[place] += unmoved * row[place]

    def triggers(self, const double[::1] visits, const double[::1] arrivals):
        """After `flow` under continuous review: the orders that each axis's demand sets off."""
        cdef int64_t state, index
        cdef const Axis* axis
        cdef Sum total
        found = np.zeros(self.outer + 1)
        cdef double[::1] sums = found
        total.length, total.count = 1, 0
        with nogil:
            for state in range(visits.shape[0]):
                for index in range(self.outer + 1 if arrivals[state] != 0 else 0):
                    axis, total.row = self.axes + index, &sums[index]
                    add_neighbours(
                        &total, &visits[state], axis, state // axis.stride % axis.extent, True
                    )
                    finish(&total)
                    spend(&self.spent, axis.count + 32)
        return found
