"""The best policy, in general a randomised one, under side constraints."""

from collections import deque
from itertools import islice

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError

from ._equations import Solver
from ._inputs import scale_rows, without_own_states
from ._linear_program import choices, frequencies, likeliest_rows, rows_by_state
from ._policy_iteration import MOST_POLICIES, policy_iteration
from ._problem import Estimate, Problem

_FEASIBLE = 1e-9  # relative to the largest rate of the constraint's amounts


def solve_constrained(
    problem: Problem, start: Floats, amounts: Floats, limits: Floats, tolerance: float
) -> tuple[Estimate, Floats, Floats]:
    """The estimate, the chance of each row, and the price of each constraint.

    The lower bound is the unconstrained optimum at those prices; the upper is the policy's cost.
    """
    found = frequencies(problem, start, amounts, limits)
    priced = Problem(problem.rows, problem.discount, problem.cost + found.prices @ amounts)
    relaxed = deque(islice(policy_iteration(priced), MOST_POLICIES), maxlen=1)[0]
    lower = float(start @ relaxed.lower - found.prices @ limits)
    slack = _FEASIBLE * np.abs(amounts / problem.weight).max(axis=1)
    for elsewhere in (relaxed.policy, None):
        chances = choices(problem, found, elsewhere)
        outcomes = [_evaluate(problem, chances, row) for row in (problem.cost, *amounts)]
        cost, *used = (
            float(start @ (values if gain is None else gain)) for gain, values in outcomes
        )
        estimate = Estimate(
            *outcomes[0],
            likeliest_rows(problem, chances),
            np.full(problem.count, min(lower, cost)),
            np.full(problem.count, max(lower, cost) + relaxed.rounding),
            2 * relaxed.rounding + float(found.prices @ slack),
        )
        if np.all(np.array(used) <= limits + slack) and estimate.is_within(tolerance):
            return estimate, chances, found.prices
    raise ConvergenceError(
        f"the constrained optimum is {found.cost:.10g}, but the stationary policy that the linear "
        "program points to does not attain it. That happens when the optimum splits its time "
        "between recurrent classes"
    )


def _evaluate(problem: Problem, chances: Floats, cost: Floats) -> tuple[Floats | None, Floats]:
    """The gain, if any, and the values of a randomised policy."""
    mix = rows_by_state(problem, chances)
    moves = without_own_states(mix @ scale_rows(problem.rows.transitions, problem.carry))
    moves.sort_indices()
    if problem.discounted:
        return None, Solver().totals(moves, mix @ problem.weight, mix @ cost)
    return Solver().averages(moves, mix @ cost, mix @ problem.weight)[:2]
