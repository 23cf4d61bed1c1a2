"""An item's stopping problem under a look-ahead rule, and trial runs of the rule.

In a run, a step is one customer, or one period. Only counts by place are kept, from which any cost
follows. A place is a position's index in tables that hold all the items in turn.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.stdint cimport int32_t, int64_t, uint64_t
from scores cimport HORIZONS, all_reached, move_scores
from stock_point cimport Column
from vectors cimport add_scaled

cdef enum:
    STEPS, AFTER, JOINS, TRIGGERS  # the kinds of count

ITEM = np.dtype([(name, "i8") for name in ("s", "c", "S", "start", "first_column", "columns")])

cdef packed struct Item:  # its levels as places
    int64_t s
    int64_t c
    int64_t S
    int64_t start
    int64_t first_column  # of its table of demand per period
    int64_t columns


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    """SplitMix64."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    return (random_bits(state) >> 11) * 2.0**-53


cdef inline (int, int) draw(uint64_t* state, const Column* table, uint64_t count) noexcept nogil:
    """Walker's alias method. Returns the item and the size."""
    cdef uint64_t bits = random_bits(state)
    table += (bits >> 32) * count >> 32
    cdef int side = (bits & 0xFFFFFFFFULL) >= table.threshold * 4294967296.0
    return table.item[side], table.size[side]


cdef class Trial:
    """Each stream goes on from where it stood, and `counts` add up by stream, kind and place."""

    cdef const Item[::1] items
    cdef const int32_t[:, ::1] scores
    cdef const int64_t[::1] thresholds
    cdef const Column[::1] demands
    cdef bint periodic
    cdef double restart_chance
    cdef uint64_t[::1] seeds
    cdef int64_t[:, :, ::1] tallies, streams
    cdef int64_t[::1] order_counts

    def __init__(
        self, items, scores, thresholds, demands, bint periodic, double restart_chance, seeds
    ):
        """A discount acts like a chance, in each period, of going back to the start."""
        self.restart_chance = restart_chance
        self.items, self.scores, self.thresholds = items, scores, thresholds
        self.demands, self.periodic, self.seeds = demands, periodic, np.array(seeds)
        self.streams = np.zeros((len(seeds), 2, len(items) + 8), np.int64)  # places, and since when
        np.asarray(self.streams)[:, 0, : len(items)] = items["S"]
        self.clear_counts()

    def clear_counts(self):
        self.tallies = np.zeros((self.seeds.shape[0], 4, self.scores.shape[0]), np.int64)
        self.order_counts = np.zeros(self.seeds.shape[0], np.int64)

    @property
    def counts(self):
        """Steps at a place; orders that leave the item there, that it joins, that it triggers."""
        return np.asarray(self.tallies)

    @property
    def orders(self):
        return np.asarray(self.order_counts)

    def advance(self, int64_t steps, int threads):
        cdef int64_t index
        for index in prange(self.seeds.shape[0], nogil=True, num_threads=threads):
            if self.periodic:
                self.by_period(index, steps)
            else:
                self.by_customer(index, steps)

    cdef bint order(self, int64_t index, int64_t* sums) noexcept nogil:
        """Returns whether any item joins. The sums are then those after the order."""
        cdef int64_t item, count = self.items.shape[0]
        cdef int64_t* places = &self.streams[index, 0, 0]
        for item in range(count):
            if places[item] <= self.items[item].c:
                break
        else:
            return False
        self.order_counts[index] += 1
        for item in range(count):
            if places[item] <= self.items[item].c:
                self.tallies[index, JOINS, places[item]] += 1
                move_scores(sums, &self.scores[0, 0], places[item], self.items[item].S)
                places[item] = self.items[item].S
            self.tallies[index, AFTER, places[item]] += 1
        return True

    cdef void sum_scores(self, int64_t index, int64_t* sums) noexcept nogil:
        cdef int64_t item, horizon
        for horizon in range(HORIZONS):
            sums[horizon] = -self.thresholds[horizon]
            for item in range(self.items.shape[0]):
                sums[horizon] += self.scores[self.streams[index, 0, item], horizon]

    cdef void by_customer(self, int64_t index, int64_t steps) noexcept nogil:
        cdef int64_t sums[HORIZONS]
        cdef int64_t step, place, other, count = self.items.shape[0]
        cdef int64_t* places = &self.streams[index, 0, 0]
        cdef int64_t* since = &self.streams[index, 1, 0]
        cdef int64_t* spent = &self.tallies[index, STEPS, 0]
        cdef const int32_t* scores = &self.scores[0, 0]
        cdef const Item* items = &self.items[0]
        cdef const Column* table = &self.demands[0]
        cdef int item, units
        cdef uint64_t state = self.seeds[index], columns = self.demands.shape[0]
        self.sum_scores(index, sums)
        for step in range(1, steps + 1):
            item, units = draw(&state, table, columns)
            spent[places[item]] += step - since[item]
            place = max(places[item] - units, items[item].s)
            move_scores(sums, scores, places[item], place)
            places[item], since[item] = place, step
            if all_reached(sums) or place == items[item].s:
                for other in range(count):
                    spent[places[other]] += step - since[other]
                    since[other] = step
                self.tallies[index, TRIGGERS, place] += self.order(index, sums)
        for item in range(count):
            spent[places[item]] += steps - since[item]
            since[item] = 0
        self.seeds[index] = state

    cdef void by_period(self, int64_t index, int64_t steps) noexcept nogil:
        cdef int64_t sums[HORIZONS]
        cdef int64_t _step, item, place
        cdef int64_t* places = &self.streams[index, 0, 0]
        cdef const Item* entry
        cdef uint64_t state = self.seeds[index]
        cdef bint forced, restarts
        self.sum_scores(index, sums)
        for _step in range(steps):
            forced = False
            restarts = self.restart_chance > 0 and uniform(&state) < self.restart_chance
            for item in range(self.items.shape[0]):
                entry, place = &self.items[item], places[item]
                self.tallies[index, STEPS, place] += 1
                place -= draw(&state, &self.demands[entry.first_column], entry.columns)[1]
                forced |= place <= entry.s
                move_scores(sums, &self.scores[0, 0], places[item], max(place, entry.s))
                places[item] = max(place, entry.s)
            if restarts:
                forced = False
                for item in range(self.items.shape[0]):
                    places[item] = self.items[item].start
                    forced |= places[item] <= self.items[item].s
                self.sum_scores(index, sums)
            if forced or all_reached(sums):
                self.order(index, sums)
        self.seeds[index] = state


def values_until_order(
    const double[::1] u,
    const double[::1] step_costs,
    const double[:, ::1] others,
    const int64_t[::1] sizes,
    const double[::1] chances,
    double discount,
):
    """By path and place: v, the least cost from just after an order, if the item picks the next.

    `others[step, path]` is the others' Σφ − g, times the length of a step.
    The first step is forced, and the lowest place stands for all lower ones.
    """
    cdef int64_t count = u.shape[0], path, step, term, place, size, spent = 0
    found = np.tile(u, (others.shape[1], 1))
    cdef double[:, ::1] values = found
    cdef double[::1] waiting = np.empty(count)
    cdef double* later
    with nogil:
        for path in range(others.shape[1]):
            later = &values[path, 0]
            for step in range(others.shape[0] - 1, -1, -1):
                for place in range(count):
                    waiting[place] = step_costs[place] + others[step, path]
                for term in range(sizes.shape[0]):
                    size = min(sizes[term], count - 1)
                    add_scaled(&waiting[size], count - size, later, discount * chances[term])
                    for place in range(size):
                        waiting[place] += discount * chances[term] * later[0]
                for place in range(count):
                    later[place] = min(waiting[place], u[place]) if step else waiting[place]
                spend(&spent, count * sizes.shape[0])
    return found
