"""Passes over the rows of a decision process.

The score of row k, in state i and at values v, is

    (cost[k] + carry[k] Σⱼ p[k, j] (v[j] − v[i])) / weight[k].

For average cost the weight is the sojourn time and the score estimates the gain. With
discounting the weight is 1 − carry and the score estimates v[i]. Taking differences keeps a
self-loop near 1 from swamping a rare transition.
"""

from interrupt cimport spend
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t


cdef class Rows:
    cdef const int64_t[::1] state_starts, row_starts
    cdef const int32_t[::1] targets
    cdef const double[::1] chances, cost
    cdef const double[:] carry, weight

    def __init__(self, state_starts, row_starts, targets, chances, cost, carry, weight):
        self.state_starts, self.row_starts = state_starts, row_starts
        self.targets, self.chances = targets, chances
        self.cost, self.carry, self.weight = cost, carry, weight

    cdef inline (double, double) score(
        self, int64_t row, int64_t state, const double* values
    ) noexcept nogil:
        """The score, and how far rounding, of the values too, can move it."""
        cdef int64_t entry, begin = self.row_starts[row], end = self.row_starts[row + 1]
        cdef double own = values[state], change = 0, size = 0, other, scale = 1 / self.weight[row]
        for entry in range(begin, end):
            if self.targets[entry] != state:
                other = values[self.targets[entry]]
                change += self.chances[entry] * (other - own)
                size += self.chances[entry] * (fabs(other) + fabs(own))
        return (
            (self.cost[row] + self.carry[row] * change) * scale,
            (end - begin + 4) * DBL_EPSILON * (fabs(self.cost[row]) + size) * scale,
        )

    cdef inline double drift(
        self, int64_t row, int64_t state, const double* gain, double noise
    ) noexcept nogil:
        """The expected change in gain, or exactly 0 where noise could explain it."""
        cdef int64_t entry
        cdef double change = 0, moved = 0, step
        for entry in range(self.row_starts[row], self.row_starts[row + 1]):
            step = gain[self.targets[entry]] - gain[state]
            if fabs(step) > noise:
                change += self.chances[entry] * step
                moved += self.chances[entry]
        return change if fabs(change) > noise * moved else 0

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
        cdef int64_t state, row, own, best, changed = 0, lowered = 0, spent = 0
        cdef double score, error, best_score, best_error, least, drift, best_drift
        cdef bint varies = gain is not None
        with nogil:
            for state in range(values.shape[0]):
                best = own = policy[state]
                best_score, best_error = self.score(own, state, &values[0])
                scores[3, state] = best_score
                least, best_drift = best_score - best_error, 0
                for row in range(self.state_starts[state], self.state_starts[state + 1]):
                    if row == own:
                        continue
                    drift = self.drift(row, state, &gain[0], noise) if varies else 0
                    if drift > best_drift:
                        continue
                    score, error = self.score(row, state, &values[0])
                    least = min(least, score - error)
                    if drift < best_drift or score + error < best_score - best_error:
                        best, best_score, best_error, best_drift = row, score, error, drift
                better[state] = best
                scores[0, state], scores[1, state], scores[2, state] = least, best_score, best_error
                changed += best != own
                lowered += best_drift < 0
                spend(&spent, 4 + self.entries(state))
        return changed, lowered

    cdef inline int64_t entries(self, int64_t state) noexcept nogil:
        return (
            self.row_starts[self.state_starts[state + 1]]
            - self.row_starts[self.state_starts[state]]
        )

    def score_policy(self, const double[::1] values, const int64_t[::1] policy, double[::1] scores):
        cdef int64_t state, row, spent = 0
        with nogil:
            for state in range(values.shape[0]):
                row = policy[state]
                scores[state] = self.score(row, state, &values[0])[0]
                spend(&spent, 4 + self.row_starts[row + 1] - self.row_starts[row])

    def longest_step(self, bint discounted):
        """The largest step of value iteration that leaves every self-loop non-negative."""
        cdef int64_t state, row, entry, spent = 0
        cdef double leaving, step = INFINITY
        with nogil:
            for state in range(self.state_starts.shape[0] - 1):
                for row in range(self.state_starts[state], self.state_starts[state + 1]):
                    leaving = 0
                    for entry in range(self.row_starts[row], self.row_starts[row + 1]):
                        leaving += self.chances[entry] * (self.targets[entry] != state)
                    leaving = self.carry[row] * leaving + discounted * self.weight[row]
                    step = min(step, self.weight[row] / leaving)
                spend(&spent, 4 + self.entries(state))
        return step

    def moves(
        self,
        const int64_t[::1] policy,
        int64_t[::1] starts,
        int32_t[::1] targets,
        double[::1] rates,
    ):
        """Write the policy's transitions to other states, times their carry, as a CSR matrix."""
        cdef int64_t state, row, entry, count = 0, spent = 0
        with nogil:
            starts[0] = 0
            for state in range(policy.shape[0]):
                row = policy[state]
                for entry in range(self.row_starts[row], self.row_starts[row + 1]):
                    if self.targets[entry] != state:
                        targets[count] = self.targets[entry]
                        rates[count] = self.carry[row] * self.chances[entry]
                        count += 1
                starts[state + 1] = count
                spend(&spent, 4 + count - starts[state])
