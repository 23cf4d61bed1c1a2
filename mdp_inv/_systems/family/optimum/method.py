"""The method "optimal": the best of all policies, with any order quantities."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from mdp_inv._model.discounting import Start, check_discountable, read_rate, read_start
from mdp_inv._model.item import read_review_period, shortfalls, subject
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.best_levels import never_order_error, require_holding_cost

from .box import Box, box_of, read_box
from .iteration import Optimum, Problem, solve
from .lagrangian import priced_bound
from .policy import OrderTable
from .tables import TableSpace, evaluate_table


class _Details(NamedTuple):
    box: tuple[tuple[int, int], ...]
    bounds: tuple[float, float]
    bounds_hold_for: str
    discounted_cost: float | None = None
    lower_bound: float | None = None
    policy_cost: float | None = None
    shortage_prices: Floats | None = None


def optimize_optimal(
    family: Family,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
    box: Iterable[tuple[int, int]] | None = None,
) -> Optimization:
    """`box` gives each item's (lowest, highest) position. By default it sizes the box itself."""
    problem = read_problem(family, review_period, discount_rate)
    fixed = None if box is None else read_box(family.items, box)
    targets = any(item.fill_rate for item in family.items)
    with quiet_blas():
        if targets:
            return _under_targets(family, problem, fixed, budget)
        origin = read_start(0 if start is None else start, family) or ()
        return _without_targets(family, problem, fixed, origin, budget)


def _without_targets(
    family: Family, problem: Problem, fixed: Box | None, start: State, budget: Budget | None
) -> Optimization:
    optimum = solve(problem, fixed, budget, grow=fixed is None)
    if optimum.idle_gain <= optimum.bounds[1]:
        raise never_order_error(sum(s.item.shortage_cost * s.demand_rate for s in problem.stocks))
    space = _OptimalSpace(family, problem, optimum, fixed is not None, budget)
    (lower, upper), total = optimum.bounds, None
    lower = optimum.least_gain if optimum.proved else lower
    if problem.discount_rate:
        result = space.result(space.solve_values(optimum.table, budget)[1])
        total = space.value(start)
        result = replace(result, discounted_cost=total)
        scale = optimum.step_time / optimum.interest
        lower, upper = (total + scale * (x - optimum.gains[-1]) for x in (lower, upper))
        notes = ["cost is this policy's long-run mean; value(state) is the total discounted cost."]
    else:
        result = space.result(max(upper - space.gain, space.gain - lower))
        lower, upper = lower + result.purchase_cost, upper + result.purchase_cost
        notes = []
    history = [Step(None, gain + result.purchase_cost) for gain in optimum.gains[1:]]
    history.append(Step(optimum.table, result.cost))
    notes += ["It is the best policy within the box that was given."] * (fixed is not None)
    if not optimum.proved:
        notes.append("The bounds are proved only for policies that stay in the box.")
    reach = "all policies" if optimum.proved else "the box"
    figures = _Details(tuple(zip(*optimum.box, strict=True)), (lower, upper), reach, total)
    return chosen(result, "optimal", history, notes=tuple(notes), figures=figures)


def read_problem(
    family: Family, review_period: object = None, discount_rate: object = None
) -> Problem:
    period = read_review_period(review_period)
    rate = read_rate(discount_rate)
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            require_holding_cost(item)
            check_discountable(item, rate, period)
    return Problem(stocks_of(family, period), family.major_cost, period, rate)


def _under_targets(
    family: Family, problem: Problem, fixed: Box | None, budget: Budget | None
) -> Optimization:
    bound = priced_bound(problem, fixed, budget)
    result = evaluate_table(family, bound.table, budget)
    targets = [item.fill_rate for item in family.items]
    verdict = "misses" if any(shortfalls(targets, result.fill_rate)) else "meets"
    note = (
        "cost is a lower bound for every policy that meets the targets. The other measures are "
        f"those of a policy that costs {result.cost:.6g} and {verdict} them."
    )
    return chosen(
        replace(result, cost=bound.cost, exact=False, error_bound=math.inf),
        "optimal",
        [Step(None, cost) for cost in bound.history],
        converged=bound.converged,
        notes=(note,),
        figures=_Details(
            box=tuple(zip(*box_of(bound.table), strict=True)),
            bounds=(bound.cost, result.cost if verdict == "meets" else math.inf),
            bounds_hold_for="all policies",
            lower_bound=bound.cost,
            policy_cost=result.cost,
            shortage_prices=bound.prices,
        ),
    )


class _OptimalSpace(TableSpace):
    """For a state above the box, the problem is solved again on one that holds it."""

    def __init__(
        self, family: Family, problem: Problem, optimum: Optimum, fixed: bool, budget: Budget | None
    ) -> None:
        super().__init__(family, optimum.table, budget)
        self._problem, self._optimum, self._fixed = problem, optimum, fixed

    @quiet_blas()
    def solved_over(self, state: State) -> tuple[OrderTable, Floats]:
        if (box := self._optimum.box.around(Box(self.table.lowest, state))) != self._optimum.box:
            self._optimum = solve(self._problem, box, start=self._optimum, grow=not self._fixed)
        return self._optimum.table, self._optimum.values

    def offset(self, table: OrderTable, values: Floats) -> float:
        optimum, period = self._optimum, self._problem.period
        if not optimum.interest:
            return super().offset(table, values)
        rate = optimum.gains[-1] + self._problem.purchases * (1 - optimum.interest if period else 1)
        return rate * optimum.step_time / optimum.interest

    def orders_at(self, states: Ints) -> Ints:
        return self.solved_over(tuple(states.max(axis=0).tolist()))[0]._decide(states)
