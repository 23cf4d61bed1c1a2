"""The search for the best (s, S − 1, S) policy. Only the spans Δ = S − s are searched."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.memo import once
from mdp_inv._systems.family.can_order.all_join import evaluate_van_eijs
from mdp_inv._systems.family.common.placement import (
    Floors,
    MinS,
    all_placed,
    refuse_idle_items,
    times_by_depth,
)
from mdp_inv._systems.family.common.shapes import both_ways
from mdp_inv._systems.family.common.stocks import economic_cycle, read_floors, stocks_of
from mdp_inv._systems.family.common.time_grid import counts
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.periodic.larger_units import is_lumpy
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.demand_laws import demand_in, period_demand
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

from .shape_search import ShapeSearch

_NEAR = both_ways([(1, 0)])
_FAR = both_ways([(step, 0) for step in (2, 3, 4, 5, 6, 8, 11, 16)])
_PAIRED = both_ways([(step, 0) for step in (1, 2, 3, 4)])
_PAIRS_OF_ITEMS = 150  # in all the runs that go on to move two items at once
_GOLDEN = (3 - math.sqrt(5)) / 2


def optimize_van_eijs(family: Family, *, search: str = "local", min_s: MinS = None) -> Optimization:
    """`search="thesis"` is the golden-section search of van Eijs, section 6.3.3."""
    checks.choice("search", search, ("local", "thesis"))
    return once(_optimized, family, search=search, floors=read_floors(family, min_s))


def _optimized(family: Family, search: str, floors: Floors) -> Optimization:
    stocks = stocks_of(family)
    history = (_thesis_search if search == "thesis" else search_spans)(family, stocks, floors)
    found = evaluate_van_eijs(family, history[-1].policy, stocks)
    # The search sums on a rough grid, and walks to each S; place them again from the exact laws.
    if (levels := all_placed(stocks, found.policy, times_by_depth(found), floors)) != found.policy:
        found = evaluate_van_eijs(family, levels, stocks)
    refuse_idle_items(family, found, floors)
    return chosen(found, "van-eijs", [*history[:-1], Step(levels, found.cost)])


def loves_start(stocks: Sequence[Stock], cycle: float) -> FamilyLevels:
    """Spans that each item's demand in a cycle stays within with chance n / (n + 1)."""
    levels = []
    for stock in stocks:
        first, chances = _head_of_law(stock, cycle, len(stocks))
        distance = np.abs(chances.cumsum() - len(stocks) / (len(stocks) + 1))
        span = max(first + int(distance.argmin()), 1)
        top = round(stock.lead_demand.mean) + span
        levels.append(CanOrder(top - span, top - 1, top))
    return tuple(levels)


def _head_of_law(stock: Stock, cycle: float, odds: int) -> tuple[int, Floats]:
    """The least demand in a cycle, and the chances from there until they sum to these odds."""
    demand: Any = stock.item.demand
    if period := stock.period:
        law = period_demand(demand, period, max(round(cycle / period), 1))
        return law.first, law.probabilities
    width = int(demand.mean * cycle + math.sqrt(odds * demand.variance * cycle)) + 2  # Cantelli
    if width < stock.steps.law.last:  # the rest of a lumpy law is far longer
        return 0, counts(stock.steps, np.array([cycle]), width)[0]
    law = demand_in(demand, cycle)
    return law.first, law.probabilities


def search_spans(family: Family, stocks: Sequence[Stock], floors: Floors) -> list[Step]:
    """Under targets the cost is ragged, since each S moves in whole units: start many times."""
    ragged = any(item.fill_rate for item in family.items)
    tries = max(min(240 // len(stocks), 25), 3) if ragged else 3
    search, cycle = ShapeSearch(family, stocks, floors), economic_cycle(family, stocks[0].period)
    # Love's spans are far too narrow for lumps, and each long descent makes its tables anew.
    afar = 3 if any(map(is_lumpy, family.items)) else tries
    factors = [1.0] if search.is_many else np.geomspace(0.7, 1.4, afar).tolist()

    def run_from(start: FamilyLevels) -> list[Step]:
        search.restart(start)
        return search.improve(_NEAR, _FAR) if ragged else search.improve(_NEAR)

    runs = list(map(run_from, dict.fromkeys(loves_start(stocks, cycle * f) for f in factors)))
    best = min((run[-1] for run in runs), key=lambda step: step.cost).policy
    for factor in np.geomspace(0.9, 1.1, 0 if search.is_many else tries - afar):
        runs.append(
            run_from(tuple(CanOrder(S - math.ceil(factor * (S - s)), c, S) for s, c, S in best))
        )
    if ragged:
        ends = {run[-1].policy: run for run in sorted(runs, key=lambda run: run[-1].cost)}
        for policy, run in list(ends.items())[: _PAIRS_OF_ITEMS // len(stocks) ** 2]:
            search.restart(policy)
            run += search.improve(_NEAR, _FAR, in_pairs=_PAIRED)[1:]
    return search.roam(min(runs, key=lambda run: run[-1].cost), _NEAR, _FAR, vary_c=False)


def _thesis_search(family: Family, stocks: Sequence[Stock], floors: Floors) -> list[Step]:
    search = ShapeSearch(family, stocks, floors)
    history = [search.restart(loves_start(stocks, economic_cycle(family)))]

    def with_span(levels: FamilyLevels, index: int, span: int) -> Step:
        _, c, S = levels[index]
        return search.restart((*levels[:index], CanOrder(S - span, c, S), *levels[index + 1 :]))

    while len(history) < 1000:
        best = history[-1]
        for index in turn_order(family.items, floors):
            s, _, S = history[-1].policy[index]
            trial = cache(partial(with_span, best.policy, index))
            found = _golden_section(trial, max((S - s) // 2, 1), 2 * (S - s))
            best = found if found.cost < best.cost * (1 - 1e-7) else best
        if best is history[-1]:
            break
        history.append(best)
    return history


def _golden_section(trial: Callable[[int], Step], low: int, high: int) -> Step:
    """The least step on the integers from low to high, if the cost has one dip."""
    while high - low > 2:
        cut = min(round(_GOLDEN * (high - low)), (high - low - 1) // 2)
        if trial(low + cut).cost <= trial(high - cut).cost:
            high -= cut
        else:
            low += cut
    return min(map(trial, range(low, high + 1)), key=lambda step: step.cost)
