"""The law of compound Poisson demand over a span of time."""

import numpy as np

from interrupt cimport spend
from libc.math cimport exp, expm1, log
from libc.stdint cimport int64_t
from vectors cimport add_scaled

cdef double RESCALE_AT = 1e200


def poisson(double mean, int64_t first, double[::1] weights):
    """Fill in weights in proportion to the Poisson law, outward from 1 at its mode."""
    cdef int64_t index, mode = <int64_t>mean - first, spent = 0
    with nogil:
        weights[mode] = 1
        for index in range(mode + 1, weights.shape[0]):
            weights[index] = weights[index - 1] * (mean / (first + index))
            spend(&spent, 8)
        for index in range(mode, 0, -1):
            weights[index - 1] = weights[index] * ((first + index) / mean)
            spend(&spent, 8)


def panjer(
    double customers,
    const int64_t[::1] sizes,
    const double[::1] chances,
    double negligible,
    double[::1] weights,
):
    """Panjer's recursion, scaled because exp(-customers) underflows.

    Fills in weights in proportion to the law from 0 up, and returns how many matter.
    """
    cdef double[::1] factors = customers * np.multiply(sizes, chances)
    cdef double mean = np.sum(factors), total = 1, value
    cdef int64_t largest = sizes[sizes.shape[0] - 1], end = weights.shape[0]
    cdef int64_t units, term, index, first_alive = 0, last_heavy = 0, spent = 0
    with nogil:
        weights[0] = 1
        for units in range(1, end):
            value = 0
            for term in range(sizes.shape[0]):
                if sizes[term] > units:
                    break
                value += factors[term] * weights[units - sizes[term]]
            value /= units
            weights[units] = value
            total += value
            if value > RESCALE_AT:
                for index in range(first_alive, units + 1):
                    weights[index] /= value
                total /= value
                while weights[first_alive] < 1e-290:
                    weights[first_alive] = 0
                    first_alive += 1
            # Past the mean, a weight is at most mean / units times the largest that it builds on.
            if units <= mean or weights[units] * largest * units > negligible * total * (
                units - mean
            ):
                last_heavy = units
            elif units - last_heavy >= largest:
                end = last_heavy + 1
                break
            spend(&spent, sizes.shape[0] + 8)
    return end


def time_at_each_count(
    double customers,
    const int64_t[::1] sizes,
    const double[::1] chances,
    const double[::1] at_end,
    double[::1] shares,
):
    """Fill in weights in proportion to the time in a span with 0, 1, ... units demanded.

    What flows into a count either flows out again or is there `at_end` of the span.
    """
    cdef int64_t units, term, spent = 0
    cdef double value
    with nogil:
        shares[0] = -expm1(-customers)
        for units in range(1, shares.shape[0]):
            value = -at_end[units]
            for term in range(sizes.shape[0]):
                if sizes[term] > units:
                    break
                value += chances[term] * shares[units - sizes[term]]
            shares[units] = max(value, 0.0)
            spend(&spent, sizes.shape[0] + 8)


def counts_by_time(
    double rate,
    const int64_t[::1] sizes,
    const double[::1] chances,
    const double[::1] times,
    double[:, ::1] table,
):
    """Fill in P(D(t) = j), with a row for each time and a column for each j from 0."""
    cdef double[::1] factors = rate * np.multiply(sizes, chances)
    cdef int64_t node, units, term, index, scaled_from, spent = 0
    cdef int64_t width = table.shape[1]
    cdef double value, log_scale, scale
    cdef double* row
    with nogil:
        for node in range(times.shape[0]):
            row, log_scale, scaled_from = &table[node, 0], -rate * times[node], 0
            row[0] = 1
            for units in range(1, width):
                value = 0
                for term in range(sizes.shape[0]):
                    if sizes[term] > units:
                        break
                    value += factors[term] * row[units - sizes[term]]
                value *= times[node] / units
                row[units] = value if value > 1e-250 else 0  # subnormal numbers are very slow
                if value > RESCALE_AT:
                    for index in range(scaled_from, units + 1):
                        row[index] = row[index] / value if row[index] > 1e-50 else 0
                    while row[scaled_from] == 0:
                        scaled_from += 1
                    log_scale += log(value)
                spend(&spent, sizes.shape[0] + 8)
            scale = exp(log_scale) if log_scale > -650 else 0
            for units in range(width):
                row[units] = row[units] * scale if row[units] * scale > 1e-100 else 0


def counts_by_period(
    double moving,
    const int64_t[::1] sizes,
    const double[::1] chances,
    const int64_t[::1] periods,
    double[:, ::1] table,
):
    """The same after each of these numbers of periods, which ascend.

    `moving` is the chance of any demand in a period.
    """
    cdef int64_t width = table.shape[1], node, term, units, done = 0, spent = 0
    cdef double[::1] law = np.eye(1, width)[0], before = np.empty(width)
    with nogil:
        for node in range(periods.shape[0]):
            while done < periods[node]:
                for units in range(width):
                    before[units] = law[units] if law[units] > 1e-100 else 0
                    law[units] = (1 - moving) * before[units]
                for term in range(sizes.shape[0]):
                    units = sizes[term]
                    if units >= width:
                        break
                    add_scaled(&law[units], width - units, &before[0], moving * chances[term])
                    spend(&spent, width)
                done += 1
            table[node, :] = law
