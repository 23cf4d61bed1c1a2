"""The cheapest way for one item's cycle to last, when each period's survival has an entropy price.

With weights w and prices T it minimises Σ wₙ pₙ (eₙ + Tₙ log pₙ) over 1 ≥ p₁ ≥ p₂ ≥ ... ≥ 0.
Periods whose own best p would rise are pooled, as in isotonic regression.
"""

import numpy as np

from interrupt cimport spend
from libc.math cimport INFINITY, exp
from libc.stdint cimport int64_t


def cheapest_survival(
    const double[:, ::1] costs, double gain, const double[::1] weights, const double[::1] prices
):
    """Over the rows, with e = costs − gain and p₀ = 1: the least total, and its Σ wp."""
    cdef int64_t row, period, count, block, spent = 0
    cdef double[:, ::1] blocks = np.empty((costs.shape[1], 3))  # sums of we, wT and w
    cdef double excess, price, weight, total, length, log_chance, least = INFINITY, its_length = 0
    with nogil:
        for row in range(costs.shape[0]):
            count = 0
            for period in range(1, costs.shape[1]):
                weight = weights[period]
                excess, price = weight * (costs[row, period] - gain), weight * prices[period]
                while count and excess * blocks[count - 1, 1] < blocks[count - 1, 0] * price:
                    count -= 1
                    excess += blocks[count, 0]
                    price += blocks[count, 1]
                    weight += blocks[count, 2]
                blocks[count, 0], blocks[count, 1], blocks[count, 2] = excess, price, weight
                count += 1
            total, length = weights[0] * (costs[row, 0] - gain), weights[0]
            for block in range(count):
                log_chance = min(-1 - blocks[block, 0] / blocks[block, 1], 0.0)
                if log_chance < -700:
                    break
                weight = exp(log_chance)
                total += weight * (blocks[block, 0] + blocks[block, 1] * log_chance)
                length += weight * blocks[block, 2]
            if total < least:
                least, its_length = total, length
            spend(&spent, 8 * costs.shape[1])
    return least, its_length
