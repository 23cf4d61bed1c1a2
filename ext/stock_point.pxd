# One item's physical stock and its deliveries under way, for the simulators.

from libc.math cimport INFINITY, exp
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from numpy.random cimport bitgen_t

cdef struct Tally:  # in the order of TALLIES in simulator.pyx
    double on_hand_time
    double backorder_time
    double ready_time
    double demanded
    double short
    double orders
    double triggers
    double bought
    double deliveries
    double in_time

cdef struct Counts:  # of a whole stream, in the order of COUNTS in _simulation/totals.py
    double orders
    double demands
    double charges  # by the tariff
    double measured
    double reached  # orders that met a threshold

cdef packed struct Column:  # of Walker's alias table: two outcomes
    double threshold
    int item[2]
    int size[2]

cdef struct Delivery:
    double due
    int64_t units

cdef struct StockPoint:
    int64_t position
    int64_t level  # on hand less backorders
    int64_t reorder_point
    double period  # for which the stock at a period's end is charged; 0 if it accrues
    double clock
    double next_due
    double lead_time
    Delivery* pipeline  # a ring, in the order of arrival
    int64_t head, tail, mask
    Tally tally
    double* by_depth  # if not NULL, the time at each depth of the level below `top`
    int64_t top, deepest
    const double* prices  # if not NULL, its costs are discounted: holding, backorder, shortage
    double fade, weight, charged, discounted
    double discount_rate  # under continuous review, in place of `fade`
    const double* rates  # if not NULL, positions from `first` to `last` are charged, and not stock
    int64_t first, last
    bint reviewed
    bint lost  # demand that finds no stock does not wait


cdef inline (int, int) draw(bitgen_t* random, const Column* table, int64_t count) noexcept nogil:
    cdef double spot = random.next_double(random.state) * count
    cdef int64_t index = <int64_t>spot
    cdef int side = spot - index >= table[index].threshold
    return table[index].item[side], table[index].size[side]


cdef inline void accrue(StockPoint* point, double span) noexcept nogil:
    point.tally.on_hand_time += max(point.level, 0) * span
    point.tally.backorder_time += max(-point.level, 0) * span
    point.tally.ready_time += min(max(point.level, 0), 1) * span
    if point.by_depth != NULL:
        point.by_depth[min(max(point.top - point.level, 0), point.deepest)] += span


cdef inline void accrue_position(StockPoint* point, double span) noexcept nogil:
    """A row of `rates` has the stock on hand, the backorders, the units short and the readiness."""
    cdef int64_t inside = min(max(point.position, point.first), point.last)
    cdef const double* row = point.rates + 4 * (inside - point.first)
    point.tally.on_hand_time += (row[0] + max(point.position - inside, 0)) * span
    point.tally.backorder_time += (row[1] + max(inside - point.position, 0)) * span
    point.tally.short += row[2] * span
    point.tally.ready_time += row[3] * span


cdef inline void end_period(StockPoint* point) noexcept nogil:
    """A review's costs run from its delivery to the next. Those before the first do not count."""
    cdef double charged = (
        point.prices[0] * point.tally.on_hand_time
        + point.prices[1] * point.tally.backorder_time
        + point.prices[2] * point.tally.short
    )
    point.discounted += point.weight * (charged - point.charged)
    point.weight = point.weight * point.fade if point.reviewed else 1
    point.charged, point.reviewed = charged, True


cdef inline void discount_stock(StockPoint* point, double until) noexcept nogil:
    """Under continuous review a cost counts as of a lead time before, and earlier ones do not."""
    cdef double weight = exp(-point.discount_rate * max(until - point.lead_time, 0))
    point.discounted += (point.weight - weight) / point.discount_rate * (
        point.prices[0] * max(point.level, 0) + point.prices[1] * max(-point.level, 0)
    )
    if point.clock >= point.lead_time:  # any units short since the last call were so at `clock`
        point.discounted += point.weight * point.prices[2] * (point.tally.short - point.charged)
    point.weight, point.charged = weight, point.tally.short


cdef inline void pass_time(StockPoint* point, double now) noexcept nogil:
    """Take in the deliveries due by now, and count the stock held meanwhile."""
    cdef int64_t units
    while point.next_due <= now:
        # Under period-end charging each review sends a delivery, empty or not, that ends a period.
        accrue(point, point.period if point.period else point.next_due - point.clock)
        if point.discount_rate:
            discount_stock(point, point.next_due)
        elif point.prices != NULL:
            end_period(point)
        point.clock = point.next_due
        units = point.pipeline[point.head & point.mask].units
        point.tally.deliveries += units > 0
        point.tally.in_time += units > 0 and point.level >= point.lost
        point.level += units
        point.head += 1
        point.next_due = (
            point.pipeline[point.head & point.mask].due if point.head < point.tail else INFINITY
        )
    if not point.period and point.rates == NULL:
        accrue(point, now - point.clock)
    elif not point.period:
        accrue_position(point, now - point.clock)
    if point.discount_rate:
        discount_stock(point, now)
    point.clock = now


cdef inline void serve(StockPoint* point, int64_t units) noexcept nogil:
    point.tally.demanded += units
    cdef int64_t served = min(max(point.level, 0), units)
    point.tally.short += (units - served) * (point.rates == NULL)
    units = served if point.lost else units
    point.level -= units
    point.position -= units


cdef inline bint widen(StockPoint* point) noexcept nogil:
    cdef int64_t index, mask = 2 * point.mask + 1
    cdef Delivery* ring = <Delivery*>malloc((mask + 1) * sizeof(Delivery))
    if ring == NULL:
        return False
    for index in range(point.head, point.tail):
        ring[index & mask] = point.pipeline[index & point.mask]
    free(point.pipeline)
    point.pipeline, point.mask = ring, mask
    return True


cdef inline bint expect(StockPoint* point, int64_t units, double due) noexcept nogil:
    """Put a delivery under way. Returns false if there is no memory for it."""
    cdef int64_t slot = point.tail
    if point.tail - point.head > point.mask and not widen(point):
        return False
    while slot > point.head and point.pipeline[(slot - 1) & point.mask].due > due:
        point.pipeline[slot & point.mask] = point.pipeline[(slot - 1) & point.mask]
        slot -= 1
    point.pipeline[slot & point.mask] = Delivery(due, units)
    point.tail += 1
    point.next_due = min(point.next_due, due)
    return True


cdef inline void count_order(StockPoint* point, int64_t units) noexcept nogil:
    point.position += units
    point.tally.orders += units > 0
    point.tally.bought += units
