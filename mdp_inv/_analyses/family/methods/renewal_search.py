"""The method "renewal": local search on the renewal decomposition, from the other methods."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mdp_inv._analyses.family.cycle_map import Budget
from mdp_inv._analyses.family.decomposition import read_floors, stocks_of
from mdp_inv._analyses.family.exact.routes import evaluate_can_order
from mdp_inv._analyses.family.placement import Floors, all_placed, refuse_idle_items
from mdp_inv._analyses.single.stock import Stock
from mdp_inv._model.policies import FamilyLevels
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._model.systems import Family
from mdp_inv._support import progress
from mdp_inv._support.errors import ConvergenceError, NeverOrderError, TooLargeError

from .compensation import optimize_compensation
from .erlang import optimize_erlang
from .federgruen import optimize_federgruen
from .independent import optimize_independent
from .renewal import evaluate_renewal
from .shape_search import ShapeSearch, both_ways
from .van_eijs_search import optimize_van_eijs

_STARTS: dict[str, Callable[..., Optimization]] = {
    "van-eijs": optimize_van_eijs,
    "compensation": optimize_compensation,
    "federgruen": optimize_federgruen,
    "erlang": optimize_erlang,
    "independent": optimize_independent,
}
_NEAR = both_ways([(1, 0), (0, 1), (1, 1)])
_FAR = both_ways([(1, -1), (2, 0), (0, 2), (3, 0), (0, 3), (2, 2), (2, 1), (1, 2), (5, 0), (0, 6)])
_MANY_ITEMS = 24  # past this, only the first two starts are made, and only the better is searched
_EXACT_WORK = 1e9  # about a second
_CONTENDER = 1.005  # a policy predicted dearer than this cannot be the truly cheapest


def optimize_renewal(family: Family, *, min_s: Any = None) -> Optimization:
    stocks, floors = stocks_of(family), read_floors(family, min_s)
    search, many = ShapeSearch(family, stocks, floors), len(stocks) > _MANY_ITEMS
    starts = sorted(map(search.restart, _starts(family, floors, many)), key=lambda step: step.cost)
    runs = []
    for start in starts[: 1 if many else None]:
        search.restart(start.policy)
        runs.append(search.improve(_NEAR) if many else search.improve(_NEAR, _FAR))
    history = min(runs, key=lambda run: run[-1].cost)
    contenders = sorted([*(run[-1] for run in runs), *starts], key=lambda step: step.cost)
    close = [step.policy for step in contenders if step.cost <= _CONTENDER * contenders[0].cost]
    levels = _truly_cheapest(family, stocks, close, floors)
    checked = levels is not None
    if levels is None:
        levels = all_placed(
            stocks, close[0], _times(evaluate_renewal(family, close[0], stocks)), floors
        )
    result = evaluate_renewal(family, levels, stocks)
    refuse_idle_items(family, result, floors)
    unsure = not checked and any(item.fill_rate for item in family.items)
    return chosen(
        result,
        "renewal",
        [*history[:-1], Step(levels, result.cost)],
        notes=("The fill rates meet their targets in the approximation; simulate to check them.",)
        * unsure,
        checked_exactly=checked,
    )


def _starts(family: Family, floors: Floors, many: bool) -> list[FamilyLevels]:
    found, errors = [], []
    for name, method in list(_STARTS.items())[: 2 if many else None]:
        try:
            with progress.stage(f"start from {name}"):
                found.append(method(family, min_s=floors).policy)
        except (NeverOrderError, ConvergenceError) as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return list(dict.fromkeys(found))


def _times(result: Any) -> list[Any]:
    return [law.probabilities[::-1] for law in result.position]


def _truly_cheapest(
    family: Family, stocks: Sequence[Stock], policies: list[FamilyLevels], floors: Floors
) -> FamilyLevels | None:
    """Place each S by the exact laws and compare exactly, unless the first policy is too large."""
    priced: list[tuple[float, FamilyLevels]] = []
    for levels in dict.fromkeys(policies):
        try:
            exact = evaluate_can_order(family, levels, Budget(_EXACT_WORK))
        except (TooLargeError, ConvergenceError):
            if not priced:
                return None
            continue
        times, cost = _times(exact), exact.cost
        moved = all_placed(stocks, levels, times, floors)
        for stock, old, new, time in zip(stocks, levels, moved, times, strict=True):
            depths = np.arange(len(time))
            cost += (stock.cost_rates(new.S - depths) - stock.cost_rates(old.S - depths)) @ time
        priced.append((cost, moved))
    return min(priced)[1]
