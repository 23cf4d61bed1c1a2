"""The best policy, in general a randomised one, under side constraints."""

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError

from ._equations import Solver
from ._inputs import scale_rows, without_own_states
from ._linear_program import choices, frequencies
from ._policy_iteration import last_estimate
from ._problem import Estimate, Problem

_FEASIBLE = 1e-9  # relative to the limit, or to the amounts that the policy runs up


def solve_constrained(
    problem: Problem, start: Floats, amounts: Floats, limits: Floats, tolerance: float
) -> tuple[Estimate, Floats, Floats]:
    """The estimate, the chance of each row, and the price of each constraint.

    The lower bound is the unconstrained optimum at those prices; the upper is the policy's cost.
    """
    found = frequencies(problem, start, amounts, limits)
    priced = Problem(problem.rows, problem.discount, problem.cost + found.prices @ amounts)
    relaxed = last_estimate(priced)
    lower = float(start @ relaxed.lower - found.prices @ limits)
    broken = []
    for elsewhere in (relaxed.policy, None):
        chances = choices(problem, found, elsewhere)
        outcome = _evaluate(problem, chances, problem.cost)
        cost = _from(start, outcome)
        used, slack = np.reshape([_use(problem, chances, start, x) for x in amounts], (-1, 2)).T
        slack = _FEASIBLE * np.maximum(slack, np.abs(limits))
        estimate = Estimate(
            *outcome,
            problem.rows.least(-chances),
            np.full(problem.count, min(lower, cost)),
            np.full(problem.count, max(lower, cost) + relaxed.rounding),
            2 * relaxed.rounding + float(found.prices @ slack),
        )
        broken.append(np.flatnonzero(used > limits + slack).tolist())
        if not broken[-1] and estimate.is_within(tolerance):
            return estimate, chances, found.prices
    fault = f"breaks constraints[{broken[0][0]}]" if all(broken) else "does not attain it"
    raise ConvergenceError(
        f"the linear program's optimum is {found.cost:.10g}, but the stationary policy that it "
        f"points to {fault}. That happens when the optimum splits its time between recurrent "
        "classes, or when the costs or amounts differ in size by more than HiGHS can see"
    )


def _from(start: Floats, outcome: tuple[Floats | None, Floats]) -> float:
    gain, values = outcome
    return float(start @ (values if gain is None else gain))


def _use(problem: Problem, chances: Floats, start: Floats, amounts: Floats) -> tuple[float, float]:
    """The total of the amounts, and that of their sizes."""
    total = _from(start, _evaluate(problem, chances, amounts))
    if amounts.min() >= 0 or amounts.max() <= 0:
        return total, abs(total)
    return total, _from(start, _evaluate(problem, chances, np.abs(amounts)))


def _evaluate(problem: Problem, chances: Floats, cost: Floats) -> tuple[Floats | None, Floats]:
    """The gain, if any, and the values of a randomised policy."""
    mix = problem.rows.summed_by_state(chances)
    moves = without_own_states(mix @ scale_rows(problem.rows.transitions, problem.carry))
    moves.sort_indices()
    if problem.discounted:
        return None, Solver(checked=True).totals(moves, mix @ problem.weight, mix @ cost)
    return Solver(checked=True).averages(moves, mix @ cost, mix @ problem.weight)[:2]
