"""The best RS policy at a given review period: each item's base stock, and its multiple."""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.reorder_up_to import best_base_stock
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder
from mdp_inv._systems.item.system import Item

from .period_search import ItemChoice, Trial, trial_of
from .policies import RS


def _base_stock(stock: Stock, period: float, multiple: int = 1) -> ItemChoice:
    (S, cost), order_rate = best_base_stock(stock), stock.steps.rate
    cost += stock.item.order_cost * order_rate
    levels = CanOrder(S - 1, S - 1, S)
    return ItemChoice(cost, levels, order_rate, order_rate * period * multiple, multiple)


def ideal_period(item: Item, shortest: float) -> float:
    """About the best period of an item that shares no cost."""
    economic = max(
        math.sqrt(2 * item.order_cost / (item.holding_cost * item.demand.mean)), shortest
    )
    periods = economic * np.geomspace(0.25, 2, 22)
    return float(min(periods, key=lambda period: _base_stock(Stock(item, period), period).cost))


def rs_at(
    family: Family, period: float, *, ideals: list[float] | None = None, multiple: int = 1
) -> Trial:
    """With `ideals`, each item tries 1 and the multiples on both sides of its ideal period."""
    choices = []
    for index, item in enumerate(family.items):
        near = int(ideals[index] / period) if ideals else 0
        options = {1, max(near, 1), near + 1} if ideals else {multiple}
        choices.append(
            min(_base_stock(Stock(item, period, multiple=k), period, k) for k in options)
        )
    return _trial(family, period, choices)


def rs_for(family: Family, stocks: Sequence[Stock]) -> Trial:
    """For the items as they are seen from review to review."""
    period = stocks[0].period or 0
    return _trial(family, period, [_base_stock(stock, period) for stock in stocks])


def _trial(family: Family, period: float, choices: Sequence[ItemChoice]) -> Trial:
    policy = RS(period, [x.levels.S for x in choices], [x.interval for x in choices])
    return trial_of(family, policy, choices)
