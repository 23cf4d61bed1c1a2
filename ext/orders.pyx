"""The best order from every state of a box, with no list of actions.

Along one axis, w ← min(w, a + the running minimum of w from above). After one such pass for each
axis, w is the cheapest way to raise any set of items to any levels. States are numbered in
lexicographic order, and a place is a height above the bottom of the box.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

cdef enum:
    TILE = 512  # columns whose running minima stay in the nearest cache
    STATES_BETWEEN_CHECKS = 1 << 22


cdef void pass_along_row(
    const double* values, double* offers, int32_t* targets, int64_t start, int64_t length,
    double major, double minor,
) noexcept nogil:
    """The first pass, which also sets the offers up."""
    cdef double least = INFINITY
    cdef int64_t state, best = start + length - 1
    for state in range(start + length - 1, start - 1, -1):
        offers[state], targets[state] = least + major + minor, <int32_t>best
        if values[state] <= least:
            least, best = values[state], state


cdef void pass_across_rows(
    const double* values, double* offers, int32_t* targets, int64_t start, int64_t width,
    int64_t extent, int64_t stride, double major, double minor,
) noexcept nogil:
    cdef double least[TILE]
    cdef int32_t best[TILE]
    cdef int64_t _, column, state
    cdef double offer, as_it_is, raised
    for column in range(width):
        least[column] = INFINITY
    start += extent * stride
    for _ in range(extent):
        start -= stride
        for column in range(width):
            state = start + column
            offer, as_it_is, raised = offers[state], values[state] + major, least[column] + minor
            if raised < offer:
                offers[state], targets[state] = raised, best[column]
            elif offer <= least[column]:
                least[column], best[column] = offer, targets[state]
            if as_it_is < least[column]:
                least[column], best[column] = as_it_is, <int32_t>state


def best_orders(
    const double[::1] values,
    double[::1] offers,
    int32_t[::1] targets,
    const int64_t[::1] extents,
    double major,
    const double[::1] minors,
    int threads,
):
    """Fill in each state's cheapest order, with the value after it, and that order's target.

    No order is empty, so the top of the box gets an infinite offer.
    """
    cdef int64_t axis = extents.shape[0] - 1, stride = extents[axis], count = values.shape[0]
    cdef int64_t job, jobs = count // stride, first = 0, last, tiles, start, spent = 0
    with nogil:
        while first < jobs:
            last = min(first + STATES_BETWEEN_CHECKS // stride + threads, jobs)
            for job in prange(first, last, num_threads=threads, schedule="static"):
                pass_along_row(
                    &values[0], &offers[0], &targets[0], job * stride, stride, major, minors[axis]
                )
            first = last
            spend(&spent, STATES_BETWEEN_CHECKS)
        for axis in range(extents.shape[0] - 2, -1, -1):
            tiles = (stride + TILE - 1) // TILE
            first, jobs = 0, count // (stride * extents[axis]) * tiles
            while first < jobs:
                last = first + STATES_BETWEEN_CHECKS // (min(stride, TILE) * extents[axis])
                last = min(last + threads, jobs)
                for job in prange(first, last, num_threads=threads, schedule="static"):
                    start = job // tiles * stride * extents[axis] + job % tiles * TILE
                    pass_across_rows(
                        &values[0], &offers[0], &targets[0], start,
                        min(stride - job % tiles * TILE, TILE),
                        extents[axis], stride, major, minors[axis],
                    )
                first = last
                spend(&spent, STATES_BETWEEN_CHECKS)
            stride *= extents[axis]


def number_targets(int32_t[::1] choices, int32_t[::1] scratch):
    """Number the targets in `choices` from 0. Returns the state that each number stands for."""
    cdef int64_t state, spent = 0
    cdef int32_t target, number = -1, count = 0, previous = -1
    cdef int32_t[::1] states
    with nogil:
        memset(&scratch[0], 0, scratch.shape[0] * sizeof(int32_t))
        for state in range(choices.shape[0]):
            target = choices[state]
            if target >= 0:
                if target != previous:
                    if scratch[target] == 0:
                        count += 1
                        scratch[target] = count
                    previous, number = target, scratch[target] - 1
                choices[state] = number
            spend(&spent, 1)
    found = np.empty(count, np.int32)
    states = found
    with nogil:
        for state in range(scratch.shape[0]):
            if scratch[state]:
                states[scratch[state] - 1] = <int32_t>state
    return found.astype(np.intp)


def tally_orders(
    const int32_t[::1] choices,
    const int32_t[:, ::1] places_after,
    const int64_t[::1] extents,
    const double[::1] weights=None,
):
    """For each axis, the orders that include it: by the place after, and by the places risen.

    `places_after` has a row for each numbered target. Without `weights`, each order that differs
    from the one before it counts 1, which is enough to tell the places that are ordered up to.
    """
    cdef int64_t start = 0, state, axis, after, inner = extents.shape[0] - 1, spent = 0
    cdef bint weighted = weights is not None
    cdef double weight = 1
    cdef int32_t previous
    cdef int64_t[::1] places = np.zeros(inner + 1, np.int64)
    found = np.zeros((inner + 1, 2, np.max(extents)))
    cdef double[:, :, ::1] sums = found
    with nogil:
        while start < choices.shape[0]:
            previous = -1
            for state in range(start, start + extents[inner]):
                if weighted:
                    weight = weights[state]
                if weight == 0 or choices[state] < 0 or choices[state] == previous:
                    continue
                previous, places[inner] = -1 if weighted else choices[state], state - start
                for axis in range(inner + 1):
                    after = places_after[choices[state], axis]
                    if after != places[axis]:
                        sums[axis, 0, after] += weight
                        sums[axis, 1, after - places[axis]] += weight
            start += extents[inner]
            for axis in range(inner - 1, -1, -1):
                places[axis] += 1
                if places[axis] < extents[axis]:
                    break
                places[axis] = 0
            spend(&spent, extents[inner])
    return found
