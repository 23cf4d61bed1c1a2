"""The methods "RS" and "PsS": a search over the review period, with each item's best levels."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from mdp_inv._analyses.family.decomposition import (
    best_response,
    economic_cycle,
    read_floors,
    stocks_of,
)
from mdp_inv._analyses.family.placement import Floors, refuse_idle_items, refuse_if_all_idle
from mdp_inv._analyses.family.time_grid import products_of_others
from mdp_inv._analyses.single.cycle import Cycle, Setting
from mdp_inv._analyses.single.reorder_up_to import best_base_stock
from mdp_inv._analyses.single.stock import Stock
from mdp_inv._model.policies import read_review_period
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._model.rival_policies import RS, PsS, check_family_review, require_any_period
from mdp_inv._model.systems import Family, Item
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import NeverOrderError

from .periodic import chance_of_an_order, evaluate_periodic

_Trial = Callable[[float], Step]
_NO_POLICY = Step(None, math.inf)
_SHORTEST = 2.0**-7  # of the economic cycle


def optimize_rs(
    family: Family, *, multiples: bool | int = False, review_period: float | None = None
) -> Optimization:
    """With `multiples`, an item may be reviewed only at every second, third, ... period.

    True searches for them, and a number gives all items that multiple of `review_period`.
    """
    if not isinstance(multiples, bool):
        common, fixed = (
            checks.whole("multiples", multiples, 1),
            checks.positive("review_period", review_period),
        )
        _check_at(family, fixed, multiples=False)
        return _result(family, "RS", [_rs_at(family, None, fixed, common)], 0)
    if period := read_review_period(review_period):
        _check_at(family, period, multiples)
        ideals = [_ideal_period(item, period) for item in family.items] if multiples else None
        return _result(family, "RS", [_rs_at(family, ideals, period)], 0)
    cycle = _checked_cycle(family)
    history = _search(family, partial(_rs_at, family, None), cycle)
    if multiples:
        ideals = [_ideal_period(item, cycle) for item in family.items]
        spread = _search(family, partial(_rs_at, family, ideals), cycle)
        history += [step for step in spread if step.cost < history[-1].cost]
    return _result(family, "RS", history, cycle)


def optimize_pss(
    family: Family, *, min_s: Any = None, review_period: float | None = None
) -> Optimization:
    floors = read_floors(family, min_s)
    if period := read_review_period(review_period):
        _check_at(family, period, multiples=False)
        return _result(family, "PsS", [_pss_at(family, floors, period)], 0, floors)
    cycle = _checked_cycle(family)
    history = _search(family, partial(_pss_at, family, floors), cycle, floors)
    return _result(family, "PsS", history, cycle, floors)


def _check_at(family: Family, period: float, multiples: bool) -> None:
    if multiples:
        require_any_period(family)
    check_family_review(family, period)
    economic_cycle(family)  # which needs a holding cost


def _checked_cycle(family: Family) -> float:
    require_any_period(family)
    return economic_cycle(family)


def _result(
    family: Family, method: str, history: list[Step], cycle: float, floors: Floors | None = None
) -> Optimization:
    result = evaluate_periodic(family, history[-1].policy)
    refuse_idle_items(family, result, floors)
    shortest = result.policy.review_period < 1.01 * _SHORTEST * cycle
    return chosen(
        result,
        method,
        [Step(policy, cost + result.purchase_cost) for policy, cost in history],
        notes=("This is the shortest period tried; continuous review would do better.",) * shortest,
    )


def _base_stock(item: Item, period: float, multiple: int = 1) -> tuple[float, int, float]:
    """The item's cost at its best S, that S, and the chance that it orders at a review."""
    stock = Stock(item, period, multiple=multiple)
    level, cost = best_base_stock(stock)
    return cost + item.order_cost * stock.steps.rate, level, stock.steps.rate * period * multiple


def _ideal_period(item: Item, shortest: float) -> float:
    """About the best period of an item that shares no cost."""
    economic = max(
        math.sqrt(2 * item.order_cost / (item.holding_cost * item.demand.mean)), shortest
    )
    periods = economic * np.geomspace(0.25, 2, 22)
    return float(min(periods, key=lambda period: _base_stock(item, period)[0]))


def _rs_at(family: Family, ideals: list[float] | None, period: float, common: int = 1) -> Step:
    choices = []
    for index, item in enumerate(family.items):
        near = int(ideals[index] / period) if ideals else 0
        options = {1, max(near, 1), near + 1} if ideals else {common}
        choices.append(min((*_base_stock(item, period, k), k) for k in options))
    costs, tops, chances, multiples = zip(*choices, strict=True)
    majors = family.major_cost * chance_of_an_order(chances, multiples) / period
    return Step(RS(period, tops, multiples), sum(costs) + majors)


def _pss_at(family: Family, floors: Floors, period: float) -> Step:
    """Viswanathan's levels ignore A. Each item then also answers for the orders it alone causes."""
    stocks = stocks_of(family, period)
    cycles: list[Any] = [None] * len(stocks)
    quiet, shares = np.zeros(len(stocks)), np.full(len(stocks), -1.0)
    for _ in range(20):
        before = [cycle and cycle.levels for cycle in cycles]
        for index, stock in enumerate(stocks):
            share = (
                float(products_of_others(quiet)[index]) if before[0] else float(len(stocks) == 1)
            )
            if abs(share - shares[index]) > 1e-4:
                setting = Setting(stock, family.major_cost * share)
                levels = best_response(setting, index, floors, before[index])
                cycles[index], shares[index] = Cycle(Setting(stock), levels), share
                quiet[index] = max(1 - cycles[index].profile.order_rate * period, 0)
        if before == [cycle.levels for cycle in cycles]:
            break
    cost = sum(cycle.gain for cycle in cycles) + family.major_cost * (1 - quiet.prod()) / period
    return Step(PsS(period, *zip(*((c.levels.s, c.levels.S) for c in cycles), strict=True)), cost)


def _search(
    family: Family, trial: _Trial, cycle: float, floors: Floors | None = None
) -> list[Step]:
    """Ever better steps. Levels move in whole units, so the cost has many dips in the period:
    scan coarsely, then finely near the best, then close in on the best few dips."""
    history, errors = [_NO_POLICY], []

    @cache
    def cost(octaves: float) -> float:
        progress.report(f"review period {cycle * 2**octaves:.4g}")
        try:
            step = trial(cycle * 2**octaves)
        except NeverOrderError as error:
            errors.append(error)
            return math.inf
        if step.cost < history[-1].cost:
            history.append(step)
        return step.cost

    lowest = math.log2(_SHORTEST)
    centre = min([lowest, -5, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1], key=cost)
    if len(history) == 1:
        raise errors[0]
    while centre >= 1 and cost(centre + 0.5) < cost(centre):
        centre += 0.5
        if centre > 4:
            refuse_if_all_idle(family, cost(centre), floors)
    ragged = any(item.fill_rate for item in family.items)
    spacing = 1 / 64 if ragged else 1 / 16
    scan = [x for x in centre + np.arange(-0.5, 0.5 + spacing, spacing) if x >= lowest]
    dips = [x for x in scan if cost(x) <= min(cost(y) for y in scan if abs(x - y) <= spacing)]
    for place in sorted(dips, key=cost)[: 3 if ragged else 2]:
        for halvings in range(1, 11 if ragged else 7):
            step = spacing / 2**halvings
            place = min((place, place + step, max(place - step, lowest)), key=cost)
    return history[1:]
