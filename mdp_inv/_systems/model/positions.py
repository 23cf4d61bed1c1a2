"""Items whose demand waits, alone or as a family, as a `Model` on their positions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData, subject
from mdp_inv._support import checks
from mdp_inv._systems.item.analysis.best_levels import best_levels
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.demand_laws import period_demand, sums_from
from mdp_inv._systems.item.analysis.stock import Stock

from .conversions import PAST_SOLVING, read_period, read_sides
from .events import Choose, Draw
from .system import Model

_RARE = 1e-14  # the chance of a demand that may leave the box: lost in the rounding of a cost
_SPARE = 2  # widths of each side, for any rule in a box that is past solving
_ANYWHERE = range(-(2**60), 2**60)


def item_model(item: ItemData, review_period: object, box: object) -> Model:
    period = read_period([item], review_period)
    with checks.about(subject(item)):
        stock = Stock(item, period)
        if box is not None:
            return positions_model([stock], 0, read_sides(box, 1))
        s, _, S = best_levels(Setting(stock))[-1].policy
    margin = S - s + stock.steps.law.last // 2 + 5  # for other policies, and for a discount
    return positions_model([stock], 0, sides_around([stock], [range(s - margin, S + margin + 1)]))


def sides_around(stocks: Sequence[Stock], kept: Sequence[range]) -> list[range]:
    """Room for the positions that a review may leave, for a period's demand, and for 0."""
    sides = []
    for stock, span in zip(stocks, kept, strict=True):
        fall = int(np.count_nonzero(sums_from(stock.steps.whole_law()) > _RARE))
        sides.append(range(min(span.start - fall, -1), max(span.stop, 1)))
    spare = _spare(sides)
    return [range(x.start - spare * len(x), x.stop + spare * len(x)) for x in sides]


def _spare(sides: Sequence[range]) -> int:
    return _SPARE * (math.prod(map(len, sides)) > PAST_SOLVING)


def positions_model(stocks: Sequence[Stock], major_cost: float, sides: Sequence[range]) -> Model:
    members = list(enumerate(zip(stocks, sides, strict=True)))
    orders = [_order(k, len(stocks), own.item, major_cost, side) for k, (own, side) in members]
    return Model(sides, [*orders, *(_demand(k, own, side) for k, (own, side) in members)])


def free_positions(
    items: Sequence[ItemData], major_cost: float, period: float, sides: Sequence[range]
) -> Model:
    """Its events hold at any position. The sides only say how large an order may be."""
    orders, demands, spared = [], [], 1 + 2 * _spare(sides)
    for k, (item, side) in enumerate(zip(items, sides, strict=True)):
        orders.append(_order(k, len(items), item, major_cost, _ANYWHERE, len(side) // spared or 1))
        demands.append(_demand(k, Stock(item, period), _ANYWHERE))
    return Model(sides, [*orders, *demands])


def _order(
    number: int, count: int, item: ItemData, major_cost: float, side: range, sizes: int = 0
) -> Choose:
    """Between the first order and the last, one more field says whether the major cost is paid.

    Every allowed position can occur with either value of it, which keeps the items' axes apart.
    """

    def order_within_the_box(state: Any, units: Any) -> Any:
        position, paid = state[number] + units, state[count] if len(state) > count else 0
        fixed = (item.order_cost + major_cost * (1 - paid)) * (units > 0)
        allowed = (side[0] < position) & (position <= side[-1])
        flag = [paid | (units > 0)] if major_cost and number < count - 1 else []
        costs = {"ordering": np.where(allowed, fixed, np.inf), "purchase": item.unit_cost * units}
        return (*state[:number], position, *state[number + 1 : count], *flag), costs

    return Choose(range(sizes or len(side)), order_within_the_box)


def _demand(number: int, stock: Stock, side: range) -> Draw:
    item, period = stock.item, stock.charged_time

    def meet_demand(state: Any, demand: Any) -> Any:
        rates = stock.rates(position := state[number])
        costs = {
            "holding": period * item.holding_cost * rates.on_hand,
            "backorder": period * item.backorder_cost * rates.backorders,
            "shortage": period * item.shortage_cost * rates.short,
        }
        # What falls below the box is paid for, or a deep backlog would be a way to buy nothing.
        costs["purchase"] = item.unit_cost * np.maximum(side[0] - position + demand, 0)
        return (*state[:number], position - demand, *state[number + 1 :]), costs

    return Draw(period_demand(item.demand, period), meet_demand)
