"""The multiples of a cyclic policy for constant demand: Goyal's enumeration, and Nilsson's rule.

With aᵢ the order cost and ηᵢ the holding cost times the demand, the multiples k cost
√(2 (A + Σ aᵢ / kᵢ) Σ kᵢ ηᵢ) at their best period.
"""

import numpy as np

from interrupt cimport spend
from libc.math cimport INFINITY, ceil, sqrt
from libc.stdint cimport int64_t

cdef double STRICTLY = 1 - 1e-14


cdef (double, double) sums_of(
    double major, const double[::1] minors, const double[::1] holding, const int64_t[::1] multiples
) noexcept nogil:
    """A + Σ aᵢ / kᵢ, and Σ kᵢ ηᵢ."""
    cdef double weight = 0
    cdef int64_t item
    for item in range(minors.shape[0]):
        major += minors[item] / multiples[item]
        weight += holding[item] * multiples[item]
    return major, weight


cdef inline void play(int64_t* winners, const double* changes, int64_t node) noexcept nogil:
    cdef int64_t left = winners[2 * node], right = winners[2 * node + 1]
    winners[node] = left if changes[left] >= changes[right] else right


def enumerate_periods(
    double major, const double[::1] minors, const double[::1] holding, int64_t pinned, double best
):
    """The best multiples that cost less than `best`, or None. The item `pinned`, if any, has 1.

    The period falls from its highest possible value, through every point where an item's best
    multiple changes, until a bound shows that no shorter one can win.
    """
    cdef int64_t item, first, node, count = minors.shape[0], steps = 0, behind = 0, spent = 0
    cdef int64_t[:, ::1] room = np.zeros((5, count), np.int64)
    cdef int64_t[::1] multiples = room[0], found = room[1]
    cdef int64_t* stale = &room[2, 0]  # the `behind` items whose multiple is not that in `found`
    cdef int64_t* winners = &room[3, 0]  # a tournament, whose node 1 has the item to change next
    cdef double[::1] changes = np.zeros(count)
    cdef double ratio, alone = 0, weight = 0, ordering = major, always = major, period
    with nogil:
        for item in range(count):
            weight += holding[item]
            ordering += minors[item]
            if item == pinned:
                always += minors[item]
            else:
                alone += sqrt(2 * minors[item] * holding[item])
        period = sqrt(2 * ordering / weight)
        for item in range(count):
            multiples[item], stale[item], winners[count + item] = 1, item, item
            if item != pinned:
                ratio = 2 * minors[item] / holding[item]
                multiples[item] = max(<int64_t>ceil(sqrt(0.25 + ratio / period**2) - 0.5), 1)
                changes[item] = sqrt(ratio / multiples[item] / (multiples[item] + 1))
        behind = count
        for node in range(count - 1, 0, -1):
            play(winners, &changes[0], node)
        # Van Eijs's bound on the period, and that from each item's cost alone.
        while best > alone and period >= max(2 * always / best, always / (best - alone)):
            if steps % count == 0:  # before rounding can build up in the running sums
                ordering, weight = sums_of(major, minors, holding, multiples)
            if sqrt(2 * ordering * weight) < best * STRICTLY:
                best = sqrt(2 * ordering * weight)
                for item in range(behind):
                    found[stale[item]] = multiples[stale[item]]
                behind = 0
            first, steps = winners[1], steps + 1
            if found[first] == multiples[first]:
                stale[behind], behind = first, behind + 1
            period = changes[first]
            ordering -= minors[first] / multiples[first] / (multiples[first] + 1)
            weight += holding[first]
            multiples[first] += 1
            changes[first] = period * sqrt((multiples[first] - 1.0) / (multiples[first] + 1))
            node = (count + first) >> 1
            while node:
                play(winners, &changes[0], node)
                node >>= 1
            spend(&spent, 64)
    return np.array(found) if found[0] else None


cdef void fill_quotients(
    double major,
    const double[::1] minors,
    const double[::1] holding,
    const int64_t[::1] multiples,
    double[::1] quotients,
) noexcept nogil:
    """Each item's ordering cost over its holding cost, at the best period."""
    cdef double weight
    cdef int64_t item
    major, weight = sums_of(major, minors, holding, multiples)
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
    cdef double ordering, weight, cost, best = INFINITY
    cdef bint together = True
    steps = []
    while True:
        spend(&spent, 64 * count)
        ordering, weight = sums_of(major, minors, holding, trial)
        cost = sqrt(2 * ordering * weight)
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
