"""A family taken as single items: their tables, their best levels, and the economic cycle."""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.item import check_reviews, item_names, require_units, subject
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.labelled import in_order_of
from mdp_inv._support.memo import once
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.best_levels import best_levels, require_holding_cost
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.opportunity import read_min_s
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

from .placement import Floors, MinS


def stocks_of(
    family: Family, period: float | None = None, multiples: Sequence[int] | None = None
) -> list[Stock]:
    """Each item's tables, under continuous review or at its own multiple of a period."""
    if period is None:
        return list(once(_stocks_of, family))
    return _stocks_of(family, period, multiples)


def _stocks_of(
    family: Family, period: float | None = None, multiples: Sequence[int] | None = None
) -> list[Stock]:
    check_reviews(family.items, period)
    stocks = []
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            stocks.append(Stock(item, period, multiple=multiples[index] if multiples else 1))
    return stocks


def economic_cycle(family: Family, period: float | None = None) -> float:
    """The best time between orders of all items if demand were steady, or one demand's time."""
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            require_holding_cost(item)
            require_units(item)
    rates = [
        item.demand.mean / (period or 1 if isinstance(item.demand, PerPeriod) else 1)
        for item in family.items
    ]
    fixed = family.major_cost + math.fsum(item.order_cost for item in family.items)
    holding = math.fsum(x.holding_cost * rate for x, rate in zip(family.items, rates, strict=True))
    return max(math.sqrt(2 * fixed / holding), 1 / math.fsum(rates), period or 0)


def economic_total(family: Family, stocks: Sequence[Stock]) -> float:
    """The family's demand in an economic cycle, where the searches over Q start."""
    return economic_cycle(family, stocks[0].period) * sum(stock.demand_rate for stock in stocks)


def stocks_to_search(family: Family, period: float | None, rate: float) -> list[Stock]:
    """With a discount, their costs rank policies rightly but lack a constant."""
    stocks = []
    for index, stock in enumerate(stocks_of(family, period)):
        with checks.about(subject(stock.item, index)):
            stocks.append(stock.to_search(rate))
    return stocks


def read_floors(family: Family, min_s: MinS) -> Floors:
    """The option `min_s`: one floor for all items, or one for each."""
    if min_s is None or np.isscalar(min_s):
        return (read_min_s(min_s),) * len(family.items)
    floors = checks.listed("min_s", in_order_of(item_names(family.items), min_s), "levels")
    checks.whole("the length of min_s", len(floors), len(family.items), len(family.items))
    return tuple(map(read_min_s, floors))


def best_response(
    setting: Setting,
    index: int,
    floors: Floors,
    start: CanOrder | None = None,
    exhaustive: bool = True,
) -> CanOrder:
    with checks.about(subject(setting.stock.item, index)):
        levels: CanOrder = best_levels(setting, floors[index], start, exhaustive)[-1].policy
    return levels


def best_alone(stocks: Sequence[Stock], major_cost: float, floors: Floors) -> FamilyLevels:
    """Each item's best (s, S) if it pays this major cost on each of its orders."""
    settings = (Setting(stock, major_cost) for stock in stocks)
    return tuple(best_response(setting, index, floors) for index, setting in enumerate(settings))


def others(terms: Floats, operation: np.ufunc = np.add) -> Floats:
    """For each item, the sum or the product over the other items, with no cancellation."""
    result = np.full(terms.shape, float(operation.identity))
    result[1:] = operation.accumulate(terms[:-1])
    operation(result[:-1], operation.accumulate(terms[:0:-1])[::-1], out=result[:-1])
    return result
