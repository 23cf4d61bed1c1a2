"""One item's decision process, written out row by row for the general solver."""

from interrupt cimport spend
from libc.stdint cimport int32_t, int64_t


def transitions(
    steps,
    double opportunity_rate,
    int64_t phases,
    int64_t slots,
    const int64_t[::1] levels,
    const int64_t[::1] next_phases,
    int64_t[::1] starts,
    int32_t[::1] targets,
    double[::1] chances,
):
    """Fill in, as a CSR matrix, where the next event takes each row's level and phase.

    A level has `slots` states in a run: one for each phase after a demand, then one for an
    opportunity, then one for each later phase just entered.
    """
    cdef const int64_t[::1] sizes = steps.sizes
    cdef const double[::1] size_chances = steps.chances
    cdef double clock = opportunity_rate * phases, total = steps.rate + clock
    cdef double demand_share = steps.rate / total
    cdef int64_t row, term, count = 0, spent = 0
    with nogil:
        starts[0] = 0
        for row in range(levels.shape[0]):
            for term in range(sizes.shape[0] - 1, -1, -1):
                targets[count] = <int32_t>((levels[row] - sizes[term]) * slots + next_phases[row])
                chances[count] = demand_share * size_chances[term]
                count += 1
            if clock > 0:
                targets[count] = <int32_t>(
                    levels[row] * slots + phases + (next_phases[row] + 1) % phases
                )
                chances[count] = clock / total
                count += 1
            starts[row + 1] = count
            spend(&spent, 4 + sizes.shape[0])


def actions(
    int64_t first_free,
    int64_t level_count,
    int64_t phases,
    int64_t slots,
    int64_t[:, ::1] rows,
):
    """List each state's actions as columns (state, level after, phase after, kind of order).

    Levels below `first_free` must order. The kind is 0 for none, 1 for joining an opportunity
    and 2 for triggering. Returns the number of rows.
    """
    cdef int64_t level, slot, target, count = 0, spent = 0
    with nogil:
        for level in range(level_count):
            for slot in range(slots):
                if level >= first_free:
                    rows[0, count], rows[1, count] = level * slots + slot, level
                    rows[2, count], rows[3, count] = slot % phases, 0
                    count += 1
                if slot > phases and level >= first_free:
                    continue  # nobody decides at a change of phase
                for target in range(max(level + 1, first_free), level_count):
                    rows[0, count], rows[1, count] = level * slots + slot, target
                    rows[2, count], rows[3, count] = 0, 1 if slot == phases else 2
                    count += 1
                spend(&spent, level_count)
    return count
