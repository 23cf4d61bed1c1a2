# One item's physical stock and its deliveries under way, for the simulators.

from libc.math cimport INFINITY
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

cdef packed struct Column:  # of Walker's alias table: two outcomes
    double threshold
    int item[2]
    int size[2]

cdef struct Delivery:
    double due
    int64_t units

cdef struct Shelf:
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


cdef inline (int, int) draw(bitgen_t* random, const Column* table, int64_t count) noexcept nogil:
    cdef double spot = random.next_double(random.state) * count
    cdef int64_t index = <int64_t>spot
    cdef int side = spot - index >= table[index].threshold
    return table[index].item[side], table[index].size[side]


cdef inline void accrue(Shelf* shelf, double span) noexcept nogil:
    shelf.tally.on_hand_time += max(shelf.level, 0) * span
    shelf.tally.backorder_time += max(-shelf.level, 0) * span
    shelf.tally.ready_time += min(max(shelf.level, 0), 1) * span
    if shelf.by_depth != NULL:
        shelf.by_depth[min(max(shelf.top - shelf.level, 0), shelf.deepest)] += span


cdef inline void pass_time(Shelf* shelf, double now) noexcept nogil:
    """Take in the deliveries due by now, and count the stock held meanwhile."""
    cdef int64_t units
    while shelf.next_due <= now:
        # Under period-end charging each review sends a delivery, empty or not, that ends a period.
        accrue(shelf, shelf.period if shelf.period else shelf.next_due - shelf.clock)
        shelf.clock = shelf.next_due
        units = shelf.pipeline[shelf.head & shelf.mask].units
        shelf.tally.deliveries += units > 0
        shelf.tally.in_time += units > 0 and shelf.level >= 0
        shelf.level += units
        shelf.head += 1
        shelf.next_due = (
            shelf.pipeline[shelf.head & shelf.mask].due if shelf.head < shelf.tail else INFINITY
        )
    if not shelf.period:
        accrue(shelf, now - shelf.clock)
    shelf.clock = now


cdef inline void serve(Shelf* shelf, int64_t units) noexcept nogil:
    shelf.tally.demanded += units
    shelf.tally.short += units - min(max(shelf.level, 0), units)
    shelf.level -= units
    shelf.position -= units


cdef inline bint widen(Shelf* shelf) noexcept nogil:
    cdef int64_t index, mask = 2 * shelf.mask + 1
    cdef Delivery* ring = <Delivery*>malloc((mask + 1) * sizeof(Delivery))
    if ring == NULL:
        return False
    for index in range(shelf.head, shelf.tail):
        ring[index & mask] = shelf.pipeline[index & shelf.mask]
    free(shelf.pipeline)
    shelf.pipeline, shelf.mask = ring, mask
    return True


cdef inline bint expect(Shelf* shelf, int64_t units, double due) noexcept nogil:
    """Put a delivery under way. Returns false if there is no memory for it."""
    cdef int64_t slot = shelf.tail
    if shelf.tail - shelf.head > shelf.mask and not widen(shelf):
        return False
    while slot > shelf.head and shelf.pipeline[(slot - 1) & shelf.mask].due > due:
        shelf.pipeline[slot & shelf.mask] = shelf.pipeline[(slot - 1) & shelf.mask]
        slot -= 1
    shelf.pipeline[slot & shelf.mask] = Delivery(due, units)
    shelf.tail += 1
    shelf.next_due = min(shelf.next_due, due)
    return True


cdef inline void count_order(Shelf* shelf, int64_t units) noexcept nogil:
    shelf.position += units
    shelf.tally.orders += units > 0
    shelf.tally.bought += units
