"""The renewal decomposition of a family on a grid of times.

An item's shape is its span S − s and its join depth S − c, here `keep`. The shapes fix every law;
S is then a separate choice for each item. The module renewal.py has the formulas, in which
`quiet` is H.
"""

import numpy as np

from interrupt cimport spend
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from motion cimport Motion, add_lower_rows, make_motion
from vectors cimport add_scaled, dot, sum_of

cdef double STRICTLY = 1 - 2e-8  # well above what the search's own tolerances blur
cdef double SEARCH_TOLERANCE = 1e-7


cdef struct Member:
    Motion motion
    double order_cost
    double allowed  # units short per unit of time
    int64_t pack  # every demand is a multiple of this
    int64_t room  # the longest span that the tables hold
    const double* exactly  # P(D(t) = j) by j, then node
    const double* at_most  # P(D(t) <= j), likewise
    const double* beyond  # P(size >= room - j) by j
    int64_t highest  # `costs` and `shorts` run down from this position
    int64_t lowest_top
    int64_t lowest_s
    const double* costs
    const double* shorts


cdef const double* address(const double[::1] values):
    return &values[0]


cdef class Renewal:
    """Holds accepted shapes with their fixed point, from which each trial starts."""

    cdef Member* members
    cdef object storage  # keeps the arrays that `members` points to alive
    cdef int64_t items, nodes, used, spent
    cdef double major, shared
    cdef const double[::1] weights
    cdef double[:, ::1] alive, accepted_alive, later
    cdef double[::1] earlier, quiet, fresh, between, orders, stops, times
    cdef int64_t[:, ::1] shapes, accepted  # columns: span, keep, S
    cdef readonly double cost
    cdef public bint fractional  # whether costs are those of an S that meets a target exactly

    def __init__(self, members, const double[::1] weights, double major, bint periodic):
        """At a review several items can trigger at once, so the major cost goes by the cycle."""
        cdef unsigned char[::1] room = np.zeros(len(members) * sizeof(Member), np.uint8)
        cdef int64_t index
        self.storage, self.members = (members, room), <Member*>&room[0]
        self.items, self.nodes, self.weights = len(members), weights.shape[0], weights
        self.major, self.shared, self.cost = major * (not periodic), major * periodic, INFINITY
        for index, m in enumerate(members):
            self.members[index] = Member(
                make_motion(m.steps, 0, 1), m.order_cost, m.allowed, m.steps.pack, len(m.exactly),
                address(m.exactly.ravel()), address(m.at_most.ravel()), address(m.beyond),
                m.highest, m.lowest_top, m.lowest_s, address(m.costs), address(m.shorts),
            )
        self.alive, self.accepted_alive = np.ones((2, self.items, self.nodes))
        self.later = np.ones((self.items + 1, self.nodes))
        self.earlier, self.quiet, self.fresh = np.empty((3, self.nodes))
        widest = max(len(m.exactly) for m in members)
        self.between, self.orders, self.stops, self.times = np.empty((4, widest))
        self.shapes, self.accepted = np.zeros((2, self.items, 3), np.int64)

    @property
    def shape(self):
        """The accepted span, keep and S of each item."""
        return np.array(self.accepted)

    @property
    def survival(self):
        """By item and node: the chance that it has not triggered this long after an order."""
        return np.array(self.alive)

    cdef inline const double* row(self, const double* table, int64_t units) noexcept nogil:
        return table + units * self.nodes

    cdef void start_pass(self, int64_t first) noexcept nogil:
        """Products of `alive` over the items yet to come in a pass that starts at `first`."""
        cdef int64_t turn, node, item
        for turn in range(self.items - 1, 0, -1):
            item = (first + turn) % self.items
            for node in range(self.used):
                self.later[turn, node] = self.later[turn + 1, node] * self.alive[item, node]
        memcpy(&self.earlier[0], &self.weights[0], self.used * sizeof(double))

    cdef int count_orders(self, int64_t item, int64_t turn, int64_t depths) except -1 nogil:
        """m for `depths` counts in `between`, and u in `orders`."""
        cdef const Member* member = self.members + item
        cdef int64_t node, units, keep = self.shapes[item, 1]
        cdef double* between = &self.between[0]
        cdef double* orders = &self.orders[0]
        cdef double inflow
        for node in range(self.used):
            self.quiet[node] = self.earlier[node] * self.later[turn + 1, node]
        for units in range(depths):
            between[units] = dot(&self.quiet[0], self.row(member.exactly, units), self.used)
        for units in range(1, keep):
            add_lower_rows(&member.motion, between + units, units, &inflow)
            self.stops[units] = max(inflow - between[units], 0.0) / between[0]
        memset(orders, 0, keep * sizeof(double))
        orders[0] = 1 / (member.motion.rate * between[0])
        for units in range(keep - 1):
            add_scaled(orders + units + 1, keep - units - 1, &self.stops[1], orders[units])
            spend(&self.spent, keep - units)
        return spend(&self.spent, depths * (self.used + member.motion.count))

    cdef inline void mix_survival(self, int64_t item) noexcept nogil:
        """F in `fresh`, from the u in `orders`."""
        cdef int64_t depth, span = self.shapes[item, 0], keep = self.shapes[item, 1]
        cdef double total = sum_of(&self.orders[0], keep)
        memset(&self.fresh[0], 0, self.used * sizeof(double))
        for depth in range(keep):
            add_scaled(
                &self.fresh[0], self.used,
                self.row(self.members[item].at_most, span - 1 - depth), self.orders[depth] / total,
            )

    cdef inline void end_turn(self, int64_t item) noexcept nogil:
        cdef int64_t node
        for node in range(self.used):
            self.earlier[node] *= self.alive[item, node]

    cdef bint settle(self, int64_t first, double tolerance, int64_t passes) except -1 nogil:
        """Iterate `alive` to its fixed point for `shapes`. Returns whether it got there."""
        cdef int64_t done, turn, item, node
        cdef double change, gap, step
        cdef bint coupled = False
        for item in range(self.items):
            coupled |= self.shapes[item, 1] > 1
            if self.shapes[item, 1] == 1:
                memcpy(
                    &self.alive[item, 0],
                    self.row(self.members[item].at_most, self.shapes[item, 0] - 1),
                    self.nodes * sizeof(double),
                )
        for done in range(passes if coupled else 0):
            change, step = 0, 1 if done < 12 else 0.6  # a slow iteration is one that oscillates
            self.start_pass(first)
            for turn in range(self.items):
                item = (first + turn) % self.items
                if self.shapes[item, 1] > 1:
                    self.count_orders(item, turn, self.shapes[item, 1])
                    self.mix_survival(item)
                    for node in range(self.used):
                        gap = self.fresh[node] - self.alive[item, node]
                        change = max(change, fabs(gap))
                        self.alive[item, node] += step * gap
                self.end_turn(item)
            if change <= tolerance:
                return True
        return not coupled

    cdef int time_by_depth(self, int64_t item) except -1 nogil:
        """T in `times`, at this item's turn in a pass that started at item 0."""
        self.count_orders(item, item, self.shapes[item, 0])
        self.spread_orders(item)
        self.end_turn(item)
        return 0

    cdef int spread_orders(self, int64_t item) except -1 nogil:
        cdef int64_t depth, span = self.shapes[item, 0]
        memset(&self.times[0], 0, span * sizeof(double))
        for depth in range(self.shapes[item, 1]):
            add_scaled(&self.times[depth], span - depth, &self.between[0], self.orders[depth])
            spend(&self.spent, span - depth)
        return 0

    cdef double item_cost(self, int64_t item) except -1 nogil:
        """The cost at the best S that a walk from the last one finds."""
        cdef const Member* member = self.members + item
        cdef int64_t span = self.shapes[item, 0]
        cdef int64_t lowest = max(member.lowest_top, member.lowest_s + span)
        cdef int64_t top = min(max(self.shapes[item, 2], lowest), member.highest), way
        cdef const double* times = &self.times[0]
        cdef double time = sum_of(times, span), allowed = member.allowed * time, cost, other
        cdef double short, below
        cdef bint bound = member.allowed < INFINITY
        while bound and top < member.highest and self.total(member.shorts, item, top) > allowed:
            top += 1
        cost = self.total(member.costs, item, top)
        for way in range(-1, 2, 2):
            while lowest <= top + way <= member.highest:
                other = self.total(member.costs, item, top + way)
                if other >= cost:
                    break
                if bound and self.total(member.shorts, item, top + way) > allowed:
                    break
                top, cost = top + way, other
                spend(&self.spent, span)
        self.shapes[item, 2] = top
        if self.fractional and bound and top > lowest:
            short = self.total(member.shorts, item, top)
            below = self.total(member.shorts, item, top - 1)
            if short <= allowed < below:
                other = min(self.total(member.costs, item, top - 1), cost)
                cost += (other - cost) * (allowed - short) / (below - short)
        other = member.motion.rate * dot(times, member.beyond + member.room - span, span)
        return (cost + member.order_cost + self.major * other) / time

    cdef inline double total(self, const double* rates, int64_t item, int64_t top) noexcept nogil:
        return dot(&self.times[0], rates + self.members[item].highest - top, self.shapes[item, 0])

    cdef void restore(self) noexcept nogil:
        memcpy(&self.shapes[0, 0], &self.accepted[0, 0], 3 * self.items * sizeof(int64_t))
        memcpy(&self.alive[0, 0], &self.accepted_alive[0, 0], self.items * self.nodes * 8)

    cdef double trial(self, int64_t first) except -1 nogil:
        """The family's cost for `shapes`, leaving out the times by which it has surely ordered."""
        cdef int64_t item
        cdef double cost = 0, lasting
        self.used = self.nodes + 4
        lasting = 0
        while lasting < 1e-12 and self.used > 4:
            self.used -= 4
            lasting = 1
            for item in range(self.items):
                lasting *= self.row(self.members[item].at_most, self.shapes[item, 0] - 1)[
                    self.used - 4
                ]
        self.settle(first, SEARCH_TOLERANCE, 60)
        self.start_pass(0)
        for item in range(self.items):
            self.time_by_depth(item)
            cost += self.item_cost(item)
        return cost + self.shared / sum_of(&self.earlier[0], self.used) if self.shared else cost

    cdef void accept(self, double cost) noexcept nogil:
        memcpy(&self.accepted[0, 0], &self.shapes[0, 0], 3 * self.items * sizeof(int64_t))
        memcpy(&self.accepted_alive[0, 0], &self.alive[0, 0], self.items * self.nodes * 8)
        self.cost = cost

    def offer(self, const int64_t[:, ::1] shapes, double to_beat):
        """The cost of these shapes, which must fit the tables. They are accepted if they win."""
        cdef double cost
        self.restore()
        self.shapes[:, :] = shapes
        with nogil:
            cost = self.trial(0)
        if cost < to_beat * STRICTLY:
            self.accept(cost)
        return cost

    def solve(self, const int64_t[:, ::1] shapes, double tolerance, int64_t passes):
        """Find the fixed point on the whole grid. Returns whether it was reached."""
        cdef bint reached
        self.shapes[:, :] = shapes
        self.used = self.nodes
        with nogil:
            reached = self.settle(0, tolerance, passes)
        return reached

    def laws(self):
        """After `solve`, for each item: its time at each depth, and u."""
        cdef int64_t item
        found = []
        self.start_pass(0)
        for item in range(self.items):
            with nogil:
                self.time_by_depth(item)
            found.append((
                np.array(self.times[: self.shapes[item, 0]]),
                np.array(self.orders[: self.shapes[item, 1]]),
            ))
        return found


include "shape_moves.pxi"
