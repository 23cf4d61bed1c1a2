"""The method "renewal": local search on the renewal decomposition, from the other methods."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, NeverOrderError
from mdp_inv._support.memo import once
from mdp_inv._systems.family.can_order.independent import optimize_independent
from mdp_inv._systems.family.can_order.routes import evaluate_can_order
from mdp_inv._systems.family.common.limits import RESULT_WORK, TRIAL_WORK
from mdp_inv._systems.family.common.placement import (
    Floors,
    MinS,
    all_placed,
    refuse_idle_items,
    times_by_depth,
)
from mdp_inv._systems.family.common.planner import if_within_reach
from mdp_inv._systems.family.common.shapes import NEAR_MOVES, both_ways
from mdp_inv._systems.family.common.stocks import read_floors, stocks_of
from mdp_inv._systems.family.common.turns import VERY_MANY_ITEMS
from mdp_inv._systems.family.periodic.larger_units import is_lumpy
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.family.tensor_train.route import TensorTrain
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .compensation import optimize_compensation
from .erlang import optimize_erlang
from .federgruen import optimize_federgruen
from .renewal import evaluate_renewal
from .shape_search import ShapeSearch
from .van_eijs_search import optimize_van_eijs

_STARTS: dict[str, Callable[..., Optimization]] = {
    "van-eijs": optimize_van_eijs,
    "compensation": optimize_compensation,
    "federgruen": optimize_federgruen,
    "erlang": optimize_erlang,
    "independent": optimize_independent,
}
_FAR = both_ways([(1, -1), (2, 0), (0, 2), (3, 0), (0, 3), (2, 2), (2, 1), (1, 2), (5, 0), (0, 6)])
_MANY_ITEMS = 24  # past this, only the first two starts are made, and only the better is searched
_GLIDES = 2  # with lumpy items, from the cheapest starts; those from the others end as well
_FAR_MORE = 10  # times the major cost in minor ones, and not all items should join
_MOST_TIGHTENINGS = 4  # each takes a whole search and an exact check
_SURPRISE = 1.001  # a true cost this far above the predicted one comes from a raised S
_CONTENDER = 1.005  # a policy predicted dearer than this cannot be the truly cheapest


class _Checking(NamedTuple):
    checked_exactly: bool


def optimize_renewal(family: Family, *, min_s: MinS = None) -> Optimization:
    return once(_optimized, family, floors=read_floors(family, min_s))


def _optimized(family: Family, floors: Floors) -> Optimization:
    stocks = stocks_of(family)
    starts = _starts(family, floors, len(stocks) > _MANY_ITEMS)
    history, contenders = search_shapes(family, stocks, floors, starts)
    levels = _truly_cheapest(family, stocks, contenders, floors)
    checked = levels is not None
    targets = any(item.fill_rate for item in family.items)
    if not checked and targets and any(map(is_lumpy, family.items)):
        levels = _checked_by_train(family, stocks, history[-1].policy, floors)
    unsure = targets and levels is None
    if levels is None:
        best = history[-1].policy
        levels = all_placed(stocks, best, times_by_depth(evaluate_renewal(family, best)), floors)
    result = evaluate_renewal(family, levels)
    refuse_idle_items(family, result, floors)
    return chosen(
        result,
        "renewal",
        [*history[:-1], Step(levels, result.cost)],
        notes=("The fill rates meet their targets in the approximation; simulate to check them.",)
        * unsure,
        figures=_Checking(checked),
    )


def search_shapes(
    family: Family, stocks: Sequence[Stock], floors: Floors, policies: Sequence[FamilyLevels]
) -> tuple[list[Step], list[Step]]:
    """The way to the best policy found from these, and all that may truly be the best."""
    search, many = ShapeSearch(family, stocks, floors), len(stocks) > _MANY_ITEMS
    starts = sorted(map(search.restart, policies), key=lambda step: step.cost)
    runs = []
    if not many and any(map(is_lumpy, family.items)):
        glided = [search.glide(start.policy, NEAR_MOVES) for start in starts[:_GLIDES]]
        starts = [*glided, starts[0]]
    for start in starts[: 1 if many else None]:
        search.restart(start.policy)
        runs.append(search.improve(NEAR_MOVES) if many else search.improve(NEAR_MOVES, _FAR))
    history = search.roam(min(runs, key=lambda run: run[-1].cost), NEAR_MOVES, _FAR, vary_c=True)
    return history, [history[-1], *(run[-1] for run in runs), *starts]


def _starts(family: Family, floors: Floors, many: bool) -> list[FamilyLevels]:
    found, errors = [], []
    starts = dict(list(_STARTS.items())[: 2 if many else None])
    if len(family.items) > VERY_MANY_ITEMS:
        starts["compensation"] = partial(optimize_compensation, max_iterations=2, strict=False)
        if sum(item.order_cost for item in family.items) > _FAR_MORE * family.major_cost:
            del starts["van-eijs"]
    for name, method in starts.items():
        try:
            with progress.stage(f"start from {name}"):
                found.append(method(family, min_s=floors).policy)
        except (NeverOrderError, ConvergenceError) as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return list(dict.fromkeys(found))


def _truly_cheapest(
    family: Family, stocks: Sequence[Stock], contenders: list[Step], floors: Floors
) -> FamilyLevels | None:
    """Compare the contenders exactly, unless the first is too large.

    The best in the approximation may truly miss a target by a hair. A higher S mends that at a
    price, so the search is also run again with that target raised just past it.
    """
    leader, aims = contenders[0], list(stocks)
    if (first := _checked(family, stocks, leader.policy, floors)) is None:
        return None
    priced = {leader.policy: first}
    for _ in range(_MOST_TIGHTENINGS):
        checked = priced.get(leader.policy)
        if checked is None or checked.cost <= leader.cost * _SURPRISE:
            break
        fill_rates = evaluate_renewal(family, leader.policy).fill_rate
        for index, (old, new) in enumerate(zip(leader.policy, checked.policy, strict=True)):
            if new.S > old.S and stocks[index].item.fill_rate:
                aims[index] = stocks[index].with_target(1 - (1 - fill_rates[index]) * (1 - 1e-5))
        search = ShapeSearch(family, aims, floors)
        search.restart(leader.policy)
        leader = search.roam(search.improve(NEAR_MOVES, _FAR), NEAR_MOVES, _FAR, vary_c=True)[-1]
        if found := _checked(family, stocks, leader.policy, floors):
            priced[leader.policy] = found
    for policy, cost in contenders:
        close = cost <= _CONTENDER * min(step.cost for step in priced.values())
        if close and policy not in priced and (found := _checked(family, stocks, policy, floors)):
            priced[policy] = found
    best: FamilyLevels = min(priced.values(), key=lambda step: float(f"{step.cost:.11g}")).policy
    return best


def _checked_by_train(
    family: Family, stocks: Sequence[Stock], levels: FamilyLevels, floors: Floors
) -> FamilyLevels | None:
    """For wide shapes, which the search leaves within a hair of their targets.

    Each target is raised by the train's estimate of its error. If that moves an S, other shapes
    may meet it for less, so the descent is repeated once with the approximation's error added.
    """
    priced: list[Step] = []
    budget = Budget(RESULT_WORK)
    while truth := if_within_reach(TensorTrain(family, levels, budget=budget).long_run):
        error = truth.details["fill_rate_error_estimate"]
        aims = [_aiming_higher(stock, error) for stock in stocks]
        priced.append(_placed_truly(family, aims, truth, floors))
        if len(priced) > 1 or priced[0].policy == levels:
            break
        excess = np.maximum(evaluate_renewal(family, levels).fill_rate - truth.fill_rate, 0)
        excess += error  # the next estimate may be larger
        search = ShapeSearch(family, list(map(_aiming_higher, aims, excess)), floors)
        search.glide(levels, NEAR_MOVES)
        levels = search.improve(NEAR_MOVES, _FAR)[-1].policy
    return min(priced, key=lambda step: step.cost).policy if priced else None


def _aiming_higher(stock: Stock, margin: float) -> Stock:
    target = stock.item.fill_rate
    return stock.with_target(min(target + margin, (1 + target) / 2)) if target else stock


def _checked(
    family: Family, stocks: Sequence[Stock], levels: FamilyLevels, floors: Floors
) -> Step | None:
    """The same shapes and their true cost, each S placed by the exact laws if that is quick."""
    exact = if_within_reach(lambda: evaluate_can_order(family, levels, Budget(TRIAL_WORK)))
    return None if exact is None else _placed_truly(family, stocks, exact, floors)


def _placed_truly(
    family: Family, stocks: Sequence[Stock], truth: Evaluation, floors: Floors
) -> Step:
    """A target is met in the approximation too, since that is what the result reports."""
    levels, times, cost = truth.policy, times_by_depth(truth), truth.cost
    moved = list(all_placed(stocks, levels, times, floors))
    if any(item.fill_rate for item in family.items):
        model = all_placed(stocks, levels, times_by_depth(evaluate_renewal(family, levels)), floors)
        for index, item in enumerate(family.items):
            moved[index] = max(moved[index], model[index]) if item.fill_rate else moved[index]
    for stock, old, new, time in zip(stocks, levels, moved, times, strict=True):
        depths = np.arange(len(time))
        cost += float((stock.cost_rates(new.S - depths) - stock.cost_rates(old.S - depths)) @ time)
    return Step(tuple(moved), float(cost))
