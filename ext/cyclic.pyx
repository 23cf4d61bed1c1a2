"""The multiples of a cyclic policy for constant demand: Goyal's enumeration, and Nilsson's rule.

With aᵢ the order cost and ηᵢ the holding cost times the demand, the multiples k cost
√(2 (A + Σ aᵢ / kᵢ) Σ kᵢ ηᵢ) at their best period.
"""

import numpy as np

from interrupt cimport spend
from libc.math cimport INFINITY, ceil, sqrt
from libc.stdint cimport int64_t

cdef double STRICTLY = 1 - 1e-14


cdef double cost_of(
    double major, const double[::1] minors, const double[::1] holding, const int64_t[::1] multiples
) noexcept nogil:
    cdef double weight = 0
    cdef int64_t item
    for item in range(minors.shape[0]):
        major += minors[item] / multiples[item]
        weight += holding[item] * multiples[item]
    return sqrt(2 * major * weight)


def enumerate_periods(
    double major, const double[::1] minors, const double[::1] holding, int64_t pinned, double best
):
    """The best multiples that cost less than `best`, or None. The item `pinned`, if any, has 1.

    The period falls from its highest possible value, through every point where an item's best
    multiple changes, until a bound shows that no shorter one can win.
    """
    cdef int64_t item, first, count = minors.shape[0], spent = 0
    cdef int64_t[::1] multiples = np.ones(count, np.int64), found = np.zeros(count, np.int64)
    cdef double[::1] changes = np.zeros(count)
    cdef double cost, ratio, alone = 0, weight = 0, always = major, period
    with nogil:
        for item in range(count):
            weight += holding[item]
            if item == pinned:
                always += minors[item]
            else:
                alone += sqrt(2 * minors[item] * holding[item])
        period = cost_of(major, minors, holding, multiples) / weight
        for item in range(count):
            if item != pinned:
                ratio = 2 * minors[item] / holding[item]
                multiples[item] = max(<int64_t>ceil(sqrt(0.25 + ratio / period**2) - 0.5), 1)
                changes[item] = sqrt(ratio / multiples[item] / (multiples[item] + 1))
        # Van Eijs's bound on the period, and that from each item's cost alone.
        while best > alone and period >= max(2 * always / best, always / (best - alone)):
            cost = cost_of(major, minors, holding, multiples)
            if cost < best * STRICTLY:
                best = cost
                found[:] = multiples
            first = 0
            for item in range(count):
                if changes[item] > changes[first]:
                    first = item
            period = changes[first]
            multiples[first] += 1
            changes[first] = period * sqrt((multiples[first] - 1.0) / (multiples[first] + 1))
            spend(&spent, 16 * count)
    return np.asarray(found) if found[0] else None


cdef void fill_quotients(
    double major,
    const double[::1] minors,
    const double[::1] holding,
    const int64_t[::1] multiples,
    double[::1] quotients,
) noexcept nogil:
    """Each item's ordering cost over its holding cost, at the best period."""
    cdef double weight = 0
    cdef int64_t item
    for item in range(minors.shape[0]):
        major += minors[item] / multiples[item]
        weight += holding[item] * multiples[item]
    for item in range(minors.shape[0]):
        quotients[item] = weight / major * minors[item] / holding[item] / multiples[item]
        quotients[item] /= multiples[item]


def balance_quotients(
    double major, const double[::1] minors, const double[::1] holding, double threshold
):
    """Nilsson's heuristic. Returns the multiples, their cost and their quotients at each step."""
    cdef int64_t item, chosen, step, count = minors.shape[0], spent = 0
    cdef int64_t[::1] multiples = np.ones(count, np.int64), trial = np.ones(count, np.int64)
    cdef double[::1] quotients = np.empty(count), distances = np.empty(count)
    cdef double cost, best = INFINITY
    cdef bint together = True
    steps = []
    while True:
        spend(&spent, 64 * count)
        cost = cost_of(major, minors, holding, trial)
        if cost < best * STRICTLY:
            best = cost
            multiples[:] = trial
            fill_quotients(major, minors, holding, multiples, quotients)
            steps.append((multiples.copy(), best, quotients.copy()))
            for item in range(count):
                distances[item] = max(quotients[item], 1 / quotients[item])
                if quotients[item] < 1 and multiples[item] == 1:
                    distances[item] = 0
        else:
            together = False
        trial[:] = multiples
        chosen = 0
        for item in range(count):
            trial[item] += together and quotients[item] > threshold
            if distances[item] > distances[chosen]:
                chosen = item
        if not together:
            if distances[chosen] == 0:
                return steps
            step = 1 if quotients[chosen] > 1 else -1
            trial[chosen], distances[chosen] = max(trial[chosen] + step, 1), 0
