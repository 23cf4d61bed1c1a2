"""Event simulation of physical stock, in independent streams.

Items meet only when an order is placed, so each keeps its own clock and takes in its
deliveries when its next customer comes.
"""

import numpy as np

cimport cython
from cpython.pycapsule cimport PyCapsule_GetPointer
from hook cimport Hook
from libc.math cimport INFINITY, exp, expm1
from libc.stdint cimport int32_t, int64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential, random_standard_gamma
from scores cimport HORIZONS, all_reached, move_scores
from stock_point cimport (
    Column, Counts, StockPoint, accrue_position, count_order, draw, expect, pass_time, serve,
)

cdef extern from *:
    """
    #ifdef __GNUC__  /* which otherwise calls each step of a demand, and takes a sixth longer */
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    #endif
    """

cdef enum:
    HOOK_WORK = 2000  # about, for each item of an order
    FORESEEN = 64  # customers that a stream may draw early; a power of 2

TALLIES = (
    "on_hand_time", "backorder_time", "ready_time", "demanded", "short",
    "orders", "triggers", "bought", "deliveries", "in_time",
)

CONTROL = np.dtype([
    ("s", "i8"), ("c", "i8"), ("S", "i8"), ("batch", "i8"), ("every", "i8"), ("period_end", "i8"),
    ("first_column", "i8"), ("columns", "i8"), ("lost", "i8"),
])

cdef packed struct Control:
    int64_t s
    int64_t c
    int64_t S
    int64_t batch  # order multiples of this; 0 to order up to S
    int64_t every  # reviews between this item's own
    int64_t period_end  # the periods that one closing stock is charged for; 0 if it accrues
    int64_t first_column  # of its table of demand per period, if it has one
    int64_t columns
    int64_t lost

cdef struct Customer:
    int item
    int units
    double gap  # until the next one

cdef struct Stream:
    bitgen_t* random
    StockPoint* points
    double next_demand
    double next_timer  # a review, or an opportunity
    int64_t reviews
    int64_t units_since_order
    Counts counts
    int64_t* planned  # the units of the order in hand, then room for the hook's arguments
    const double* lead_times  # drawn ahead, for orders that may overtake
    int64_t lead_times_left
    int64_t sums[HORIZONS]  # of a look-ahead rule
    double discounted  # the orders' costs so far
    Customer* coming  # a ring of those drawn early
    int64_t served, foreseen
    const int64_t* answer  # of a rule, for the next state
    int64_t answers
    int stopped
    bint out_of_memory
    char padding[64]  # keeps two threads off one cache line

include "event_streams.pxi"
include "state_streams.pxi"

cdef int64_t NEVER = <int64_t>1 << 62  # units of total demand


cdef inline void send(Stream* stream, StockPoint* point, int64_t units, double now) noexcept nogil:
    cdef double due = now + point.lead_time
    if stream.lead_times != NULL:
        stream.lead_times_left -= 1
        due = now + stream.lead_times[stream.lead_times_left]
    if point.rates == NULL:
        stream.out_of_memory |= not expect(point, units, due)
    else:
        pass_time(point, now)
        point.tally.deliveries += units > 0
    count_order(point, units)


cdef inline int64_t order_size(const StockPoint* point, const Control* control) noexcept nogil:
    if control.batch:
        return ((control.s - point.position) // control.batch + 1) * control.batch
    return control.S - point.position


cdef class Streams(StateStreams):
    cdef int64_t order_after
    cdef int64_t[:, ::1] plans
    cdef const Control[::1] controls
    cdef const Column[::1] period_demands
    cdef bint has_scores, has_tariff, repeats
    cdef const Hook* hook
    cdef const double[::1] weights, lows, fixed, slopes
    cdef double capacity
    cdef const int32_t[:, ::1] scores
    cdef const int64_t[::1] thresholds, first_scores
    cdef const double[:, ::1] prices
    cdef double major_cost, discount_rate
    cdef double period, opportunity_gap, phases
    cdef object drawn_lead_times, decider, rates

    def __init__(
        self,
        generators,
        const Control[::1] controls,
        start,
        customers,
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
        super().__init__(generators, start, customers, customer_rate)
        self.controls, self.period_demands = controls, period_demands
        self.period, self.phases = period, phases
        self.order_after = order_after if order_after > 0 else NEVER
        self.opportunity_gap = 1 / opportunity_rate if opportunity_rate > 0 else 0
        self.plans = np.zeros((self.count, 3 * self.items + 8), np.int64)
        for index in range(self.count):
            stream = self.streams + index
            stream.planned = &self.plans[index, 0]
            for item in range(self.items):
                stream.points[item].reorder_point = controls[item].s
                stream.points[item].period = period * controls[item].period_end
                stream.points[item].lost = controls[item].lost
            stream.next_timer = 0 if period > 0 else INFINITY
            self.restart_opportunities(stream, 0)

    def follow_scores(self, scores, first_scores, thresholds):
        """Also order when each sum of scores reaches its threshold. An item's run from s to S."""
        cdef int64_t index
        self.has_scores, self.scores = True, scores
        self.first_scores, self.thresholds = first_scores, thresholds
        for index in range(self.count):
            self.add_up_scores(self.streams + index)

    def restart_discounted(
        self, const int64_t[::1] start, double rate, double major_cost, const double[:, ::1] prices
    ):
        """Go back to time 0, and total the costs, discounted at this rate, from a first review.

        A row of `prices` has an item's holding, backorder, shortage, order and unit costs.
        `reset_supply` must follow.
        """
        cdef int64_t index, item
        cdef Stream* stream
        cdef StockPoint* point
        self.discount_rate, self.major_cost, self.prices = rate, major_cost, prices
        for index in range(self.count):
            stream = self.streams + index
            stream.discounted = stream.next_timer = stream.reviews = 0
            if self.period:
                stream.next_demand = self.gap * random_standard_exponential(stream.random)
            else:  # a draw would come after those of any customers drawn early
                stream.next_demand -= stream.points.clock
            for item in range(self.items):
                point = stream.points + item
                point.position, point.prices = start[item], &prices[item, 0]
                point.fade = exp(-rate * self.period * max(self.controls[item].period_end, 1))
                point.discount_rate, point.weight = rate * (self.period == 0), self.period == 0
                point.clock, point.discounted, point.charged = 0, 0, point.tally.short
                point.reviewed, stream.planned[item] = False, 0

    def discounted_costs(self):
        cdef int64_t index, item
        cdef double[::1] totals = np.empty(self.count)
        for index in range(self.count):
            totals[index] = self.streams[index].discounted
            for item in range(self.items):
                totals[index] += self.streams[index].points[item].discounted
        return np.asarray(totals)

    def charge_by(self, tariff):
        """Tally what this tariff adds to each order."""
        self.has_tariff, self.capacity, self.repeats = True, tariff.capacity, tariff.repeats
        self.weights, self.lows = tariff.weights, tariff.lows
        self.fixed, self.slopes = tariff.fixed, tariff.slopes

    def charge_positions(self, firsts, tables):
        """Tally what each position brings on average, and follow no stock.

        An item's table has a row for each position from its first; see `accrue_position`.
        """
        cdef int64_t index, item
        cdef const double[:, ::1] table
        cdef StockPoint* point
        self.rates = tables
        for item, table in enumerate(tables):
            for index in range(self.count):
                point = self.streams[index].points + item
                point.rates, point.first = &table[0, 0], firsts[item]
                point.last = point.first + table.shape[0] - 1

    def decide_by(self, decider):
        """Let this decider's hook change each order, and the reorder points."""
        self.decider = decider
        self.hook = <const Hook*>PyCapsule_GetPointer(decider.hook, "Hook")

    def reset_supply(self, const double[:, ::1] lead_times):
        """Deliver everything under way, and use these lead times, by stream and item, from now."""
        cdef int64_t index, item
        cdef StockPoint* point
        for index in range(self.count):
            for item in range(self.items):
                point = self.streams[index].points + item
                point.level, point.head, point.next_due = point.position, point.tail, INFINITY
                point.lead_time = lead_times[index, item]

    def supply_lead_times(self, const double[:, ::1] drawn):
        """Give each stream a lead time for each of its next orders. It pauses when they run out."""
        cdef int64_t index
        self.drawn_lead_times = drawn
        for index in range(self.count):
            self.streams[index].lead_times = &drawn[index, 0]
            self.streams[index].lead_times_left = drawn.shape[1]

    cdef double run(self, Stream* stream, double until, int64_t work) noexcept nogil:
        cdef StockPoint* point
        cdef Customer customer
        cdef int item, units
        cdef double now, demands = 0
        cdef bint asks_at_demands = self.asks and self.period == 0
        stream.stopped = 0
        while True:
            now = min(stream.next_demand, stream.next_timer)
            if now >= until:
                for item in range(self.items):
                    pass_time(stream.points + item, until)
                now = until
                break
            if work <= 0 or (stream.lead_times != NULL and stream.lead_times_left < self.items):
                break
            if stream.next_timer <= now:
                if self.asks and self.must_ask(stream, REVIEW):
                    break
                work -= self.items
                if self.period > 0:
                    work -= self.review(stream, now)
                elif self.discount_rate and stream.reviews == 0:
                    self.review(stream, now)
                    stream.next_timer = INFINITY
                    self.restart_opportunities(stream, now)
                else:
                    self.order(stream, now)
                    self.restart_opportunities(stream, now)
                continue
            if not asks_at_demands:
                customer = self.next_customer(stream)
            elif self.must_ask(stream, DEMAND):
                break
            else:
                customer = self.foresee(stream, 0)[0]
                stream.served += 1
            work -= 1
            demands += 1
            item, units, stream.next_demand = customer.item, customer.units, now + customer.gap
            point = stream.points + item
            pass_time(point, now)
            if self.has_scores:
                move_scores(
                    stream.sums, &self.scores[0, 0], self.score_of(item, point.position),
                    self.score_of(item, point.position - units),
                )
            serve(point, units)
            stream.units_since_order += units
            if self.sees_states:
                work -= self.items
                if self.period == 0 and self.plan_by_state(stream, False):
                    point.tally.triggers += 1
                    self.place(stream, now)
            elif self.period == 0 and (
                point.position <= point.reorder_point
                or stream.units_since_order >= self.order_after
                or (self.has_scores and all_reached(stream.sums))
            ):
                work -= self.items * (1 if self.hook == NULL else HOOK_WORK)
                point.tally.triggers += self.order(stream, now)
                self.restart_opportunities(stream, now)
        stream.counts.demands += demands
        stream.answers = 0
        return now

    cdef inline void restart_opportunities(self, Stream* stream, double now) noexcept nogil:
        if self.opportunity_gap > 0:
            stream.next_timer = now + self.opportunity_gap / self.phases * random_standard_gamma(
                stream.random, self.phases
            )

    cdef inline int64_t score_of(self, int64_t item, int64_t position) noexcept nogil:
        cdef const Control* control = &self.controls[item]
        return self.first_scores[item] + min(max(position, control.s), control.S) - control.s

    cdef void add_up_scores(self, Stream* stream) noexcept nogil:
        cdef int64_t item, horizon, row
        for horizon in range(HORIZONS):
            stream.sums[horizon] = -self.thresholds[horizon]
        for item in range(self.items):
            row = self.score_of(item, stream.points[item].position)
            for horizon in range(HORIZONS):
                stream.sums[horizon] += self.scores[row, horizon]

    cdef inline bint order(self, Stream* stream, double now) noexcept nogil:
        """Order every item at or below its c. Returns whether there was any."""
        cdef int64_t item
        cdef const StockPoint* point
        for item in range(self.items):
            point = stream.points + item
            stream.planned[item] = 0
            if point.position <= self.controls[item].c:
                stream.planned[item] = order_size(point, &self.controls[item])
        stream.units_since_order = 0
        return self.place(stream, now)

    cdef bint place(self, Stream* stream, double now) noexcept nogil:
        """Send the planned order, if there is one, after the hook has had its say."""
        cdef int64_t item
        cdef int64_t* units = stream.planned
        cdef int64_t* positions = units + self.items
        cdef int64_t* lows = positions + self.items
        cdef bint any_item = False
        for item in range(self.items):
            any_item |= units[item] > 0
        if self.hook != NULL and (any_item or self.period == 0):
            for item in range(self.items):
                positions[item] = stream.points[item].position
                lows[item] = stream.points[item].reorder_point
            stream.out_of_memory |= not self.hook.decide(self.hook.data, positions, units, lows)
            for item in range(self.items):
                stream.points[item].reorder_point = lows[item]
                any_item |= units[item] > 0
        for item in range(self.items):
            if units[item] > 0:
                send(stream, stream.points + item, units[item], now)
        stream.counts.orders += any_item
        if any_item and self.has_tariff:
            self.charge(stream)
        if any_item and self.has_scores:
            self.add_up_scores(stream)
        if any_item and self.discount_rate:
            self.discount_order(stream, now)
        return any_item

    cdef void discount_order(self, Stream* stream, double now) noexcept nogil:
        cdef int64_t item, units
        cdef double cost = self.major_cost
        if self.opportunity_gap and stream.points.position - stream.planned[0] > self.controls[0].s:
            cost = 0  # it took an opportunity
        for item in range(self.items):
            units = stream.planned[item]
            cost += self.prices[item, 4] * units
            if units:
                cost += self.prices[item, 3] * (units // (self.controls[item].batch or units))
        stream.discounted += exp(-self.discount_rate * now) * cost

    cdef void charge(self, Stream* stream) noexcept nogil:
        cdef int64_t item, segment = 0, last = self.lows.shape[0] - 1
        cdef double left = 0, full = 0
        for item in range(self.items):
            left += self.weights[item] * stream.planned[item]
        stream.counts.measured += left
        if self.repeats:
            full = <int64_t>(left / self.capacity)
            left -= full * self.capacity
        while segment < last and left >= self.lows[segment + 1]:
            segment += 1
        stream.counts.charges += full * self.fixed[last] + self.fixed[segment]
        stream.counts.charges += self.slopes[segment] * left
        stream.counts.reached += segment > 0 or full > 0

    cdef int64_t review(self, Stream* stream, double now) noexcept nogil:
        """If a due item is at or below its s, order those at or below c. Returns the work done."""
        cdef int64_t item, work = 0 if self.hook == NULL else HOOK_WORK * self.items
        cdef StockPoint* point
        cdef const Control* control
        cdef bint triggered = False
        if self.sees_states:
            self.plan_by_state(stream, True)
        elif self.has_scores:
            self.add_up_scores(stream)
            triggered = all_reached(stream.sums)
        elif self.order_after < NEVER and (
            stream.reviews == 0 or stream.units_since_order >= self.order_after
        ):
            triggered, stream.units_since_order = True, 0
        for item in range(self.items):
            control = &self.controls[item]
            if stream.points[item].position <= control.s and stream.reviews % control.every == 0:
                triggered = True
                break
        for item in range(0 if self.sees_states else self.items):
            point, control = stream.points + item, &self.controls[item]
            stream.planned[item] = 0
            if triggered and point.position <= control.c and stream.reviews % control.every == 0:
                stream.planned[item] = order_size(point, control)
        self.place(stream, now)
        for item in range(self.items):
            point, control = stream.points + item, &self.controls[item]
            if control.period_end <= 1 or stream.reviews % control.period_end == 0:
                point.tally.triggers += stream.planned[item] > 0
                if (control.period_end or self.discount_rate) and stream.planned[item] == 0:
                    send(stream, point, 0, now)
                pass_time(point, now)
            if point.rates != NULL:
                accrue_position(point, self.period)
        stream.reviews += 1
        stream.next_timer = stream.reviews * self.period
        for item in range(self.items):
            if self.controls[item].columns:
                work += self.spread_period_demand(stream, item, now)
        return work

    cdef int64_t spread_period_demand(
        self, Stream* stream, int64_t item, double now
    ) noexcept nogil:
        """Serve the coming period's demand, each unit at a uniformly random time in it."""
        cdef const Control* control = &self.controls[item]
        cdef StockPoint* point = stream.points + item
        cdef int64_t left
        cdef int units = draw(
            stream.random, &self.period_demands[control.first_column], control.columns
        )[1]
        stream.counts.demands += 1
        stream.units_since_order += units
        if control.period_end:
            pass_time(point, now + self.period / 4)
            serve(point, units)
            return 0
        for left in range(units, 0, -1):
            now -= (stream.next_timer - now) * expm1(
                -random_standard_exponential(stream.random) / left
            )
            pass_time(point, now)
            serve(point, 1)
        return units
