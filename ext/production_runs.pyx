"""Simulation of a retailer whose supplier delivers at the end of each production cycle."""

from libc.stdint cimport int64_t
from stock_point cimport Tally


def run_cycles(
    int64_t[::1] levels,
    const int64_t[:, :, ::1] demands,
    const int64_t[:, ::1] open_periods,
    const int64_t[::1] reorder_points,
    int64_t batch,
    double[:, ::1] tallies,
):
    """Run each replication through its cycles, and add to its tallies.

    `demands` run by replication, cycle and period, and `reorder_points` by period. The run takes
    orders in a cycle's first `open_periods`. Stock is counted before a period's demand.
    """
    cdef int64_t index, cycle, period, level, coming, units
    cdef Tally* tally
    with nogil:
        for index in range(demands.shape[0]):
            level, tally = levels[index], <Tally*>&tallies[index, 0]
            for cycle in range(demands.shape[1]):
                coming = 0
                for period in range(demands.shape[2]):
                    units = reorder_points[period] - level - coming
                    if period < open_periods[index, cycle] and units >= 0:
                        coming += (units // batch + 1) * batch
                    units = demands[index, cycle, period]
                    tally.on_hand_time += max(level, 0)
                    tally.backorder_time += max(-level, 0)
                    tally.ready_time += level > 0
                    tally.demanded += units
                    tally.short += units - min(max(level, 0), units)
                    level -= units
                if coming:
                    tally.orders += 1
                    tally.triggers += 1
                    tally.deliveries += 1
                    tally.in_time += level >= 0
                    tally.bought += coming
                    level += coming
            levels[index] = level
