"""One item's order cycle under given levels: where it spends its time, and its relative values."""

import numpy as np

from interrupt cimport spend
from libc.stdint cimport int64_t
from motion cimport Motion, make_motion, occupy, pass_up_opportunities, value_if_joining


def occupancy(steps, double opportunity_rate, int64_t joins_from, double[:, ::1] times):
    """Fill in the time per cycle by depth below S and phase."""
    cdef Motion motion = make_motion(
        steps.rate, steps.sizes, steps.chances, steps.at_least, opportunity_rate, times.shape[1]
    )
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
    cdef Motion motion = make_motion(
        steps.rate, steps.sizes, steps.chances, steps.at_least, opportunity_rate, values.shape[1]
    )
    cdef int64_t level, spent = 0
    with nogil:
        for level in range(1, values.shape[0]):
            value_if_joining(&motion, &values[0, 0], level, excess[level], &values[level, 0])
            if level > joins_to:
                pass_up_opportunities(&motion, &values[level, 0])
            spend(&spent, (motion.count + 8) * motion.phases)
