"""A step of value iteration under lost sales, with no matrix.

Values run by the orders under way, the next first, and last by the stock on hand. Only states whose
position fits a row are used. With V the values of the next period at given later orders,

    W(x, q) = E V((x − D)⁺ + q) = W(x − 1, q + 1) + P(D ≥ x) (V(q) − V(q + 1))

so each pair of a state and an order takes one multiplication.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from vectors cimport add_scaled

cdef enum:
    BLOCKS_AT_ONCE = 256

cdef struct Step:
    const double* values
    double* better
    int32_t* units  # NULL if they are not wanted
    const double* costs  # of a period, by the stock at its start
    const double* tails  # P(D >= x)
    double order_cost
    int64_t width, sizes, middles  # places for the stock; for an order; for all but the next


cdef inline void offer(
    Step job, int64_t row, int64_t count, const double* worth, int32_t units
) noexcept nogil:
    cdef int64_t stock
    cdef double* best = job.better + row * job.width
    cdef double fixed = job.order_cost if units else 0, value
    if job.units == NULL:
        for stock in range(count):
            value = worth[stock] + fixed
            best[stock] = value if value < best[stock] else best[stock]
        return
    for stock in range(count):
        value = worth[stock] + fixed
        if value < best[stock] - 1e-12 * abs(value):
            best[stock], job.units[row * job.width + stock] = value, units


cdef void one_block(Step job, int64_t middle, int64_t room, double* worth) noexcept nogil:
    """All states that share the orders after the next, which leave `room` places."""
    cdef int64_t units, coming, stock, count
    cdef const double* later
    cdef double* best
    for coming in range(min(job.sizes, room)):
        best = job.better + (coming * job.middles + middle) * job.width
        for stock in range(room - coming):
            best[stock] = INFINITY
    for units in range(min(job.sizes, room)):
        later, count = job.values + (middle * job.sizes + units) * job.width, room - units
        for coming in range(count - 1, -1, -1):
            worth[coming] = later[coming]
            if coming + 1 < count:
                add_scaled(
                    worth + coming + 1, count - coming - 1, job.tails + 1,
                    later[coming] - later[coming + 1],
                )
            if coming < job.sizes:
                offer(job, coming * job.middles + middle, count - coming, worth + coming, units)
    for coming in range(min(job.sizes, room)):
        best = job.better + (coming * job.middles + middle) * job.width
        add_scaled(best, room - coming, job.costs, 1)


cdef void next_period(Step job, double* worth) noexcept nogil:
    """With a lead time of one period, the order in hand is the next to come."""
    cdef int64_t units, count = job.width
    for units in range(count):
        job.better[units] = INFINITY
    for units in range(count - 1, -1, -1):
        worth[units] = job.values[units]
        if units + 1 < count:
            add_scaled(
                worth + units + 1, count - units - 1, job.tails + 1,
                job.values[units] - job.values[units + 1],
            )
        if units < job.sizes:
            offer(job, 0, count - units, worth + units, units)
    add_scaled(job.better, count, job.costs, 1)


def step(
    const double[::1] values,
    double[::1] better,
    int32_t[::1] units,
    const double[::1] costs,
    const double[::1] tails,
    double order_cost,
    int64_t sizes,
    const int64_t[::1] rooms,
    int threads,
):
    """`rooms` has what each choice of the later orders leaves; none at a lead time of 1."""
    cdef Step job = Step(
        &values[0], &better[0], NULL, &costs[0], &tails[0], order_cost, costs.shape[0], sizes,
        rooms.shape[0],
    )
    cdef int64_t middle, first = 0, last, spent = 0
    cdef double[:, ::1] worth = np.empty((min(max(job.middles, 1), BLOCKS_AT_ONCE), job.width + 16))
    if units is not None:
        job.units = &units[0]
    with nogil:
        if job.middles == 0:
            next_period(job, &worth[0, 0])
        while first < job.middles:
            last = min(first + BLOCKS_AT_ONCE, job.middles)
            for middle in prange(first, last, num_threads=threads, schedule="dynamic", chunksize=4):
                if rooms[middle] > 0:
                    one_block(job, middle, rooms[middle], &worth[middle - first, 0])
            spend(&spent, (last - first) * sizes * job.width * job.width)
            first = last


def settle(
    double[:, ::1] values, const double[:, ::1] better, const int64_t[::1] rooms, double share
):
    """Move this share of the way to `better`, keeping state 0 at 0.

    `rooms` is by row. Returns the least and the greatest rise, and the largest value.
    """
    cdef int64_t row, stock
    cdef double rise, least = INFINITY, most = -INFINITY, largest = 0
    cdef double shift = better[0, 0] - values[0, 0]
    with nogil:
        for row in range(rooms.shape[0]):
            for stock in range(rooms[row]):
                rise = better[row, stock] - values[row, stock]
                least, most = min(least, rise), max(most, rise)
                values[row, stock] += share * (rise - shift)
                largest = max(largest, abs(values[row, stock]))
    return least, most, largest


def carry(
    const double[:, ::1] law,
    double[:, ::1] after,
    const int32_t[:, ::1] units,
    const int64_t[::1] rooms,
    const double[::1] falls,
    const double[::1] tails,
    int64_t sizes,
    double share,
):
    """The law a period on, for a lead time of two or more, or this `share` of the way there.

    `falls` has the chances of a demand of ..., 2, 1, 0 units. Returns the mass that changed.
    """
    cdef int64_t row, stock, spent = 0, width = law.shape[1], middles = law.shape[0] // sizes
    cdef int64_t coming, middle
    cdef double mass, moved = 0
    cdef double* target
    with nogil:
        for row in range(law.shape[0]):
            for stock in range(rooms[row]):
                after[row, stock] = (1 - share) * law[row, stock]
        for coming in range(sizes):
            for middle in range(middles):
                row = coming * middles + middle
                for stock in range(rooms[row]):
                    mass = share * law[row, stock]
                    if mass > 0:
                        target = &after[middle * sizes + units[row, stock], coming]
                        target[0] += mass * tails[stock]
                        add_scaled(target + 1, stock, &falls[0] + width - stock, mass)
                spend(&spent, width * width)
        for row in range(law.shape[0]):
            for stock in range(rooms[row]):
                moved += abs(after[row, stock] - law[row, stock])
    return moved
