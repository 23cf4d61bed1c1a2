"""Value iteration and the long-run law under lost sales, with no matrix.

A *row* has the states that share their orders under way, by the stock on hand. Rows run by those
orders, the next first, and row r lies between `starts[r]` and `starts[r + 1]`. A *block* has the
rows that share all but the next order, and leads only to the rows that begin with those orders.
With V the values along such a row,

    W(x, q) = E V((x − D)⁺ + q) = W(x − 1, q + 1) + P(D ≥ x) (V(q) − V(q + 1))

so each pair of a state and an order takes one multiplication.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from vectors cimport add_scaled, dot

cdef enum:
    SHARES = 64  # of the blocks between two checks for Ctrl-C, for the threads to divide
    WORK_PER_SHARE = 1 << 20

cdef extern from "lost_sales_lanes.h" nogil:
    enum: LANES
    ctypedef struct Offer:
        const double* later
        const double* tails
        double* best
        double* chosen
        int64_t room, first, sizes
        double order_cost, units
    void offer(const Offer*) noexcept

cdef struct Rows:
    const int64_t* starts
    int64_t sizes, blocks  # places for an order; for all orders but the next

cdef struct Step:
    Rows rows
    const double* values
    double* better
    int32_t* units  # NULL if they are not wanted
    const double* costs  # of a period, by the stock at its start
    const double* tails  # P(D >= x), but 0 for x from -LANES to 0
    double order_cost, gain, share

cdef struct Rises:
    double least, most, largest_value


cdef void improve_block(
    const Step* job, int64_t block, double* best, double* chosen, Rises* found
) noexcept nogil:
    cdef const int64_t* starts = job.rows.starts
    cdef int64_t sizes = job.rows.sizes, first = 0, units, coming, row, stock, state, lane
    cdef double rise, value
    cdef Rises rises = found[0]
    cdef Offer order
    while first < starts[block + 1] - starts[block]:
        for lane in range(sizes * LANES):
            best[lane] = INFINITY
        for units in range(sizes):
            row = block * sizes + units
            order = Offer(
                job.values + starts[row], job.tails, best, chosen, starts[row + 1] - starts[row],
                first, sizes, job.order_cost if units else 0, units,
            )
            if first < order.room:
                offer(&order)
        for coming in range(sizes):
            row = coming * job.rows.blocks + block
            for stock in range(
                max(first - coming, 0), min(first + LANES - coming, starts[row + 1] - starts[row])
            ):
                state, lane = starts[row] + stock, coming * LANES + stock + coming - first
                rise = job.costs[stock] + best[lane] - job.values[state]
                job.better[state] = value = job.values[state] + job.share * (rise - job.gain)
                rises.least, rises.most = min(rises.least, rise), max(rises.most, rise)
                rises.largest_value = max(rises.largest_value, abs(value))
                if chosen:
                    job.units[state] = <int32_t>chosen[lane]
        first += LANES
    found[0] = rises


cdef inline int64_t blocks_in_a_share(Rows rows) noexcept nogil:
    cdef int64_t width = rows.starts[1]
    return max(min(WORK_PER_SHARE // (rows.sizes * width * width), rows.blocks // SHARES), 1)


def step(
    const int64_t[::1] starts,
    int64_t sizes,
    const double[::1] values,
    double[::1] better,
    int32_t[::1] units,
    const double[::1] costs,
    const double[::1] tails,
    double order_cost,
    double gain,
    double share,
    int threads,
):
    """For a lead time of two or more, move this `share` of the way to the next values less `gain`.

    Returns the least and the greatest rise, and the largest value.
    """
    cdef const double[::1] padded = np.hstack([np.zeros(LANES + 1), tails[1:], np.zeros(LANES)])
    cdef Rows rows = Rows(&starts[0], sizes, (starts.shape[0] - 1) // sizes)
    cdef Step job = Step(
        rows, &values[0], &better[0], NULL, &costs[0], &padded[LANES], order_cost, gain, share
    )
    cdef double[:, ::1] best = np.empty((SHARES, sizes * LANES)), chosen = np.empty_like(best)
    cdef double[:, ::1] rises = np.empty((SHARES, 16))  # cache lines apart
    cdef int64_t own, block, first = 0, spent = 0, count = blocks_in_a_share(rows)
    if units is not None:
        job.units = &units[0]
    with nogil:
        for own in range(SHARES):
            rises[own, 0], rises[own, 1], rises[own, 2] = INFINITY, -INFINITY, 0
        while first < rows.blocks:
            for own in prange(SHARES, num_threads=threads, schedule="dynamic"):
                for block in range(
                    first + own * count, min(first + (own + 1) * count, rows.blocks)
                ):
                    improve_block(
                        &job, block, &best[own, 0], &chosen[own, 0] if job.units else NULL,
                        <Rises*>&rises[own, 0],
                    )
            spend(&spent, SHARES * WORK_PER_SHARE)
            first += SHARES * count
    found = np.asarray(rises)
    return found[:, 0].min(), found[:, 1].max(), found[:, 2].max()


def next_period(
    const double[::1] values,
    int32_t[::1] units,
    const double[::1] tails,
    double order_cost,
    int64_t sizes,
):
    """The least W(x, q) with its order cost, for a lead time of one, where q is the new order."""
    cdef int64_t width = values.shape[0], coming, stock, spent = 0
    cdef double[::1] best = np.full(width, np.inf), worth = np.array(values)
    cdef double value, fixed
    with nogil:
        for coming in range(width - 1, -1, -1):
            if coming + 1 < width:
                add_scaled(
                    &worth[coming + 1], width - coming - 1, &tails[1],
                    values[coming] - values[coming + 1],
                )
            fixed = order_cost if coming else 0
            if coming < sizes and units is None:
                for stock in range(width - coming):
                    best[stock] = min(worth[coming + stock] + fixed, best[stock])
            elif coming < sizes:
                for stock in range(width - coming):
                    value = worth[coming + stock] + fixed
                    if value < best[stock] - 1e-12 * abs(value):
                        best[stock], units[stock] = value, coming
            spend(&spent, width)
    return np.asarray(best)


cdef double carry_block(
    Rows rows,
    int64_t block,
    const double* law,
    double* after,
    const int32_t* units,
    const double* no_demand,
    const double* tails,
    double share,
) noexcept nogil:
    cdef int64_t coming, stock, state, row, onward = block * rows.sizes
    cdef double mass, moved = 0
    cdef double* target
    if rows.starts[onward] == rows.starts[onward + rows.sizes]:
        return 0
    for state in range(rows.starts[onward], rows.starts[onward + rows.sizes]):
        after[state] = (1 - share) * law[state]
    for coming in range(rows.sizes):
        row = coming * rows.blocks + block
        if rows.starts[row] == rows.starts[row + 1]:
            break
        for state in range(rows.starts[row], rows.starts[row + 1]):
            mass, stock = share * law[state], state - rows.starts[row]
            if mass > 0:
                target = after + rows.starts[onward + units[state]] + coming
                target[0] += mass * tails[stock]
                add_scaled(target + 1, stock, no_demand + 1 - stock, mass)
    for state in range(rows.starts[onward], rows.starts[onward + rows.sizes]):
        moved += abs(after[state] - law[state])
    return moved


def carry(
    const int64_t[::1] starts,
    int64_t sizes,
    const double[::1] law,
    double[::1] after,
    const int32_t[::1] units,
    const double[::1] falls,
    const double[::1] tails,
    double share,
    int threads,
):
    """The law a period on, for a lead time of two or more, or this `share` of the way there.

    `falls` has the chances of a demand of ..., 2, 1, 0 units. Returns the mass that changed.
    """
    cdef Rows rows = Rows(&starts[0], sizes, (starts.shape[0] - 1) // sizes)
    cdef int64_t own, block, first = 0, spent = 0, count = blocks_in_a_share(rows)
    cdef double[:, ::1] moved = np.zeros((SHARES, 16))  # cache lines apart
    cdef const double* no_demand = &falls[falls.shape[0] - 1]
    with nogil:
        while first < rows.blocks:
            for own in prange(SHARES, num_threads=threads, schedule="dynamic"):
                for block in range(
                    first + own * count, min(first + (own + 1) * count, rows.blocks)
                ):
                    moved[own, 0] += carry_block(
                        rows, block, &law[0], &after[0], &units[0], no_demand, &tails[0], share
                    )
            spend(&spent, SHARES * WORK_PER_SHARE)
            first += SHARES * count
    return np.asarray(moved).sum()


def means(
    const int64_t[::1] starts,
    int64_t sizes,
    const double[::1] values,
    const int32_t[::1] units,
    const double[::1] falls,
    const double[::1] tails,
):
    """The transpose of `carry`: for each state, the mean of these values a period on."""
    cdef int64_t blocks = (starts.shape[0] - 1) // sizes, spent = 0
    cdef int64_t block, coming, row, state, stock
    cdef const double* no_demand = &falls[falls.shape[0] - 1]
    cdef const double* later
    cdef double[::1] found = np.empty(values.shape[0])
    with nogil:
        for block in range(blocks):
            for coming in range(sizes):
                row = coming * blocks + block
                if starts[row] == starts[row + 1]:
                    break
                for state in range(starts[row], starts[row + 1]):
                    stock = state - starts[row]
                    later = &values[starts[block * sizes + units[state]] + coming]
                    found[state] = later[0] * tails[stock]
                    found[state] += dot(later + 1, no_demand + 1 - stock, stock)
                spend(&spent, starts[1] * (starts[row + 1] - starts[row]))
    return np.asarray(found)
