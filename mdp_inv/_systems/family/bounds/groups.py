"""A lower bound by groups: share out the major cost, and solve each group of items exactly.

An order costs A, which is at least the shares of the groups in it. So the groups' separate optima
sum to no more than the family's. Any shares, and any prices on shortages, give a valid bound. The
best make the groups order equally often, and each item just meet its target.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mdp_inv._model.bound import LowerBound
from mdp_inv._model.discounting import Start, interest, read_discounting
from mdp_inv._model.item import item_names
from mdp_inv._model.states import State
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Floats, frozen
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.limits import GROUPS_WORK
from mdp_inv._systems.family.common.stocks import economic_cycle
from mdp_inv._systems.family.optimum.box import first_guess
from mdp_inv._systems.family.optimum.iteration import Optimum, Problem, solve
from mdp_inv._systems.family.optimum.lagrangian import rates_of
from mdp_inv._systems.family.optimum.lattice import require_box
from mdp_inv._systems.family.optimum.method import read_problem
from mdp_inv._systems.family.optimum.shares import (
    SharedBound,
    allowances,
    doubtful_purchases,
    shared_bound,
)
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import later_purchases

from .entropy import entropy_bound
from .grouping import Grouping, Groups, part_of

_SWEEPS_PER_ROUND = 60
_LARGEST_GROUP = 7
_SOLVE_TOLERANCE = 1e-7
_TOLERANCE = 1e-4  # of the rise that a further round may bring
_ROUNDING = 1e-13
_MOST_ROUNDS = 12
_SHARE_STEP, _PRICE_STEP = 2.5, 0.8  # about the inverse elasticities of orders and of shortages


class _Trial(NamedTuple):
    bound: SharedBound
    orders: Floats
    shorts: Floats
    total: float  # the bound on the discounted cost


def bound_by_groups(
    family: Family,
    group_size: int | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> LowerBound:
    problem, count = read_problem(family, review_period, discount_rate), len(family.items)
    size = None if group_size is None else checks.whole("group_size", group_size, least=1)
    discounting = read_discounting(family, discount_rate, start)
    origin = discounting.start if discounting else ()
    best = alone = singly = shared_bound(problem)
    groups = [[index] for index in range(count)]
    if discounting:
        best = singly = _raised(problem, alone, groups, Budget(), origin)
    grouping = Grouping(problem, alone)
    if size is None:
        for size in range(min(count, _LARGEST_GROUP), 1, -1):
            with suppress(TooLargeError, ConvergenceError):
                _require_room(problem, alone, grouping.dealt(size), Budget(GROUPS_WORK))
                chosen = grouping.improved(size)
                best, groups = _raised(problem, alone, chosen, Budget(GROUPS_WORK), origin), chosen
                break
    elif min(size, count) > 1:
        _require_room(problem, alone, grouping.dealt(size), Budget())
        groups = grouping.improved(size)
        best = _raised(problem, alone, groups, Budget(), origin)
    if best.cost < singly.cost:
        best, groups = singly, [[index] for index in range(count)]
    by = "groups" if len(groups) < count else "shares"
    if problem.period and family.major_cost and group_size is None and len(groups) > 1:
        with suppress(TooLargeError):
            cycle = economic_cycle(family, problem.period)
            cost, shares = entropy_bound(
                problem.stocks, family.major_cost, cycle, problem.discount_rate, origin
            )
            if (cost := cost - doubtful_purchases(problem)) > best.cost:
                best, by = SharedBound(cost, shares, np.zeros(count)), "entropy"
                groups = [[index] for index in range(count)]
    return LowerBound(
        cost=best.cost - _ROUNDING * abs(best.cost),
        by=by,
        items=item_names(family.items),
        groups=tuple(tuple(sorted(group)) for group in groups),
        shares=frozen(family.major_cost * best.shares),
        shortage_prices=frozen(best.prices),
    )


def _first_shares(alone: SharedBound, groups: Groups) -> Floats:
    """A group that has no share by single items still needs one."""
    return np.array([0.85 * alone.shares[group].sum() + 0.15 / len(groups) for group in groups])


def _require_room(problem: Problem, alone: SharedBound, groups: Groups, budget: Budget) -> None:
    for group, share in zip(groups, _first_shares(alone, groups), strict=True):
        part = part_of(problem, group, share, alone.prices)
        require_box(box := first_guess(part.stocks, part.major_cost)[0])
        terms = sum(len(stock.steps.sizes) + 2 for stock in part.stocks)
        budget.spend(_SWEEPS_PER_ROUND * (box.size * terms + 1e5), "the bound")


@quiet_blas()
def _raised(
    problem: Problem, alone: SharedBound, groups: Groups, budget: Budget, start: State
) -> SharedBound:
    allowed, last = allowances(problem.stocks), dict[int, Optimum]()
    purchases = sum(stock.item.unit_cost * stock.demand_rate for stock in problem.stocks)
    purchases -= doubtful_purchases(problem)

    def tried(shares: Floats, prices: Floats) -> _Trial:
        orders, shorts = np.empty(len(groups)), np.empty(len(prices))
        for number, group in enumerate(groups):
            with progress.stage(f"group {number + 1} of {len(groups)}"):
                part = part_of(problem, group, shares[number], prices)
                last[number] = solve(part, None, budget, last.get(number), _SOLVE_TOLERANCE)
                orders[number], shorts[group] = rates_of(part, last[number], budget)
        cost = math.fsum(own.least_gain for own in last.values()) + purchases
        cost -= float(prices @ allowed)
        total = 0.0
        if rate := problem.discount_rate:
            total = later_purchases(problem.stocks, rate, start)
            for own, group in zip(last.values(), groups, strict=True):
                total += own.least_total([start[index] for index in group])
            cost = total * interest(rate, problem.period)
        return _Trial(SharedBound(float(cost), shares, prices), orders, shorts, total)

    best, pace = tried(_first_shares(alone, groups), alone.prices), 1.0
    with suppress(TooLargeError, ConvergenceError):
        for _ in range(_MOST_ROUNDS):
            cost, old_shares, old_prices = best.bound
            shares = old_shares * _ratios(best.orders, old_shares @ best.orders) ** (
                pace * _SHARE_STEP
            )
            shares /= shares.sum()
            prices = old_prices * _ratios(best.shorts, allowed) ** (pace * _PRICE_STEP)
            most_rise = problem.major_cost * best.orders @ (shares - old_shares)
            if most_rise + (best.shorts - allowed) @ (prices - old_prices) <= _TOLERANCE * cost:
                break
            trial = tried(shares, prices)
            best, pace = (trial, pace) if trial.bound.cost > cost else (best, pace / 3)
    return best.bound._replace(cost=best.total) if problem.discount_rate else best.bound


def _ratios(rates: Floats, wanted: Floats) -> Floats:
    return np.clip(rates / np.maximum(wanted, 1e-300), 0.6, 1.6)
