"""The search for the best (s, c, S) of one item.

Everything rests on `relax`. For a trial gain g it finds w(x), the least cost until the next
order from position x, at the rate G(x) - g, when the item may trigger or join wherever it likes.
Levels (s, c, S) cost less than g just when a + w(S) + regret < 0, where the regret sums what
they lose against those best decisions. The signs of w give the policy-improvement step, and
since regret only grows down the levels, it bounds a branch-and-bound search.
"""

import numpy as np

from interrupt cimport spend
from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t
from motion cimport Motion, make_motion, occupy, pass_up_opportunities, value_if_joining

cdef double NEGLIGIBLE = 1e-13  # a chance of triggering that no longer changes the cost
cdef double STRICTLY = 1 - 1e-12  # a cost must fall below this share of the best to replace it


cdef struct Sums:  # over one cycle, from S down to some level
    double cost
    double short
    double regret


cdef class Table:
    """Rows that grow on demand, once `reserve` has allowed the memory."""

    cdef double[:, ::1] cells
    cdef object reserve

    def __init__(self, int64_t width, reserve):
        self.cells = np.empty((256, width))
        self.reserve = reserve

    cdef inline double* row(self, int64_t index) except NULL nogil:
        if index >= self.cells.shape[0]:
            with gil:
                self.reserve(2 * index, self.cells.shape[1])
                grown = np.empty((2 * index, self.cells.shape[1]))
                grown[: self.cells.shape[0]] = self.cells
                self.cells = grown
        return &self.cells[index, 0]


cdef class LevelSearch:
    cdef Motion motion
    cdef object steps  # keeps the arrays of `motion` alive
    cdef const double[::1] costs, shorts  # rates from position `first` up
    cdef double[::1] least_from, least_to
    cdef double holding, backorder, major, minor, price, mean_size
    cdef int64_t first, last, lowest_s, largest_size, spent
    cdef int64_t low, top  # `relax` covers these positions; `low` stands for all below it too
    cdef double low_rate
    cdef int64_t visited, kept  # `times` holds this many depths, the first `kept` without joining
    cdef Table waiting, arriving, times, totals

    def __init__(
        self,
        steps,
        double opportunity_rate,
        int64_t phases,
        int64_t first,
        const double[::1] costs,
        const double[::1] shorts,
        double holding,
        double backorder,
        double major,
        double minor,
        int64_t lowest_s,
        reserve,
    ):
        self.steps = steps
        self.motion = make_motion(steps, opportunity_rate, phases)
        self.largest_size = self.motion.sizes[self.motion.count - 1]
        self.mean_size = np.dot(steps.sizes, steps.chances)
        self.first, self.last = first, first + costs.shape[0] - 1
        self.costs, self.shorts = costs, shorts
        self.holding, self.backorder, self.major, self.minor = holding, backorder, major, minor
        self.lowest_s = lowest_s
        self.least_from, self.least_to = np.empty((2, costs.shape[0]))
        self.waiting, self.arriving = Table(phases, reserve), Table(phases, reserve)
        self.times, self.totals = Table(phases, reserve), Table(phases + 1, reserve)
        self.set_price(0)

    def set_price(self, double price):
        """Charge this much more for each unit short, in `improve` and in the search's bound."""
        cdef int64_t index, count = self.costs.shape[0]
        cdef double least = INFINITY
        self.price = price
        for index in range(count):
            least = min(least, self.priced(self.first + index))
            self.least_to[index] = least
        least = INFINITY
        for index in range(count - 1, -1, -1):
            least = min(least, self.priced(self.first + index))
            self.least_from[index] = least

    cdef inline int64_t clip(self, int64_t position) noexcept nogil:
        return min(max(position, self.first), self.last) - self.first

    cdef inline double cost(self, int64_t position) noexcept nogil:
        if position < self.first:
            return self.costs[0] + self.backorder * (self.first - position)
        if position > self.last:
            return self.costs[self.last - self.first] + self.holding * (position - self.last)
        return self.costs[position - self.first]

    cdef inline double priced(self, int64_t position) noexcept nogil:
        return self.cost(position) + self.price * self.shorts[self.clip(position)]

    cdef double lowest_within(self, double rate) noexcept nogil:
        """The lowest position whose priced rate is at most `rate`, which one must be."""
        cdef int64_t index = 0
        cdef double room = rate - self.least_to[0]
        if room >= 0:
            return self.first - floor(room / self.backorder) if self.backorder > 0 else -INFINITY
        while self.least_to[index] > rate:
            index += 1
        return self.first + index

    cdef int set_low(self, double gain) except -1 nogil:
        """Choose the position at and below which one row of values bounds all the others."""
        cdef Motion* motion = &self.motion
        cdef double rate = max(gain, self.least_from[0]), value = 0
        cdef double gaining = self.lowest_within(rate), low = gaining - 1
        cdef int64_t phase
        if motion.clock > 0:
            # Below this, triggering beats waiting for an opportunity, or the item never gets there.
            low = max(
                self.lowest_within(rate + self.major * motion.clock) - 1,
                low - 32 * (self.mean_size * motion.rate * motion.phases / motion.clock
                            + self.largest_size),
            )
            if self.backorder == 0:
                low = max(low, min(gaining, <double>self.first) - 1)
        self.low = <int64_t>max(low, <double>self.lowest_s)
        self.waiting.row(max(self.first - self.low, 0))  # refuses a hopeless range at once
        self.low_rate = (
            self.priced(self.low) if self.low < self.first else self.least_to[self.clip(self.low)]
        )
        for phase in range(motion.phases - 1, -1, -1):
            value = self.low_rate - gain + motion.clock * value
            if value < self.major * motion.clock and self.low > self.lowest_s:
                value /= motion.clock
            else:
                value = max((value + motion.rate * self.major) * motion.stay, self.major)
            self.waiting.cells[0, phase] = value
            self.arriving.cells[0, phase] = min(value, self.major)
        return 0

    cdef int64_t relax(self, double gain, bint every_candidate) except? -1 nogil:
        """Fill in w from `low` up, and return the position where it is least.

        It goes on until no higher position can be the least or, for `every_candidate`, until
        none can be the S of levels that beat the gain.
        """
        cdef Motion* motion = &self.motion
        cdef int64_t phase, level = 0, best = 1, last_gaining = 0, position
        cdef double least = 0, rise
        cdef double* values
        cdef double* on_arrival
        self.set_low(gain)
        while True:
            level += 1
            position = self.low + level
            values, on_arrival = self.waiting.row(level), self.arriving.row(level)
            value_if_joining(
                motion, &self.arriving.cells[0, 0], level, self.priced(position) - gain, values
            )
            if values[0] < 0:
                pass_up_opportunities(motion, values)
            for phase in range(motion.phases):
                on_arrival[phase] = min(values[phase], self.major)
                least = min(least, values[phase])
                if values[phase] < -self.minor:
                    last_gaining = level
            if values[0] < self.waiting.cells[best, 0]:
                best = level
            spend(&self.spent, (motion.count + 8) * motion.phases)
            if position >= self.last:
                rise = self.cost(position + 1) - gain
            else:
                rise = self.least_from[self.clip(position + 1)] - gain
            if rise > 0 and (
                not every_candidate
                or rise * motion.stay + least + self.minor > 0
                or level - last_gaining >= self.largest_size
            ):
                self.top = position
                return self.low + best

    cdef inline double* values_at(self, int64_t position) noexcept nogil:
        return &self.waiting.cells[max(position - self.low, 0), 0]

    cdef inline double* visit(self, int64_t depth, bint joins) except NULL nogil:
        """Extend the cycle to a depth. Returns its time there, then its arrivals by phase."""
        cdef double* totals = self.totals.row(depth)
        if depth < self.visited and joins == (depth >= self.kept):
            return totals
        self.visited, self.kept = depth + 1, min(self.kept, depth) if joins else depth + 1
        totals[0] = occupy(&self.motion, self.times.row(depth), depth, joins, totals + 1)
        spend(&self.spent, (self.motion.count + 8) * self.motion.phases)
        return totals

    cdef inline double opportunities(self, int64_t depth) noexcept nogil:
        return self.motion.clock * self.times.cells[depth, self.motion.phases - 1]

    cdef inline bint is_heavy(self, double time) noexcept nogil:
        return time * self.motion.rate * self.mean_size > NEGLIGIBLE

    cdef inline double average(self, double cost, double time, double joined) noexcept nogil:
        return (cost + self.minor + self.major * max(1 - joined, 0.0)) / time

    def measure(self, int64_t s, int64_t c, int64_t S):
        """The cost of levels without the price, and their units short per unit of time."""
        cdef int64_t depth
        cdef double time = 0, cost = 0, short = 0, joined = 0, here
        with nogil:
            self.times.row(S - s)
            for depth in range(S - s):
                here = self.visit(depth, depth >= S - c)[0]
                time += here
                cost += here * self.cost(S - depth)
                short += here * self.shorts[self.clip(S - depth)]
                if depth >= S - c:
                    joined += self.opportunities(depth)
        return self.average(cost, time, joined), short / time

    def improve(self, double gain, int64_t lowest_s):
        """The policy-improvement step: the levels that the values at this gain point to."""
        cdef int64_t S, c, phase, depth = 0, last_heavy = 0
        cdef bint joins = False
        cdef double* totals
        cdef double* values
        cdef double loss
        with nogil:
            # With phases, the best S can lie where G is already above the gain.
            S = self.relax(gain, self.motion.phases > 1)
            self.visit(0, False)
            while True:
                depth += 1
                values = self.values_at(S - depth)
                if not joins:
                    c = S - depth
                    joins = self.motion.clock > 0 and (values[0] > 0 or c <= self.low)
                if S - depth <= lowest_s or (self.motion.clock == 0 and c <= self.low):
                    break
                totals = self.visit(depth, joins)
                loss = 0
                for phase in range(self.motion.phases):
                    loss += totals[phase + 1] * (values[phase] - self.major)
                if loss > 0 or (loss == 0 and values[0] >= self.major):
                    break
                if self.is_heavy(totals[0]) or not joins:
                    last_heavy = depth
                elif depth - last_heavy >= self.largest_size:
                    break
        return S - depth, c, S

    cdef inline bint descend(
        self, Sums* sums, int64_t S, int64_t depth, bint joins, double time, double allowed
    ) noexcept nogil:
        """Add a level to the sums. Returns whether the target can still be met below it."""
        cdef int64_t phase, position = S - depth
        cdef double* totals = &self.totals.cells[depth, 0]
        cdef double* values = self.values_at(position)
        cdef double short = self.shorts[self.clip(position)]
        sums.cost += totals[0] * self.cost(position)
        sums.short += totals[0] * short
        sums.regret += self.opportunities(depth) * max(-values[0] if joins else values[0], 0.0)
        if depth > 0:
            for phase in range(self.motion.phases):
                sums.regret += totals[phase + 1] * max(values[phase] - self.major, 0.0)
        if position <= self.low:
            sums.regret += totals[0] * (self.priced(position) - self.low_rate)
        return position > self.lowest_s and (short < allowed or sums.short <= allowed * time)

    def exhaust(self, double to_beat, double allowed):
        """The cheapest levels below `to_beat` with at most `allowed` short, or None."""
        cdef int64_t[::1] tops
        cdef double[:, ::1] above  # for each candidate S, its Sums over the levels above c
        cdef Sums sums
        cdef int64_t index, alive, kept, S, keep = 0, depth, filled, last_heavy
        cdef int64_t best_s = 0, best_c = 0, best_S = 0
        cdef double best = to_beat, time_above = 0, time, joined, cost
        with nogil:
            self.relax(to_beat * STRICTLY + (self.price * allowed if self.price > 0 else 0), True)
        start = self.minor + np.asarray(self.waiting.cells)[1 : self.top - self.low + 1, 0]
        candidates = np.flatnonzero(start < 0)
        tops, alive = candidates + self.low + 1, len(candidates)
        above = np.column_stack([np.zeros((alive, 2)), start[candidates]])
        with nogil:
            while alive > 0:
                time_above += self.visit(keep, False)[0]
                keep += 1
                filled, kept = keep, 0
                for index in range(alive):
                    S = tops[index]
                    sums = (<Sums*>&above[index, 0])[0]
                    if not self.descend(&sums, S, keep - 1, False, time_above, allowed):
                        continue
                    if sums.regret + (to_beat - best) * time_above >= 0:
                        continue
                    tops[kept] = S
                    (<Sums*>&above[kept, 0])[0] = sums
                    kept += 1
                    depth, last_heavy, time, joined = keep, keep - 1, time_above, 0
                    while True:
                        cost = self.average(sums.cost, time, joined)
                        if cost < best * STRICTLY and sums.short <= allowed * time:
                            best, best_s, best_c, best_S = cost, S - depth, S - keep, S
                        if self.motion.clock == 0 or depth - last_heavy > self.largest_size:
                            break
                        if depth == filled:
                            self.visit(depth, True)
                            filled += 1
                        time += self.totals.cells[depth, 0]
                        joined += self.opportunities(depth)
                        if self.is_heavy(self.totals.cells[depth, 0]):
                            last_heavy = depth
                        if not self.descend(&sums, S, depth, True, time, allowed):
                            break
                        if sums.regret + (to_beat - best) * time >= 0:
                            break
                        depth += 1
                    spend(&self.spent, (depth - keep + 1) * (self.motion.phases + 16))
                alive = kept
        return (best_s, best_c, best_S) if best < to_beat else None
