"""Event simulation of physical stock, in independent streams.

Items meet only when an order is placed, so each keeps its own clock and takes in its
deliveries when its next customer comes.
"""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from cython.parallel cimport prange
from libc.math cimport INFINITY, expm1
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, malloc
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential, random_standard_gamma

TALLIES = (
    "on_hand_time", "backorder_time", "ready_time", "demanded", "short",
    "orders", "triggers", "bought", "deliveries", "in_time",
)

cdef struct Tally:  # in the order of TALLIES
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

RULE = np.dtype([
    ("s", "i8"), ("c", "i8"), ("S", "i8"), ("batch", "i8"), ("every", "i8"), ("period_end", "i8"),
    ("first_column", "i8"), ("columns", "i8"),
])

cdef packed struct Rule:
    int64_t s
    int64_t c
    int64_t S
    int64_t batch  # order multiples of this; 0 to order up to S
    int64_t every  # reviews between this item's own
    int64_t period_end
    int64_t first_column  # of its table of demand per period, if it has one
    int64_t columns

COLUMN = np.dtype([("threshold", "f8"), ("item", "i4", 2), ("size", "i4", 2)])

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
    double clock
    double next_due
    double lead_time
    Delivery* pipeline  # a ring, in the order of arrival
    int64_t head, tail, mask
    Tally tally

cdef struct Stream:
    bitgen_t* random
    Shelf* shelves
    double next_demand
    double next_timer  # a review, or an opportunity
    int64_t reviews
    int64_t units_since_order
    double orders
    double demands
    const double* lead_times  # drawn ahead, for orders that may overtake
    int64_t lead_times_left
    bint out_of_memory
    char padding[64]  # keeps two threads off one cache line


def alias_table(const double[::1] weights, const int64_t[::1] items, const int64_t[::1] sizes):
    """Vose's construction of a table that draws an (item, size) in constant time."""
    cdef int64_t count = weights.shape[0], index, small, large, smalls = 0, larges = count
    cdef double[::1] share = np.multiply(weights, count / np.sum(weights))
    cdef int64_t[::1] stack = np.empty(count, np.int64)
    table = np.empty(count, COLUMN)
    cdef Column[::1] columns = table
    with nogil:
        for index in range(count):
            columns[index].threshold = 1
            columns[index].item[0] = columns[index].item[1] = <int>items[index]
            columns[index].size[0] = columns[index].size[1] = <int>sizes[index]
            if share[index] < 1:
                stack[smalls] = index
                smalls += 1
            else:
                larges -= 1
                stack[larges] = index
        while smalls > 0 and larges < count:
            small, large = stack[smalls - 1], stack[larges]
            columns[small].threshold = share[small]
            columns[small].item[1], columns[small].size[1] = <int>items[large], <int>sizes[large]
            share[large] -= 1 - share[small]
            if share[large] < 1:
                stack[smalls - 1] = large
                larges += 1
            else:
                smalls -= 1
    return table


cdef inline (int, int) draw(bitgen_t* random, const Column* table, int64_t count) noexcept nogil:
    cdef double spot = random.next_double(random.state) * count
    cdef int64_t index = <int64_t>spot
    cdef int side = spot - index >= table[index].threshold
    return table[index].item[side], table[index].size[side]


cdef inline void accrue(Shelf* shelf, double span) noexcept nogil:
    shelf.tally.on_hand_time += max(shelf.level, 0) * span
    shelf.tally.backorder_time += max(-shelf.level, 0) * span
    shelf.tally.ready_time += min(max(shelf.level, 0), 1) * span


cdef inline void pass_time(
    Shelf* shelf, const Rule* rule, double period, double now
) noexcept nogil:
    """Take in the deliveries due by now, and count the stock held meanwhile."""
    cdef int64_t units
    while shelf.next_due <= now:
        # Under period-end charging each review sends a delivery, empty or not, that ends a period.
        accrue(shelf, period * rule.every if rule.period_end else shelf.next_due - shelf.clock)
        shelf.clock = shelf.next_due
        units = shelf.pipeline[shelf.head & shelf.mask].units
        shelf.tally.deliveries += units > 0
        shelf.tally.in_time += units > 0 and shelf.level >= 0
        shelf.level += units
        shelf.head += 1
        shelf.next_due = (
            shelf.pipeline[shelf.head & shelf.mask].due if shelf.head < shelf.tail else INFINITY
        )
    if not rule.period_end:
        accrue(shelf, now - shelf.clock)
    shelf.clock = now


cdef inline void serve(Shelf* shelf, int64_t units) noexcept nogil:
    shelf.tally.demanded += units
    shelf.tally.short += units - min(max(shelf.level, 0), units)
    shelf.level -= units
    shelf.position -= units


cdef bint widen(Shelf* shelf) noexcept nogil:
    cdef int64_t index, mask = 2 * shelf.mask + 1
    cdef Delivery* ring = <Delivery*>malloc((mask + 1) * sizeof(Delivery))
    if ring == NULL:
        return False
    for index in range(shelf.head, shelf.tail):
        ring[index & mask] = shelf.pipeline[index & shelf.mask]
    free(shelf.pipeline)
    shelf.pipeline, shelf.mask = ring, mask
    return True


cdef inline void send(Stream* stream, Shelf* shelf, int64_t units, double now) noexcept nogil:
    cdef int64_t slot = shelf.tail
    cdef double due = now + shelf.lead_time
    if shelf.tail - shelf.head > shelf.mask and not widen(shelf):
        stream.out_of_memory = True
        return
    if stream.lead_times != NULL:
        stream.lead_times_left -= 1
        due = now + stream.lead_times[stream.lead_times_left]
    while slot > shelf.head and shelf.pipeline[(slot - 1) & shelf.mask].due > due:
        shelf.pipeline[slot & shelf.mask] = shelf.pipeline[(slot - 1) & shelf.mask]
        slot -= 1
    shelf.pipeline[slot & shelf.mask] = Delivery(due, units)
    shelf.tail += 1
    shelf.next_due = min(shelf.next_due, due)
    shelf.position += units
    shelf.tally.orders += units > 0
    shelf.tally.bought += units


cdef inline int64_t order_size(const Shelf* shelf, const Rule* rule) noexcept nogil:
    if rule.batch:
        return ((rule.s - shelf.position) // rule.batch + 1) * rule.batch
    return rule.S - shelf.position


cdef class Streams:
    """Independent runs of one system. A stream's path does not depend on how it is driven."""

    cdef Stream* streams
    cdef int64_t count, items, order_after
    cdef const Rule[::1] rules
    cdef const Column[::1] customers, period_demands
    cdef bint has_table
    cdef const int[::1] choices
    cdef const int64_t[:, ::1] table_axes, table_levels
    cdef double gap, period, opportunity_gap, phases
    cdef object generators, drawn_lead_times

    def __init__(
        self,
        generators,
        const Rule[::1] rules,
        const int64_t[:, ::1] start,
        const Column[::1] customers,
        double customer_rate,
        const Column[::1] period_demands,
        double period,
        double opportunity_rate,
        double phases,
        int64_t order_after,
    ):
        """A `period` of 0 is continuous review. `period_demands` holds the items' tables in turn.

        `order_after` is the total demand that triggers an order, or 0.
        """
        cdef int64_t index, item
        cdef Stream* stream
        self.generators, self.rules = generators, rules
        self.customers, self.period_demands = customers, period_demands
        self.items, self.period, self.phases = rules.shape[0], period, phases
        self.order_after = order_after if order_after > 0 else 1 << 62
        self.gap = 1 / customer_rate if customer_rate > 0 else INFINITY
        self.opportunity_gap = 1 / opportunity_rate if opportunity_rate > 0 else 0
        self.streams = <Stream*>calloc(len(generators), sizeof(Stream))
        if self.streams == NULL:
            raise MemoryError
        for index, generator in enumerate(generators):
            stream = self.streams + index
            stream.random = <bitgen_t*>PyCapsule_GetPointer(generator.capsule, "BitGenerator")
            stream.shelves = <Shelf*>calloc(self.items + 1, sizeof(Shelf))
            if stream.shelves == NULL:
                raise MemoryError
            self.count += 1
            for item in range(self.items):
                stream.shelves[item].position = start[index, item]
                stream.shelves[item].mask = 7
                if not widen(stream.shelves + item):
                    raise MemoryError
            stream.next_demand = self.gap * random_standard_exponential(stream.random)
            stream.next_timer = 0 if period > 0 else INFINITY
            self.restart_opportunities(stream, 0)

    def __dealloc__(self):
        cdef int64_t index, item
        for index in range(self.count):
            for item in range(self.items):
                free(self.streams[index].shelves[item].pipeline)
            free(self.streams[index].shelves)
        free(self.streams)

    def follow_table(
        self, const int[::1] choices, const int64_t[:, ::1] axes, const int64_t[:, ::1] levels
    ):
        """Order by a table in place of the rules. A choice is -1, or a row of `levels`.

        `axes` has each item's lowest and highest position, and its stride in `choices`.
        """
        self.has_table, self.choices = True, choices
        self.table_axes, self.table_levels = axes, levels

    def reset_supply(self, const double[:, ::1] lead_times):
        """Deliver everything under way, and use these lead times, by stream and item, from now."""
        cdef int64_t index, item
        cdef Shelf* shelf
        for index in range(self.count):
            for item in range(self.items):
                shelf = self.streams[index].shelves + item
                shelf.level, shelf.head, shelf.next_due = shelf.position, shelf.tail, INFINITY
                shelf.lead_time = lead_times[index, item]

    def supply_lead_times(self, const double[:, ::1] drawn):
        """Give each stream a lead time for each of its next orders. It pauses when they run out."""
        cdef int64_t index
        self.drawn_lead_times = drawn
        for index in range(self.count):
            self.streams[index].lead_times = &drawn[index, 0]
            self.streams[index].lead_times_left = drawn.shape[1]

    def advance(self, const double[::1] until, int64_t work, int threads):
        """Run each stream toward its time, for about `work` steps. Returns the times reached."""
        cdef int64_t index
        reached = np.empty(self.count)
        cdef double[::1] times = reached
        for index in prange(self.count, nogil=True, schedule="static", num_threads=threads):
            times[index] = self.run(self.streams + index, until[index], work)
        for index in range(self.count):
            if self.streams[index].out_of_memory:
                raise MemoryError("no memory left for the orders under way")
        return reached

    def shelves_of(self, int64_t index):
        """One stream's positions, and its stock levels."""
        cdef const Shelf* shelves = self.streams[index].shelves
        return np.transpose([(shelves[i].position, shelves[i].level) for i in range(self.items)])

    def totals(self):
        """Tallies by stream and item; and by stream, the family's orders and its customers."""
        cdef int64_t index, item
        tallies = np.empty((self.count, self.items, len(TALLIES)))
        counts = np.empty((2, self.count))
        cdef double[:, :, ::1] tally = tallies
        cdef double[:, ::1] count = counts
        for index in range(self.count):
            count[0, index] = self.streams[index].orders
            count[1, index] = self.streams[index].demands
            for item in range(self.items):
                (<Tally*>&tally[index, item, 0])[0] = self.streams[index].shelves[item].tally
        return tallies, counts[0], counts[1]

    cdef double run(self, Stream* stream, double until, int64_t work) noexcept nogil:
        cdef bitgen_t* random = stream.random
        cdef const Rule* rules = &self.rules[0]
        cdef Shelf* shelf
        cdef int item, units
        cdef double now, demands = 0
        while True:
            now = min(stream.next_demand, stream.next_timer)
            if now >= until:
                for item in range(self.items):
                    pass_time(stream.shelves + item, rules + item, self.period, until)
                now = until
                break
            if work <= 0 or (stream.lead_times != NULL and stream.lead_times_left < self.items):
                break
            if stream.next_timer <= now:
                work -= self.items
                if self.period > 0:
                    work -= self.review(stream, now)
                else:
                    self.order(stream, now)
                    self.restart_opportunities(stream, now)
                continue
            work -= 1
            demands += 1
            item, units = draw(random, &self.customers[0], self.customers.shape[0])
            stream.next_demand = now + self.gap * random_standard_exponential(random)
            shelf = stream.shelves + item
            pass_time(shelf, rules + item, self.period, now)
            serve(shelf, units)
            stream.units_since_order += units
            if self.has_table:
                work -= self.items
                if self.period == 0 and self.order_by_table(stream, now):
                    shelf.tally.triggers += 1
            elif self.period == 0 and (
                shelf.position <= rules[item].s or stream.units_since_order >= self.order_after
            ):
                work -= self.items
                shelf.tally.triggers += 1
                self.order(stream, now)
                self.restart_opportunities(stream, now)
        stream.demands += demands
        return now

    cdef inline void restart_opportunities(self, Stream* stream, double now) noexcept nogil:
        if self.opportunity_gap > 0:
            stream.next_timer = now + self.opportunity_gap / self.phases * random_standard_gamma(
                stream.random, self.phases
            )

    cdef inline void order(self, Stream* stream, double now) noexcept nogil:
        """Order every item at or below its c."""
        cdef int64_t item
        cdef Shelf* shelf
        cdef bint any_item = False
        for item in range(self.items):
            shelf = stream.shelves + item
            if shelf.position <= self.rules[item].c:
                send(stream, shelf, order_size(shelf, &self.rules[item]), now)
                any_item = True
        stream.orders += any_item
        stream.units_since_order = 0

    cdef inline int64_t in_table(self, const Stream* stream, int64_t item) noexcept nogil:
        cdef int64_t position = stream.shelves[item].position
        return min(max(position, self.table_axes[item, 0]), self.table_axes[item, 1])

    cdef bint order_by_table(self, Stream* stream, double now) noexcept nogil:
        """Returns whether anything was ordered."""
        cdef int64_t item, level, place = 0
        cdef int choice
        cdef Shelf* shelf
        for item in range(self.items):
            level = self.in_table(stream, item) - self.table_axes[item, 0]
            place += level * self.table_axes[item, 2]
        choice = self.choices[place]
        for item in range(self.items if choice >= 0 or self.period > 0 else 0):
            shelf = stream.shelves + item
            if choice >= 0 and self.table_levels[choice, item] != self.in_table(stream, item):
                send(stream, shelf, self.table_levels[choice, item] - shelf.position, now)
                shelf.tally.triggers += self.period > 0
            elif self.rules[item].period_end:
                send(stream, shelf, 0, now)
        stream.orders += choice >= 0
        return choice >= 0

    cdef int64_t review(self, Stream* stream, double now) noexcept nogil:
        """Order the items that are due and at or below their s. Returns the extra work done."""
        cdef int64_t item, work = 0
        cdef Shelf* shelf
        cdef const Rule* rule
        cdef bint any_item = False
        if self.has_table:
            self.order_by_table(stream, now)
        for item in range(self.items):
            shelf, rule = stream.shelves + item, &self.rules[item]
            if stream.reviews % rule.every:
                continue
            if not self.has_table and shelf.position <= rule.s:
                send(stream, shelf, order_size(shelf, rule), now)
                shelf.tally.triggers += 1
                any_item = True
            elif not self.has_table and rule.period_end:
                send(stream, shelf, 0, now)
            pass_time(shelf, rule, self.period, now)
        stream.orders += any_item
        stream.reviews += 1
        stream.next_timer = stream.reviews * self.period
        for item in range(self.items):
            if self.rules[item].columns:
                work += self.spread_period_demand(stream, item, now)
        return work

    cdef int64_t spread_period_demand(
        self, Stream* stream, int64_t item, double now
    ) noexcept nogil:
        """Serve the coming period's demand, each unit at a uniformly random time in it."""
        cdef const Rule* rule = &self.rules[item]
        cdef Shelf* shelf = stream.shelves + item
        cdef int64_t left
        cdef int units = draw(
            stream.random, &self.period_demands[rule.first_column], rule.columns
        )[1]
        stream.demands += 1
        if rule.period_end:
            pass_time(shelf, rule, self.period, now + self.period / 4)
            serve(shelf, units)
            return 0
        for left in range(units, 0, -1):
            now -= (stream.next_timer - now) * expm1(
                -random_standard_exponential(stream.random) / left
            )
            pass_time(shelf, rule, self.period, now)
            serve(shelf, 1)
        return units
