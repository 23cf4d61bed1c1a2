"""The three decisions of the Miltenburg system for Poisson demand, at each order."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from hook cimport Hook
from libc.math cimport exp, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from vectors cimport dot

cdef double HEAD_START = 0.6  # of equal run-out times, which no item's best share falls below

cdef int FEW_ITEMS = 6  # with more, all gains are renewed only once in so many steps as items

cdef struct Group:
    int64_t items, nodes, room, losses
    const double* rates
    const double* prices
    const double* allowed  # the share of demand that may be short
    const double* weights  # of the nodes
    const double* exactly  # P(D(t) = j) by item, j and node
    const double* at_most
    const double* loss  # E(lead-time demand - x)+ by item and x
    double spending  # value demanded per unit of time
    double interest, threshold, share
    double usual, bargain  # the best value to hold after an order, without and with the discount
    double later  # the present value of all later orders


cdef inline const double* row(
    const Group* group, const double* table, int64_t item, int64_t units
) noexcept nogil:
    return table + (item * group.room + min(units, group.room - 1)) * group.nodes


cdef double present_value(const Group* group, double value, double held) noexcept nogil:
    cdef double paid = value * (1 - group.share if value >= group.threshold else 1)
    return paid + group.later * exp(-group.interest * (value + held) / group.spending)


cdef double group_value(const Group* group, double held) noexcept nogil:
    cdef double value = group.bargain - held
    if value < group.threshold:
        value = group.usual - held
        if present_value(group, value, held) >= present_value(group, group.threshold, held):
            value = group.threshold
    return value if value > 0 else group.usual


cdef void others_alive(const Group* group, const int64_t* spans, double* quiet) noexcept nogil:
    """For each item and node: its weight, times the chance that no other item has triggered."""
    cdef int64_t item, node
    cdef double running
    for node in range(group.nodes):
        running = group.weights[node]
        for item in range(group.items):
            quiet[item * group.nodes + node] = running
            running *= row(group, group.at_most, item, spans[item] - 1)[node]
        running = 1
        for item in range(group.items - 1, -1, -1):
            quiet[item * group.nodes + node] *= running
            running *= row(group, group.at_most, item, spans[item] - 1)[node]


cdef inline double time_at(
    const Group* group, const double* quiet, int64_t item, int64_t units
) noexcept nogil:
    return dot(quiet + item * group.nodes, row(group, group.exactly, item, units), group.nodes)


cdef void rank_all(
    const Group* group, const int64_t* spans, double* quiet, double* gains
) noexcept nogil:
    """What one more unit of each item adds to the cycle, for its price."""
    cdef int64_t item
    others_alive(group, spans, quiet)
    for item in range(group.items):
        rank_one(group, item, spans[item], quiet, gains)


cdef inline void rank_one(
    const Group* group, int64_t item, int64_t span, double* quiet, double* gains
) noexcept nogil:
    """A step of one item changes the others' gains about alike, so only its own is renewed."""
    gains[item] = time_at(group, quiet, item, span) / group.prices[item]


cdef inline double loss_at(const Group* group, int64_t item, int64_t level) noexcept nogil:
    return group.loss[item * group.losses + min(level, group.losses - 1)]


cdef int64_t reorder_point(
    const Group* group, const double* quiet, int64_t item, int64_t span, double* left
) noexcept nogil:
    """The least from 0 up that meets the target, given the law of the stock left above it."""
    cdef int64_t units, point = 0
    cdef double flow, short, reached = 1, demand = 0
    for units in range(span):
        flow = group.rates[item] * time_at(group, quiet, item, units)
        left[span - units], reached, demand = reached - flow, flow, demand + flow
    left[0] = reached
    while point < group.losses:
        short = -loss_at(group, item, point + span)
        for units in range(span + 1):
            short += left[units] * loss_at(group, item, point + units)
        if short < group.allowed[item] * demand:
            break
        point += 1
    return point


cdef bint decide(
    const void* data, const int64_t* positions, int64_t* units, int64_t* reorder_points
) noexcept nogil:
    cdef const Group* group = <const Group*>data
    cdef int64_t item, best, step, size = group.items * group.nodes
    cdef int64_t room = size + group.room + 1 + 2 * group.items, steps = 0
    cdef double* quiet = <double*>malloc(room * sizeof(double))
    if quiet == NULL:
        return False
    cdef int64_t* spans = <int64_t*>(quiet + size + group.room + 1)
    cdef double* gains = quiet + size + group.room + 1 + group.items
    cdef double held = 0, value, spent = 0, gain, time
    for item in range(group.items):
        held += group.prices[item] * max(positions[item] - reorder_points[item], 0)
    value = group_value(group, held)
    time = HEAD_START * value / group.spending
    for item in range(group.items):
        spans[item] = positions[item] - reorder_points[item]
        units[item] = max(max(<int64_t>(time * group.rates[item]), 1) - spans[item], 0)
        spans[item] += units[item]
        spent += group.prices[item] * units[item]
    while True:  # step by step, to the item that delays the next order most for its price
        if group.items <= FEW_ITEMS or steps % group.items == 0:
            rank_all(group, spans, quiet, gains)
        best, steps = -1, steps + 1
        for item in range(group.items):
            if spans[item] < group.room - 1 and (best < 0 or gains[item] > gains[best]):
                best = item
        if best < 0 or (
            spent + group.prices[best] / 2 > value and not spent < group.threshold <= value
        ):
            break
        # Far from the end, a step may be a third of the demand's deviation.
        gain = min(sqrt(spans[best]) / 3, (value - spent) / (4 * group.prices[best]))
        step = max(min(<int64_t>gain, group.room - 1 - spans[best]), 1)
        spans[best], units[best] = spans[best] + step, units[best] + step
        spent += step * group.prices[best]
        if group.items > FEW_ITEMS:
            rank_one(group, best, spans[best], quiet, gains)
    others_alive(group, spans, quiet)
    for item in range(group.items):
        best = min(spans[item], group.room)
        reorder_points[item] = reorder_point(group, quiet, item, best, quiet + size)
    free(quiet)
    return True


cdef const double* address(values):
    cdef const double[::1] flat = values.reshape(-1)
    return &flat[0]


cdef class Allocator:
    cdef Group group
    cdef Hook plug
    cdef object storage  # keeps the arrays that `group` points to alive

    def __init__(self, t):
        self.storage = t
        items, room, nodes = t.exactly.shape
        self.group = Group(
            items, nodes, room, t.loss.shape[1], address(t.rates), address(t.prices),
            address(t.allowed), address(t.weights), address(t.exactly), address(t.at_most),
            address(t.loss), t.spending, t.interest, t.threshold, t.share, t.usual, t.bargain,
            t.later,
        )
        self.plug = Hook(decide, &self.group)

    @property
    def hook(self):
        return PyCapsule_New(&self.plug, "Hook", NULL)

    def order(self, const int64_t[::1] positions, reorder_points):
        """The units to order, and the new reorder points."""
        cdef int64_t[::1] units = np.zeros(positions.shape[0], np.int64)
        cdef int64_t[::1] points = np.array(reorder_points, np.int64)
        if not decide(&self.group, &positions[0], &units[0], &points[0]):
            raise MemoryError
        return np.asarray(units), np.asarray(points)
