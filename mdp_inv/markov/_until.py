"""The least total cost until a set of states, among the policies that are sure to get there.

Policy iteration from such a policy stays among them, unless some cycle has a negative cost.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.loops import at_most

from ._classes import components, pinned, steps_from
from ._equations import Solver
from ._inputs import Matrix, without_own_states
from ._problem import Estimate, Rows

Mask = NDArray[np.bool_]
_TIED = 1e-8  # of the largest value


def stopped(rows: Rows, goal: Ints) -> Rows:
    """The same process, which stays in the goal at no cost."""
    going = np.isin(rows.own_states(), goal, invert=True).astype(float)
    running = None if rows.running_cost is None else rows.running_cost * going
    return rows._replace(
        transitions=rows.slowed(going), cost=rows.cost * going, running_cost=running
    )


class _Paths:
    def __init__(self, rows: Rows, goal: Ints) -> None:
        self.rows, self.matrix, self.goal = rows, rows.transitions, goal
        self.owners = rows.own_states()
        self.solver = Solver(checked=True)

    def graph(self, used: Mask) -> Matrix:
        return self.rows.summed_by_state(used.astype(float)) @ self.matrix

    def taken(self, policy: Ints) -> Mask:
        return np.bincount(policy, minlength=len(self.owners)) > 0

    def distances(self, used: Mask) -> Floats:
        return steps_from(sparse.csr_array(self.graph(used).T), self.goal)

    def safe_rows(self) -> tuple[Mask, Floats]:
        """Those that never risk a state with no way to the goal; and the fewest steps by them."""
        safe = np.ones(len(self.owners), bool)
        for _ in at_most(len(self.rows.starts) + 1, "the search for safe actions"):
            lost = np.isinf(steps := self.distances(safe))
            risky = safe & ((self.matrix @ lost.astype(float) > 0) | lost[self.owners])
            if not risky.any():
                break
            safe &= ~risky
        return safe, steps

    def iterate(self, costs: Floats, policy: Ints, moving: Mask) -> tuple[Floats, Ints, int]:
        """Rows with an infinite cost are barred. States that are not `moving` are worth 0."""
        for count in at_most(100_000, "policy iteration"):
            progress.report(f"policy iteration {count + 1}")
            system = pinned(without_own_states(self.matrix[policy]), np.flatnonzero(~moving))
            values = self.solver.totals(*system, np.where(moving, costs[policy], 0))
            scores = costs + self.matrix @ values
            best = self.rows.least(scores)
            residual = np.abs(scores[policy] - values)[moving].max(initial=0)
            noise = 64 * EPSILON * np.abs(values).max() + 4 * residual
            if not (better := moving & (scores[best] < values - noise)).any():
                break
            policy = np.where(better, best, policy)
            if np.isinf(self.distances(self.taken(policy))[moving]).any():
                raise InputError(
                    "the total cost has no least value: some cycle of states outside until has a "
                    "negative cost. Give a discount, or a horizon"
                )
        return values, policy, count + 1

    def in_cycles(self, used: Mask) -> Mask:
        """The rows among these on which the process can go round for ever."""
        for _ in at_most(len(self.owners) + 2, "the search for cycles"):
            labels, entries = components(self.graph(used))[1], np.diff(self.matrix.indptr)
            leaves = labels[self.matrix.indices] != np.repeat(labels[self.owners], entries)
            leaving = used & np.logical_or.reduceat(leaves, self.matrix.indptr[:-1])
            if not leaving.any():
                break
            used = used & ~leaving
        return used


def solve_until(rows: Rows, goal: Ints) -> tuple[Estimate, int]:
    """Values are infinite where no policy is sure to reach the goal."""
    paths = _Paths(rows := stopped(rows, goal), goal)
    safe, steps = paths.safe_rows()
    matrix, moving = paths.matrix, np.isfinite(steps) & (steps > 0)
    nearer = steps[matrix.indices] < np.repeat(steps[paths.owners], np.diff(matrix.indptr))
    progress_made = np.add.reduceat(matrix.data * nearer, matrix.indptr[:-1])
    costs = np.where(safe, rows.cost, np.inf)
    values, policy, count = paths.iterate(costs, rows.least(-progress_made * safe), moving)

    # A residual can add up only as often as a policy of nearly best rows takes a step.
    scale = np.abs(values).max() + np.abs(rows.cost).max()
    slack = costs + matrix @ values - values[paths.owners]
    tied = (slack <= _TIED * scale) & moving[paths.owners]
    tied[policy[moving]] = True
    counted = np.where(tied, paths.in_cycles(tied) - 1.0, np.inf)
    longest = -paths.iterate(counted, policy, moving)[0]
    taken = -paths.iterate(np.where(paths.taken(policy), -1.0, np.inf), policy, moving)[0]
    residual = (
        np.abs(slack[policy[moving]]).max(initial=0) - min(slack.min(), 0) + 8 * EPSILON * scale
    )
    margin = 2 * residual * np.maximum(longest, taken)
    lower = values - margin if margin.max() <= _TIED * scale else np.where(moving, -np.inf, values)
    values, lower = (np.where(np.isinf(steps), np.inf, own) for own in (values, lower))
    return Estimate(None, values, policy, lower, values + margin, 0.0), count
