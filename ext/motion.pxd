# One level of the two recursions for an item that falls by demands and meets opportunities.
#
# A table has a row for each level and a column for each Erlang phase.

from libc.math cimport expm1, log1p
from libc.stdint cimport int64_t
from vectors cimport LONG_VECTOR, dot

cdef struct Motion:
    double rate  # of demands
    double clock  # rate of phase changes; 0 without opportunities
    int64_t phases
    int64_t count  # of demand sizes
    const int64_t* sizes  # ascending
    const double* chances
    const double* at_least  # the chance of each size or more, then 0
    const double* backwards  # `chances`, the last first; NULL unless the sizes are a long run
    double stay  # mean time to the next event
    double tick  # chance that the next event is a phase change
    double escape  # chance of a demand before a whole round of phases


cdef inline Motion make_motion(steps, double opportunity_rate, int64_t phases):
    """It points into the arrays of `steps`."""
    cdef const int64_t[::1] sizes = steps.sizes
    cdef const double[::1] chances = steps.chances, at_least = steps.at_least, backwards
    cdef double rate = steps.rate
    cdef Motion motion
    motion.rate, motion.backwards = rate, NULL
    if LONG_VECTOR <= sizes.shape[0] == sizes[sizes.shape[0] - 1] - sizes[0] + 1:
        backwards = steps.backwards
        motion.backwards = &backwards[0]
    motion.clock = opportunity_rate * phases
    motion.phases = phases
    motion.count = sizes.shape[0]
    motion.sizes = &sizes[0]
    motion.chances = &chances[0]
    motion.at_least = &at_least[0]
    motion.stay = 1 / (rate + motion.clock)
    motion.tick = motion.clock * motion.stay
    motion.escape = -expm1(-phases * log1p(rate / motion.clock)) if motion.clock > 0 else 1
    return motion


cdef inline int64_t add_lower_rows(
    const Motion* motion, const double* row, int64_t reach, double* total
) noexcept nogil:
    """Set total to the chance-weighted sum of the rows up to `reach` before this one.

    Returns the number of sizes within reach.
    """
    cdef int64_t term = 0, phase, phases = motion.phases
    cdef const double* source
    cdef double value = 0, other = 0
    if phases == 1 and motion.backwards != NULL:
        term = min(max(reach - motion.sizes[0] + 1, 0), motion.count)
        total[0] = dot(
            motion.backwards + motion.count - term, row - motion.sizes[0] - term + 1, term
        )
        return term
    if phases == 1:
        while term + 1 < motion.count and motion.sizes[term + 1] <= reach:
            value += motion.chances[term] * row[-motion.sizes[term]]
            other += motion.chances[term + 1] * row[-motion.sizes[term + 1]]
            term += 2
        if term < motion.count and motion.sizes[term] <= reach:
            value += motion.chances[term] * row[-motion.sizes[term]]
            term += 1
        total[0] = value + other
        return term
    for phase in range(phases):
        total[phase] = 0
    while term < motion.count and motion.sizes[term] <= reach:
        source = row - motion.sizes[term] * phases
        for phase in range(phases):
            total[phase] += motion.chances[term] * source[phase]
        term += 1
    return term


cdef inline double occupy(
    const Motion* motion, double* row, int64_t depth, bint joins, double* arrivals
) noexcept nogil:
    """Fill in the time per cycle spent `depth` below S, from the rows before it.

    Also sets the arrivals at this level in each phase. Returns the time in all phases.
    """
    cdef int64_t phase
    cdef double time = 0, total = 0
    add_lower_rows(motion, row, depth, arrivals)
    for phase in range(motion.phases):
        arrivals[phase] *= motion.rate
    if depth == 0:
        arrivals[0] = 1
    for phase in range(motion.phases):
        time = arrivals[phase] * motion.stay + motion.tick * time
        if time < 1e-290:  # subnormal numbers are very slow
            time = 0
        row[phase] = time
        total += time
    if not joins and motion.clock > 0:
        time /= motion.escape
        for phase in range(motion.phases):
            time *= motion.tick
            row[phase] += time
            total += time
    return total


cdef inline void value_if_joining(
    const Motion* motion, const double* table, int64_t level, double excess, double* values
) noexcept nogil:
    """The cost until the next order, at `excess` a unit of time, if it takes an opportunity here.

    `table` holds the values on arrival at lower levels; its row 0 stands for all below it too.
    """
    cdef int64_t phase
    cdef int64_t used = add_lower_rows(motion, table + level * motion.phases, level - 1, values)
    cdef double value = 0
    for phase in range(motion.phases - 1, -1, -1):
        value = motion.tick * value + motion.stay * (
            excess + motion.rate * (values[phase] + motion.at_least[used] * table[phase])
        )
        values[phase] = value


cdef inline void pass_up_opportunities(const Motion* motion, double* values) noexcept nogil:
    """Turn the result of value_if_joining into the values of letting opportunities go by."""
    cdef int64_t phase
    cdef double value = values[0] / motion.escape
    for phase in range(motion.phases - 1, -1, -1):
        value *= motion.tick
        values[phase] += value
