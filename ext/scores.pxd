# The sums of a look-ahead rule, less their thresholds. They are whole, so their order is no matter.

from libc.stdint cimport int32_t, int64_t

cdef enum:
    HORIZONS = 4


cdef inline void move_scores(
    int64_t* sums, const int32_t* scores, int64_t old, int64_t new
) noexcept nogil:
    cdef int horizon
    for horizon in range(HORIZONS):
        sums[horizon] += scores[HORIZONS * new + horizon] - scores[HORIZONS * old + horizon]


cdef inline bint all_reached(const int64_t* sums) noexcept nogil:
    return (sums[0] | sums[1] | sums[2] | sums[3]) >= 0
