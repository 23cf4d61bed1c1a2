"""The linear program over the long-run frequencies of the rows, solved by HiGHS.

It has the form of Hordijk and Kallenberg (1979), which allows several recurrent classes: x is
how often each row is taken in the long run, and y how often on the way there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError, InputError

from ._inputs import Matrix, scale_rows
from ._policy_iteration import policy_iteration
from ._problem import Estimate, Problem

AGREEMENT = 1e-6  # relative; HiGHS drops coefficients below 1e-9
_WIDEST_ROW = 1e14  # HiGHS refuses a coefficient of 1e15
_SLIGHT_DISCOUNT = 1e-6  # lost in one sojourn


class Frequencies(NamedTuple):
    cost: float
    settled: Floats  # x
    passing: Floats  # y
    prices: Floats


def linear_program(problem: Problem) -> Iterator[Estimate]:
    """HiGHS's policy. Policy iteration settles the states that it never visits, and bounds it."""
    start = np.full(problem.count, 1 / problem.count)
    found = frequencies(problem, start, np.empty((0, len(problem.cost))), np.empty(0))
    for estimate in policy_iteration(problem, problem.rows.least(-choices(problem, found))):
        if estimate.is_within(AGREEMENT):
            cost = float(start @ estimate.cost)
            scale = np.abs(problem.cost / problem.weight)[estimate.policy].max()
            if abs(cost - found.cost) > AGREEMENT * scale:
                raise ConvergenceError(
                    f"the linear program gives {found.cost:.10g} and policy iteration {cost:.10g}, "
                    "averaged over the states. HiGHS ignores probabilities below 1e-9"
                )
        yield estimate


def frequencies(problem: Problem, start: Floats, amounts: Floats, limits: Floats) -> Frequencies:
    """The cheapest frequencies from a starting law, with amounts @ x at most `limits`."""
    from scipy.optimize import linprog

    count = len(problem.cost)
    equalities, right, meaning = _flows(problem, start)
    # HiGHS's tolerances are absolute, so put the costs and the amounts near 1.
    costs, uses = problem.cost @ meaning, amounts @ meaning
    leading = np.abs(costs[:count])
    scale = float(np.median(leading[leading > 0])) if leading.any() else 1.0
    sizes = np.array([_size(np.abs(x), abs(y)) for x, y in zip(uses, limits, strict=True)])
    result = linprog(
        costs / scale,
        A_ub=uses / sizes[:, None],
        b_ub=limits / sizes * problem.count,
        A_eq=equalities,
        b_eq=right * problem.count,
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if result.status == 2 and len(limits):
        raise InputError(f"no policy keeps within the limits {limits.tolist()} of the constraints")
    if result.x is None or not result.success:
        raise ConvergenceError(f"HiGHS did not solve the linear program: {result.message}")
    solution = np.maximum(np.pad(result.x, (0, 2 * count - len(result.x))), 0) / problem.count
    prices = np.maximum(-result.ineqlin.marginals, 0) * scale / sizes
    settled = meaning @ solution[: len(result.x)]
    return Frequencies(float(problem.cost @ settled), settled, solution[count:], prices)


def _size(uses: Floats, limit: float) -> float:
    """The amounts that matter are those near the limit: a far larger one is all but forbidden."""
    if not uses.any():
        return limit or 1.0
    return float(np.clip(limit or uses[uses > 0].min(), uses.max() / _WIDEST_ROW, uses.max()))


def _flows(problem: Problem, start: Floats) -> tuple[Matrix, Floats, Matrix]:
    """The equalities, their right side, and the matrix that turns the variables into x.

    The variables count rows in a typical sojourn, so that they are near 1 in any unit of time.
    """
    count, transitions = len(problem.cost), problem.rows.transitions
    own = problem.rows.summed_by_state(np.ones(count))
    balance = sparse.csr_array(own - scale_rows(transitions, problem.carry).T)
    first_targets = transitions.indices[transitions.indptr[:-1]]
    moving = (np.diff(transitions.indptr) > 1) | (first_targets != problem.rows.own_states())
    unit = float(np.median(problem.weight[moving] if moving.any() else problem.weight))
    if problem.discounted and problem.weight.min() > _SLIGHT_DISCOUNT:
        return balance, start, sparse.eye_array(count, format="csr")
    # A row that stays put may have any sojourn, so it is counted in its own.
    per_unit = sparse.diags_array(1 / np.where(moving, unit, problem.weight))
    timed = problem.rows.summed_by_state(problem.weight) @ per_unit
    circulation, passing = balance, sparse.csr_array((count, count))
    if problem.discounted:
        # HiGHS cannot see so slight a discount beside 1. Split x into a circulation, whose loss
        # to the discount is written out, and a remainder, which then plays the part of y.
        circulation, passing = own - transitions.T, sparse.eye_array(count)
        timed = scale_rows(transitions, problem.weight).T @ per_unit
    return (
        sparse.block_array([[circulation, None], [timed, balance]], format="csr"),
        np.concatenate([np.zeros(problem.count), start]),
        sparse.csr_array(sparse.hstack([per_unit, passing])),
    )


def choices(problem: Problem, found: Frequencies, elsewhere: Ints | None = None) -> Floats:
    """The chance of each row in its state. States without x follow `elsewhere`, or else y."""
    starts, sizes = problem.rows.starts[:-1], np.diff(problem.rows.starts)
    last_resort = np.zeros(len(problem.cost))
    last_resort[starts if elsewhere is None else elsewhere] = 1
    weights = found.settled
    for other in (found.passing, last_resort) if elsewhere is None else (last_resort,):
        weights = np.where(np.repeat(np.add.reduceat(weights, starts) > 0, sizes), weights, other)
    return weights / np.repeat(np.add.reduceat(weights, starts), sizes)
