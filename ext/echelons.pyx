"""Event simulation of a warehouse and its retailers, in independent streams.

The items are the retailers' stock points and then the warehouse's. Those of one group join each
other's orders. A retailers' order is dispatched whole, once the warehouse has all of it on hand.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential
from stock_point cimport Column, Counts, StockPoint, count_order, draw, expect, pass_time, serve

PLACE = np.dtype([(name, "i8") for name in ("s", "c", "S", "group", "source", "rank")])

cdef packed struct Place:
    int64_t s
    int64_t c
    int64_t S
    int64_t group
    int64_t source  # the warehouse's point that supplies it
    int64_t rank  # 0 is served before 1

cdef struct Stream:
    bitgen_t* random
    StockPoint* points
    int64_t* queue  # for each waiting order: the units of each point, then the one that triggered
    int64_t* blocked  # by group
    int64_t waiting, room
    double next_demand, next_supply
    Counts counts
    bint out_of_memory
    char padding[64]  # keeps two threads off one cache line

include "event_streams.pxi"


cdef class Networks(EventStreams):
    cdef int64_t retailers, ranks
    cdef const Place[::1] places
    cdef int64_t[:, ::1] blocks
    cdef bint passing
    cdef object watched

    def __init__(
        self,
        generators,
        const Place[::1] places,
        int64_t retailers,
        const double[::1] lead_times,
        start,
        customers,
        double customer_rate,
        bint passing,
    ):
        """With `passing`, an order that can be filled need not wait for an earlier one."""
        cdef int64_t index, place
        super().__init__(generators, start, customers, customer_rate)
        self.places, self.retailers, self.passing = places, retailers, passing
        self.ranks = 1 + np.asarray(places)["rank"].max()
        self.blocks = np.zeros((self.count, self.items + 8), np.int64)
        for index in range(self.count):
            self.streams[index].blocked = &self.blocks[index, 0]
            self.streams[index].next_supply = INFINITY
            for place in range(self.items):
                self.streams[index].points[place].lead_time = lead_times[place]

    def __dealloc__(self):
        cdef int64_t index
        for index in range(self.count):
            free(self.streams[index].queue)

    def watch_depths(self, double[:, :, ::1] times):
        """From now, add up each retailer's time by its stock's depth below S, for each stream."""
        cdef int64_t index, place
        cdef StockPoint* point
        self.watched = times
        for index in range(self.count):
            for place in range(self.retailers):
                point = self.streams[index].points + place
                point.by_depth, point.top = &times[index, place, 0], self.places[place].S
                point.deepest = times.shape[2] - 1

    cdef double run(self, Stream* stream, double until, int64_t work) noexcept nogil:
        cdef StockPoint* point
        cdef int place, units
        cdef double now
        while True:
            now = min(stream.next_demand, stream.next_supply)
            if now >= until:
                for place in range(self.items):
                    pass_time(stream.points + place, until)
                self.dispatch(stream, until)
                return until
            if work <= 0 or stream.out_of_memory:
                return now
            if stream.next_supply <= now:
                work -= self.dispatch(stream, now)
                continue
            work -= 1
            stream.counts.demands += 1
            place, units = draw(stream.random, &self.customers[0], self.customers.shape[0])
            stream.next_demand = now + self.gap * random_standard_exponential(stream.random)
            point = stream.points + place
            pass_time(point, now)
            serve(point, units)
            if point.position <= self.places[place].s:
                self.order(stream, place, now)
                work -= self.dispatch(stream, now)

    cdef void order(self, Stream* stream, int64_t trigger, double now) noexcept nogil:
        """Put the group's order in the queue, and let the warehouse order in its turn."""
        cdef const Place* places = &self.places[0]
        cdef int64_t place, source, width = self.items + 1, supply_trigger = -1
        cdef int64_t* units
        cdef StockPoint* point
        if stream.waiting == stream.room:
            units = <int64_t*>realloc(stream.queue, (2 * stream.room + 8) * width * 8)
            if units == NULL:
                stream.out_of_memory = True
                return
            stream.queue, stream.room = units, 2 * stream.room + 8
        units = stream.queue + stream.waiting * width
        memset(units, 0, width * sizeof(int64_t))
        stream.waiting, units[self.items] = stream.waiting + 1, trigger
        stream.points[trigger].tally.triggers += 1
        stream.counts.orders += 1
        for place in range(self.retailers):
            point, source = stream.points + place, places[place].source
            if places[place].group == places[trigger].group and point.position <= places[place].c:
                units[place] = places[place].S - point.position
                count_order(point, units[place])
                units[source] += units[place]
                stream.points[source].position -= units[place]
                if stream.points[source].position <= places[source].s:
                    supply_trigger = source
        if supply_trigger < 0:
            return
        stream.points[supply_trigger].tally.triggers += 1
        for place in range(self.retailers, self.items):
            point = stream.points + place
            if places[place].group == places[trigger].group and point.position <= places[place].c:
                source = places[place].S - point.position
                stream.out_of_memory |= not expect(point, source, now + point.lead_time)
                count_order(point, source)

    cdef int64_t dispatch(self, Stream* stream, double now) noexcept nogil:
        """Take in the warehouse's deliveries, and send what can go. Returns the work done."""
        cdef int64_t place, rank, index, kept, width = self.items + 1, work = width
        cdef const Place* trigger
        cdef int64_t* units
        stream.next_supply = INFINITY
        for place in range(self.retailers, self.items):
            pass_time(stream.points + place, now)
            stream.next_supply = min(stream.next_supply, stream.points[place].next_due)
            stream.blocked[self.places[place].group] = False
        for rank in range(self.ranks):
            kept = 0
            for index in range(stream.waiting):
                units = stream.queue + index * width
                trigger = &self.places[units[self.items]]
                if trigger.rank == rank and not stream.blocked[trigger.group]:
                    if self.send(stream, units, now):
                        continue
                    stream.blocked[trigger.group] = not self.passing
                if kept < index:
                    memcpy(stream.queue + kept * width, units, width * sizeof(int64_t))
                kept += 1
            work += stream.waiting * width
            stream.waiting = kept
        return work

    cdef inline bint send(self, Stream* stream, const int64_t* units, double now) noexcept nogil:
        cdef int64_t place
        cdef StockPoint* point
        for place in range(self.retailers, self.items):
            if units[place] > stream.points[place].level:
                return False
        for place in range(self.items):
            point = stream.points + place
            if place >= self.retailers:
                point.level -= units[place]
            elif units[place]:
                stream.out_of_memory |= not expect(point, units[place], now + point.lead_time)
        return True
