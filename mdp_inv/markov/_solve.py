"""Solving a decision process: the choice of criterion and method, and when to stop."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdp_inv._support import checks
from mdp_inv._support.arrays import frozen
from mdp_inv._support.errors import ConvergenceError, InputError

from ._classes import recurrent_classes
from ._constrained import solve_constrained
from ._horizon import backward_induction
from ._linear_program import linear_program
from ._mdp import MDP
from ._policy_iteration import MOST_POLICIES, policy_iteration
from ._problem import Estimate, Problem
from ._solution import Solution
from ._until import solve_until, stopped
from ._value_iteration import value_iteration

_SWEEPS = 20  # under each policy of modified policy iteration


class _Method(NamedTuple):
    estimates: Callable[[Problem], Iterator[Estimate]]
    iterations: int  # the default limit


_METHODS = {
    "policy-iteration": _Method(policy_iteration, MOST_POLICIES),
    "modified-policy-iteration": _Method(partial(value_iteration, policy_sweeps=_SWEEPS), 100_000),
    "value-iteration": _Method(value_iteration, 1_000_000),
    "linear-program": _Method(linear_program, MOST_POLICIES),
}


def solve(
    mdp: MDP,
    discount: float | None = None,
    method: str = "policy-iteration",
    *,
    until: object = None,
    horizon: int | None = None,
    terminal: ArrayLike | None = None,
    constraints: Iterable[tuple[ArrayLike, float]] | None = None,
    start: ArrayLike | None = None,
    tolerance: float = 1e-10,
    max_iterations: int | None = None,
    strict: bool = True,
) -> Solution:
    """Minimise the average, discounted or finite-horizon cost of a decision process.

    Parameters
    ----------
    mdp : MDP
        Of any structure: it may be periodic, and have several recurrent classes.
    discount : float, optional
        The factor for one unit of time, from 0 to below 1. Without it, and without a horizon,
        the average cost per unit of time is minimised.
    method : {"policy-iteration", "modified-policy-iteration", "value-iteration", "linear-program"}
        For average cost, value iteration is relative value iteration.
    until : state, or a list or mask of states, optional
        Minimise the total cost until one of these, among the policies that are sure to get there.
        Where none is, the value is infinite. With a discount, every policy counts.
    horizon : int, optional
        The number of decisions. They are found by backward induction, whatever the method.
    terminal : array_like, optional
        With a horizon, the cost of ending in each state.
    constraints : sequence of (array_like, float), optional
        Pairs ``(amounts, limit)`` for the linear program. The amounts, one for each row, are
        totalled like the costs, and the total must be at most the limit.
    start : array_like, optional
        Under constraints, the law of the first state. It is uniform by default.
    tolerance : float
        Stop when the bounds are this close, relative to the largest gain or value, or as close
        as rounding allows.
    max_iterations : int, optional
    strict : bool
        If False, a method that stops short returns what it has, with ``converged=False``.

    Raises
    ------
    ConvergenceError
        If the method stops short and `strict` is True.

    Returns
    -------
    Solution

    References
    ----------
    Puterman (1994).

    Examples
    --------
    Two states that alternate, at costs 1 and 0:

    >>> solve(MDP([0, 1], [1, 0], [[0, 1], [1, 0]])).gain
    array([0.5, 0.5])
    """
    checks.instance("mdp", mdp, MDP, "an MDP")
    chosen = _METHODS[checks.choice("method", method, _METHODS)]
    tolerance = checks.fraction("tolerance", tolerance)
    if discount is not None and checks.number("discount", discount) == 1:
        if horizon is None:
            raise InputError(
                "discount must be at least 0 and below 1, got 1. Leave it out for the "
                + ("average cost per unit of time" if until is None else "plain total cost")
            )
        discount = None
    elif discount is not None:
        discount = checks.fraction("discount", discount)
    if terminal is not None and horizon is None:
        raise InputError("terminal costs need a horizon")
    if start is not None and constraints is None:
        raise InputError("start matters only under constraints; without them all states are solved")
    if constraints is not None and (method != "linear-program" or horizon is not None):
        raise InputError(f"constraints need method='linear-program' and no horizon, got {method!r}")
    rows, goal = mdp._rows, None
    if until is not None:
        if horizon is not None or constraints is not None:
            raise InputError("until goes with neither a horizon nor constraints")
        goal = mdp._states.select("until", until)
        if discount is None:
            if method != "policy-iteration":
                raise InputError(
                    f"until, with no discount, needs method='policy-iteration', got {method!r}"
                )
            estimate, iterations = solve_until(rows, goal)
            return replace(_solution(mdp, estimate, method, iterations), _goal=goal)
        rows = stopped(rows, goal)
    problem = Problem(rows, discount, tolerance=tolerance)
    if horizon is not None:
        found = _solve_horizon(mdp, problem, checks.whole("horizon", horizon, least=1), terminal)
        return replace(found, _discount=discount)
    if constraints is not None:
        return _solve_constrained(mdp, problem, constraints, start, tolerance)

    limit = chosen.iterations if max_iterations is None else max_iterations
    limit = checks.whole("max_iterations", limit, least=1)
    for iterations, estimate in enumerate(chosen.estimates(problem), 1):
        converged = estimate.is_within(tolerance)
        if converged or iterations == limit:
            break
    if strict and not converged:
        raise ConvergenceError(
            f"{method} stopped after {iterations} iteration(s) with its bounds "
            f"{(estimate.upper - estimate.lower).max():.3g} apart. Raise max_iterations or "
            "tolerance, try another method, or pass strict=False for what it has"
        )
    found = _solution(mdp, _anchored(problem, estimate), method, iterations, converged=converged)
    return replace(found, _discount=discount, _goal=goal)


def _anchored(problem: Problem, estimate: Estimate) -> Estimate:
    """Value iteration lets its values float; put their zero where the other methods have it."""
    if problem.discounted or not estimate.floating:
        return estimate
    if problem.all_reach(estimate.policy, 0):
        return replace(estimate, values=estimate.values - estimate.values[0])
    classes = recurrent_classes(problem.moves(estimate.policy))
    if classes.count > 1:
        return replace(estimate, values=problem.averages(estimate.policy).values)
    return replace(estimate, values=estimate.values - estimate.values[classes.firsts[0]])


def _solve_horizon(mdp: MDP, problem: Problem, horizon: int, terminal: object) -> Solution:
    ending = np.zeros(problem.count) if terminal is None else terminal
    first, values, policies = backward_induction(
        problem, horizon, mdp._states.vector("terminal", ending)
    )
    return replace(
        _solution(mdp, first, "backward-induction", horizon),
        stage_values=frozen(values),
        stage_policies=frozen(problem.rows.originals[policies]),
    )


def _solve_constrained(
    mdp: MDP, problem: Problem, constraints: object, start: object, tolerance: float
) -> Solution:
    originals = problem.rows.originals
    pairs = checks.listed("constraints", constraints, "(amounts, limit)")
    amounts, limits = np.empty((len(pairs), len(originals))), np.empty(len(pairs))
    for index, given in enumerate(pairs):
        field = f"constraints[{index}]"
        pair = checks.listed(field, given, "amounts and a limit")
        if len(pair) != 2:
            raise InputError(f"{field} must be a pair (amounts, limit), got {checks.show(given)}")
        amounts[index] = mdp._labels.vector(f"{field}[0]", pair[0])[originals]
        limits[index] = checks.number(f"the limit of {field}", pair[1])
    uniform = np.full(problem.count, 1 / problem.count)
    law = mdp._states.law("start", uniform if start is None else start)
    estimate, chances, prices = solve_constrained(problem, law, amounts, limits, tolerance)
    in_given_order = np.empty(len(chances))
    in_given_order[originals] = chances
    return replace(
        _solution(mdp, estimate, "linear-program", 1),
        choice_probabilities=frozen(in_given_order),
        prices=frozen(prices),
    )


def _solution(
    mdp: MDP, estimate: Estimate, method: str, iterations: int, converged: bool = True
) -> Solution:
    policy = mdp._rows.originals[estimate.policy]
    chances = np.zeros(len(mdp.cost))
    chances[policy] = 1
    return Solution(
        gain=None if estimate.gain is None else frozen(estimate.gain.copy()),
        values=frozen(estimate.values),
        policy=frozen(policy),
        bounds=(frozen(estimate.lower), frozen(estimate.upper)),
        converged=converged,
        iterations=iterations,
        method=method,
        choice_probabilities=frozen(chances),
        prices=np.empty(0),
        _mdp=mdp,
    )
