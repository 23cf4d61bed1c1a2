"""A period of an item with lost sales, as the events of a `Model`."""

from typing import Any

import numpy as np

from mdp_inv._systems.model.events import Choose, Draw
from mdp_inv._systems.model.system import Model

from .period import Period


def model_on(period: Period, top: int, largest: int) -> Model:
    """With up to `top` units on hand, and up to `largest` in an order."""
    return model_of(period, [range(top + 1), *[range(largest + 1)] * (period.width - 1)], largest)


def model_of(period: Period, sides: list[range], largest: int) -> Model:
    def order(state: Any, units: Any) -> Any:
        return placed(period, state, units, units > 0)

    return Model(sides, [Choose(range(largest + 1), order), sales(period)])


def placed(period: Period, state: Any, units: Any, orders: Any) -> Any:
    """The order joins the end of the line, or with no lead time the stock."""
    item = period.item
    costs = {"ordering": item.order_cost * orders, "purchase": item.unit_cost * units}
    return (*state, units) if period.lead else (state[0] + units,), costs


def sales(period: Period) -> Draw:
    item = period.item

    def sell(state: Any, demand: Any) -> Any:
        stock, (due, *later) = state[0], state[1:] or (0,)
        left, held = np.maximum(stock - demand, 0), period.stock.rates(stock).on_hand
        costs = {
            "holding": period.length * item.holding_cost * held,
            "shortage": item.shortage_cost * (demand - stock + left),
        }
        return (left + due, *later), costs

    return Draw(period.demand, sell)
