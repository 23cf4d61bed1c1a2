"""Lot sizing for known demands."""

import numpy as np

from interrupt cimport spend
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t


def cheapest_lots(
    const double[::1] demands,
    const double[::1] spans,
    const double[::1] fades,
    double order_cost,
    double holding_cost,
    double backorder_cost,
):
    """The order at each demand, all of which are above 0. An infinite backorder_cost bars waiting.

    From one demand to the next, or to the end, pass `spans` discounted periods, and money keeps
    `fades` of its worth. This is Zangwill's recursion. Neither a lot's end nor the time of its
    order moves later when an earlier demand is added, which limits each search to about one lot.
    """
    cdef int64_t count = demands.shape[0], first, other, end, spent = 0
    cdef double[::1] from_empty = np.zeros(count + 1), from_order = np.zeros(count + 1)
    cdef int64_t[::1] ends = np.full(count + 1, count, np.int64)
    cdef int64_t[::1] times = np.full(count + 1, count, np.int64)  # `count` is never
    cdef double[::1] orders = np.zeros(count + 1)
    cdef double cost, fade, span, units, least
    with nogil:
        for first in range(count - 1, -1, -1):
            cost, fade, span, least = order_cost, 1, 0, INFINITY
            for other in range(first, ends[first + 1]):
                cost += holding_cost * demands[other] * span
                span += fade * spans[other]
                fade *= fades[other]
                if cost + fade * from_empty[other + 1] < least:
                    least, ends[first] = cost + fade * from_empty[other + 1], other + 1
            from_order[first], times[first] = least, first
            cost, fade, units = 0, 1, 0
            for other in range(first, times[first + 1]):
                units += demands[other]
                cost += backorder_cost * units * fade * spans[other]
                fade *= fades[other]
                if cost + fade * from_order[other + 1] < least:
                    least, times[first] = cost + fade * from_order[other + 1], other + 1
            from_empty[first] = least
            spend(&spent, 2 + ends[first + 1] + times[first + 1] - 2 * first)
        first = 0
        while first < count:
            end = ends[times[first]]
            for other in range(first, end):
                orders[times[first]] += demands[other]
            first = end
    return np.asarray(orders[:count])


def silver_meal_lots(
    const double[::1] demands, double order_cost, double holding_cost, double rounding
):
    """Each lot starts at a demand, and grows until its cost for each period would rise."""
    cdef double[::1] orders = np.zeros(demands.shape[0])
    cdef int64_t period, first = -1
    cdef double cost = 0, more
    with nogil:
        for period in range(demands.shape[0]):
            if demands[period] == 0:
                continue
            more = holding_cost * demands[period] * (period - first)
            if first < 0 or more * (period - first) > cost * (1 + rounding):
                first, cost = period, order_cost
            else:
                cost += more
            orders[first] += demands[period]
    return np.asarray(orders)


def walk(
    const double[::1] demands, const double[:, ::1] rules, double stock, double rounding
):
    """For each period the stock before the order, after it, and at the end.

    A rule is a quantity, or s and S. What is within `rounding` of 0 or of s counts as that, as a
    share of the largest stock so far.
    """
    cdef double[:, ::1] stocks = np.empty((3, demands.shape[0]))
    cdef int64_t period
    cdef double size = fabs(stock)
    with nogil:
        for period in range(demands.shape[0]):
            stocks[0, period] = stock
            if rules.shape[1] == 1:
                stock += rules[period, 0]
            elif stock <= rules[period, 0] + rounding * size:
                stock = rules[period, 1]
            size = max(size, fabs(stock))
            stocks[1, period] = stock
            stock -= demands[period]
            if fabs(stock) <= rounding * size:
                stock = 0
            size = max(size, fabs(stock))
            stocks[2, period] = stock
    return np.asarray(stocks)
