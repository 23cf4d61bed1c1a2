"""Passes over the rows of a decision process.

The score of row k, in state i and at values v, is

    (cost[k] + carry[k] Σⱼ p[k, j] (v[j] − v[i])) / weight[k].

For average cost the weight is the sojourn time and the score estimates the gain. With
discounting the weight is 1 − carry and the score estimates v[i]. Taking differences keeps a
self-loop near 1 from swamping a rare transition.

The states are cut into blocks that do not depend on the threads, and so neither do the results.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t
from vectors cimport prefetch

cdef enum:
    AHEAD = 40  # entries, by which values are fetched early
    BLOCK_ENTRIES = 1 << 14
    BLOCKS_AT_ONCE = 1 << 10  # between two looks for Ctrl-C

cdef struct Table:
    const int64_t* state_starts
    const int64_t* row_starts
    const int32_t* targets
    const double* chances
    const double* cost
    const double* carry
    const double* weight
    int64_t carry_step, weight_step  # 0 where all rows share one number

cdef struct Blocks:
    int64_t count, length, states
    int threads

cdef struct Pass:
    const double* values
    const double* gain  # NULL if it is the same in all states
    double noise
    const int64_t* policy
    int64_t* better
    double* scores
    int64_t count, last_entry
    double largest_size  # past any |v[j]| + |v[i]|


cdef inline int64_t edge(Blocks cut, int64_t block) noexcept nogil:
    return min(block * cut.length, cut.states)


cdef inline (double, double) score_of(
    const Table* rows, int64_t row, int64_t state, const double* values
) noexcept nogil:
    """The score, and how far rounding, of the values too, can move it."""
    cdef int64_t entry, begin = rows.row_starts[row], end = rows.row_starts[row + 1]
    cdef double own = values[state], change = 0, size = 0, other
    cdef double scale = 1 / rows.weight[row * rows.weight_step]
    for entry in range(begin, end):
        if rows.targets[entry] != state:
            other = values[rows.targets[entry]]
            change += rows.chances[entry] * (other - own)
            size += rows.chances[entry] * (fabs(other) + fabs(own))
    return (
        (rows.cost[row] + rows.carry[row * rows.carry_step] * change) * scale,
        (end - begin + 4) * DBL_EPSILON * (fabs(rows.cost[row]) + size) * scale,
    )


cdef inline double drift_of(
    const Table* rows, int64_t row, int64_t state, const double* gain, double noise
) noexcept nogil:
    """The expected change in gain, or exactly 0 where noise could explain it."""
    cdef int64_t entry
    cdef double change = 0, moved = 0, step
    for entry in range(rows.row_starts[row], rows.row_starts[row + 1]):
        step = gain[rows.targets[entry]] - gain[state]
        if fabs(step) > noise:
            change += rows.chances[entry] * step
            moved += rows.chances[entry]
    return change if fabs(change) > noise * moved else 0


cdef inline double least_other(
    const Table* rows, const Pass* job, int64_t state, int64_t own
) noexcept nogil:
    """A quick lower bound on the scores of the state's other rows, with no branch on a score."""
    cdef int64_t row, entry, end, begin = rows.row_starts[rows.state_starts[state]]
    cdef double value = job.values[state], change, score, least = INFINITY
    cdef double[2] handicap = [0, INFINITY]
    for row in range(rows.state_starts[state], rows.state_starts[state + 1]):
        change, end = 0, rows.row_starts[row + 1]
        for entry in range(begin, end):
            prefetch(job.values + rows.targets[min(entry + AHEAD, job.last_entry)])
            change += rows.chances[entry] * (job.values[rows.targets[entry]] - value)
        score = rows.cost[row] + rows.carry[row * rows.carry_step] * change
        score -= (end - begin + 6) * DBL_EPSILON * (fabs(rows.cost[row]) + job.largest_size)
        score = score / rows.weight[row * rows.weight_step] + handicap[row == own]
        least, begin = min(least, score), end
    return least


cdef void improve_block(
    Table rows, Pass job, int64_t first, int64_t last, int64_t* counts
) noexcept nogil:
    cdef int64_t state, row, own, best, changed = 0, lowered = 0
    cdef double score, error, best_score, best_error, least, others, drift, best_drift
    for state in range(first, last):
        own = best = job.policy[state]
        others = least_other(&rows, &job, state, own) if job.gain == NULL else -INFINITY
        best_score, best_error = score_of(&rows, own, state, job.values)
        job.scores[3 * job.count + state] = best_score
        least, best_drift = best_score - best_error, 0
        if others < least:
            for row in range(rows.state_starts[state], rows.state_starts[state + 1]):
                drift = 0 if job.gain == NULL else drift_of(&rows, row, state, job.gain, job.noise)
                if row == own or drift > best_drift:
                    continue
                score, error = score_of(&rows, row, state, job.values)
                least = min(least, score - error)
                if drift < best_drift or score + error < best_score - best_error:
                    best, best_score, best_error, best_drift = row, score, error, drift
        job.better[state], job.scores[state] = best, least
        job.scores[job.count + state], job.scores[2 * job.count + state] = best_score, best_error
        changed += best != own
        lowered += best_drift < 0
    counts[0], counts[1] = changed, lowered


cdef void cheapest_block(Table rows, int64_t* policy, int64_t first, int64_t last) noexcept nogil:
    cdef int64_t state, row, best
    cdef double score, least
    cdef bint wins
    for state in range(first, last):
        best, least = rows.state_starts[state], INFINITY
        for row in range(rows.state_starts[state], rows.state_starts[state + 1]):
            score = rows.cost[row] / rows.weight[row * rows.weight_step]
            wins = score + 8 * DBL_EPSILON * fabs(score) < least
            best, least = row if wins else best, score if wins else least
        policy[state] = best


cdef class Rows:
    cdef Table table
    cdef Blocks cut
    cdef int64_t count
    cdef object arrays

    def __init__(
        self,
        const int64_t[::1] state_starts,
        const int64_t[::1] row_starts,
        const int32_t[::1] targets,
        const double[::1] chances,
        const double[::1] cost,
        const double[:] carry,
        const double[:] weight,
        int threads,
    ):
        self.arrays = state_starts, row_starts, targets, chances, cost, carry, weight
        self.table = Table(
            &state_starts[0], &row_starts[0], &targets[0], &chances[0], &cost[0],
            &carry[0], &weight[0], carry.strides[0] // 8, weight.strides[0] // 8,
        )
        self.count = state_starts.shape[0] - 1
        cdef int64_t length = 1 + self.count * BLOCK_ENTRIES // targets.shape[0]
        self.cut = Blocks((self.count + length - 1) // length, length, self.count, threads)

    def improve(
        self,
        const double[::1] values,
        const int64_t[::1] policy,
        int64_t[::1] better,
        double[:, ::1] scores,
        const double[::1] gain=None,
        double noise=0,
    ):
        """Choose each state's best row, keeping the policy's own unless another is surely better.

        With a `gain` that varies by state, a row that lowers it comes first and one that raises
        it is left out. The columns of `scores` get a lower bound on the least score, the score
        and rounding of the row chosen, and the score of the policy's own row.
        Returns the number of rows changed, and how many of those lower the gain.
        """
        cdef Blocks cut = self.cut
        cdef Pass job = Pass(
            &values[0], NULL, noise, &policy[0], &better[0], &scores[0, 0], self.count,
            self.table.row_starts[self.table.state_starts[self.count]] - 1,
            3 * max(np.max(values), -np.min(values)),
        )
        cdef int64_t[:, ::1] counts = np.empty((cut.count, 2), np.int64)
        cdef int64_t block, first = 0, last, spent = 0
        if gain is not None:
            job.gain = &gain[0]
        with nogil:
            while first < cut.count:
                last = min(first + BLOCKS_AT_ONCE, cut.count)
                for block in prange(first, last, num_threads=cut.threads, schedule="guided"):
                    improve_block(
                        self.table, job, edge(cut, block), edge(cut, block + 1), &counts[block, 0]
                    )
                spend(&spent, (last - first) * BLOCK_ENTRIES)
                first = last
        return np.sum(counts, axis=0).tolist()

    def cheapest(self, int64_t[::1] policy):
        """Choose the rows with the least score at zero values; of equal ones, the first."""
        cdef Blocks cut = self.cut
        cdef int64_t block
        for block in prange(cut.count, nogil=True, num_threads=cut.threads, schedule="static"):
            cheapest_block(self.table, &policy[0], edge(cut, block), edge(cut, block + 1))

    def longest_step(self, bint discounted):
        """The largest step of value iteration that leaves every self-loop non-negative."""
        cdef Table rows = self.table
        cdef int64_t state, row, entry, spent = 0
        cdef double leaving, weight, step = INFINITY
        with nogil:
            for state in range(self.count):
                for row in range(rows.state_starts[state], rows.state_starts[state + 1]):
                    leaving, weight = 0, rows.weight[row * rows.weight_step]
                    for entry in range(rows.row_starts[row], rows.row_starts[row + 1]):
                        leaving += rows.chances[entry] * (rows.targets[entry] != state)
                    leaving = rows.carry[row * rows.carry_step] * leaving + discounted * weight
                    step = min(step, weight / leaving)
                    spend(&spent, 4 + rows.row_starts[row + 1] - rows.row_starts[row])
        return step

    def moves(
        self,
        const int64_t[::1] policy,
        int64_t[::1] starts,
        int32_t[::1] targets,
        double[::1] rates,
    ):
        """Write the policy's transitions to other states, times their carry, as a CSR matrix."""
        cdef Table rows = self.table
        cdef int64_t state, row, entry, count = 0, spent = 0
        with nogil:
            starts[0] = 0
            for state in range(self.count):
                row = policy[state]
                for entry in range(rows.row_starts[row], rows.row_starts[row + 1]):
                    if rows.targets[entry] != state:
                        targets[count] = rows.targets[entry]
                        rates[count] = rows.carry[row * rows.carry_step] * rows.chances[entry]
                        count += 1
                starts[state + 1] = count
                spend(&spent, 4 + count - starts[state])

    def all_reach(self, const int64_t[::1] policy, int64_t goal, int passes):
        """Whether that many passes, up and down in turn, show a way to `goal` from every state."""
        cdef Table rows = self.table
        cdef uint8_t[::1] reaches = np.zeros(self.count, np.uint8)
        cdef int64_t step, state, entry, row, turn, before, left = self.count - 1, spent = 0
        cdef uint8_t found
        reaches[goal] = 1
        with nogil:
            for turn in range(passes):
                before = left
                for step in range(self.count):
                    state = self.count - 1 - step if turn & 1 else step
                    if not reaches[state]:
                        row, found = policy[state], 0
                        for entry in range(rows.row_starts[row], rows.row_starts[row + 1]):
                            found |= reaches[rows.targets[entry]]
                        reaches[state] = found
                        left -= found
                        spend(&spent, 4 + rows.row_starts[row + 1] - rows.row_starts[row])
                if left == 0 or left == before:
                    break
        return left == 0


cdef struct Packed:
    const int64_t* starts
    int64_t* ends
    int64_t* rows
    int32_t* targets
    double* rates
    double* costs


cdef void pack_block(
    Table rows, Packed own, const int64_t* policy, int64_t first, int64_t last
) noexcept nogil:
    cdef int64_t state, row, entry, place
    cdef double scale
    for state in range(first, last):
        row, place = policy[state], own.starts[state]
        if row != own.rows[state]:
            scale = 1 / rows.weight[row * rows.weight_step]
            own.costs[state] = scale * rows.cost[row]
            scale *= rows.carry[row * rows.carry_step]
            for entry in range(rows.row_starts[row], rows.row_starts[row + 1]):
                own.targets[place] = rows.targets[entry]
                own.rates[place] = scale * rows.chances[entry]
                place += 1
            own.rows[state], own.ends[state] = row, place


cdef struct Step:
    const double* values
    double* stepped
    double length, centre, discounted


cdef void step_block(
    Packed own, Step step, int64_t first, int64_t last, double* extremes
) noexcept nogil:
    cdef int64_t state, entry
    cdef double value, excess, low = INFINITY, high = -INFINITY
    for state in range(first, last):
        value = step.values[state]
        excess = own.costs[state] - step.discounted * value
        for entry in range(own.starts[state], own.ends[state]):
            prefetch(step.values + own.targets[entry + AHEAD])
            excess += own.rates[entry] * (step.values[own.targets[entry]] - value)
        step.stepped[state] = value + step.length * (excess - step.centre)
        low, high = min(low, excess), max(high, excess)
    extremes[0], extremes[1] = low, high


cdef class PolicyRows:
    """One policy's rows side by side, for many steps. Each state has room for its longest row."""

    cdef Rows source
    cdef Packed packed
    cdef object arrays

    def __init__(self, Rows source):
        cdef Table table = source.table
        cdef int64_t state, row, longest, count = source.count
        cdef int64_t[::1] starts = np.zeros(count + 1, np.int64), ends = np.empty(count, np.int64)
        for state in range(count):
            longest = 0
            for row in range(table.state_starts[state], table.state_starts[state + 1]):
                longest = max(longest, table.row_starts[row + 1] - table.row_starts[row])
            starts[state + 1] = starts[state] + longest
        cdef int64_t[::1] rows = np.full(count, -1)
        cdef int32_t[::1] targets = np.zeros(starts[count] + AHEAD, np.int32)
        cdef double[::1] rates = np.empty(starts[count]), costs = np.empty(count)
        self.source, self.arrays = source, (starts, ends, rows, targets, rates, costs)
        self.packed = Packed(&starts[0], &ends[0], &rows[0], &targets[0], &rates[0], &costs[0])

    def follow(self, const int64_t[::1] policy):
        cdef Table rows = self.source.table
        cdef Blocks cut = self.source.cut
        cdef int64_t block
        for block in prange(cut.count, nogil=True, num_threads=cut.threads, schedule="static"):
            pack_block(rows, self.packed, &policy[0], edge(cut, block), edge(cut, block + 1))

    def step(
        self,
        const double[::1] values,
        double[::1] stepped,
        double length,
        double centre,
        bint discounted,
    ):
        """Add `length` times each excess less `centre`. Returns the least and greatest excess.

        The excess is the score, less the value itself if discounted.
        """
        cdef Blocks cut = self.source.cut
        cdef Step step = Step(&values[0], &stepped[0], length, centre, discounted)
        cdef double[:, ::1] ends = np.empty((cut.count, 2))
        cdef double low = INFINITY, high = -INFINITY
        cdef int64_t block
        for block in prange(cut.count, nogil=True, num_threads=cut.threads, schedule="static"):
            step_block(self.packed, step, edge(cut, block), edge(cut, block + 1), &ends[block, 0])
        for block in range(cut.count):
            low, high = min(low, ends[block, 0]), max(high, ends[block, 1])
        return low, high
