"""One item's order cycle under given levels: where it spends its time, and its relative values."""

import numpy as np

from interrupt cimport spend
from libc.math cimport fabs
from libc.stdint cimport int64_t
from motion cimport Motion, make_motion, occupy, pass_up_opportunities, value_if_joining
from vectors cimport add_scaled, dot, sum_of


def occupancy(steps, double opportunity_rate, int64_t joins_from, double[:, ::1] times):
    """Fill in the time per cycle by depth below S and phase."""
    cdef Motion motion = make_motion(steps, opportunity_rate, times.shape[1])
    cdef double[::1] arrivals = np.empty(motion.phases)
    cdef int64_t depth, spent = 0
    with nogil:
        for depth in range(times.shape[0]):
            occupy(&motion, &times[depth, 0], depth, depth >= joins_from, &arrivals[0])
            spend(&spent, (motion.count + 8) * motion.phases)


def costs_to_order(
    steps,
    double opportunity_rate,
    int64_t joins_to,
    const double[::1] excess,
    double[:, ::1] values,
):
    """Fill in the cost until the next order, by height above s and phase.

    Row 0 of `values` holds the cost of triggering; `excess` is the cost rate less the gain.
    """
    cdef Motion motion = make_motion(steps, opportunity_rate, values.shape[1])
    cdef int64_t level, spent = 0
    with nogil:
        for level in range(1, values.shape[0]):
            value_if_joining(&motion, &values[0, 0], level, excess[level], &values[level, 0])
            if level > joins_to:
                pass_up_opportunities(&motion, &values[level, 0])
            spend(&spent, (motion.count + 8) * motion.phases)


def carry_on(
    const double[::1] falls,
    const int64_t[::1] places,
    const double[::1] costs,
    const double[::1] orders,
    double kept,
    double settled,
    double[:, ::1] found,
):
    """Carry the law of one position from review to review, until it settles or no longer counts.

    `falls` is a period's demand, the largest first. The other arrays run over the positions before
    a decision, and then the start; `places` says where each leads. A row of `found` gets a review's
    discounted cost and its chance of an order. Returns the rows used, or 0 if they ran out.
    """
    cdef int64_t before = places.shape[0], count = before - falls.shape[0], spent = 0
    cdef int64_t review, place
    cdef double[::1] arriving = np.eye(1, before, before - 1)[0]
    cdef double[::1] law = np.zeros(count), last = np.zeros(count)
    cdef double weight = 1, change, mass
    for review in range(found.shape[0]):
        with nogil:
            found[review, 0] = weight * dot(&arriving[0], &costs[0], before)
            found[review, 1] = dot(&arriving[0], &orders[0], before)
            for place in range(before):
                law[places[place]] += arriving[place]
                arriving[place] = 0
            change, mass = 0, sum_of(&law[0], count)
            for place in range(count):
                change += fabs(law[place] - last[place])
                if law[place] > 1e-100:
                    add_scaled(&arriving[place], falls.shape[0], &falls[0], law[place] / mass)
                last[place], law[place] = law[place], 0
                spend(&spent, falls.shape[0])
            change += fabs(found[review, 1] - found[review - 1, 1]) if review else 1
        if review > 1 and weight * change < settled:
            return review + 1
        weight *= kept
    return 0


def trigger_rate(steps, double opportunity_rate, int64_t keep, int64_t span):
    """Under Poisson opportunities."""
    cdef double[:, ::1] times = np.empty((span, 1))
    occupancy(steps, opportunity_rate, keep, times)
    cdef const int64_t[::1] sizes = steps.sizes
    cdef const double[::1] at_least = steps.at_least
    cdef int64_t height, term = 0
    cdef double triggers = 0
    for height in range(1, span + 1):
        while term < sizes.shape[0] and sizes[term] < height:
            term += 1
        triggers += times[span - height, 0] * at_least[term]
    return steps.rate * triggers / sum_of(&times[0, 0], span)


def terms(steps, double opportunity_rate, int64_t joins_to, const double[::1] rates, double minor):
    """Under Poisson opportunities, with G from s to S in `rates`.

    Returns the trigger rate; the mean value of an opportunity at no major cost, and its slope; and
    the cost at no major cost.
    """
    cdef Motion motion = make_motion(steps, opportunity_rate, 1)
    cdef int64_t span = rates.shape[0] - 1, level, term = 0, major, spent = 0
    cdef double[::1] work = np.empty(2 * span + 1)
    cdef double* times = &work[0]
    cdef double* values = &work[span]
    cdef double arrivals, time = 0, cost = minor, triggers = 0, excess
    cdef double worth[2]
    with nogil:
        for level in range(span):
            time += occupy(&motion, times + level, level, level >= span - joins_to, &arrivals)
            cost += times[level] * rates[span - level]
            spend(&spent, motion.count + 8)
        for level in range(1, span + 1):
            while term < motion.count and motion.sizes[term] < level:
                term += 1
            triggers += motion.rate * times[span - level] * motion.at_least[term] / time
        for major in range(2):
            values[0], worth[major] = major, 0
            for level in range(1, joins_to + 1):
                excess = -triggers if major else rates[level] - cost / time
                value_if_joining(&motion, values, level, excess, values + level)
                worth[major] += times[span - level] * values[level] / time
                spend(&spent, motion.count + 8)
    return triggers, worth[0], worth[1], cost / time
