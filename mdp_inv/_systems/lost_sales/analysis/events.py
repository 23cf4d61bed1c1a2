"""A period of an item with lost sales, as the events of a `Model`."""

import math
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData
from mdp_inv._support.errors import InputError
from mdp_inv._systems.model.dynamics import EventDynamics
from mdp_inv._systems.model.events import Choose, Draw
from mdp_inv._systems.model.position_dynamics import orders_paid
from mdp_inv._systems.model.system import Model

from .period import Period


def model_on(period: Period, top: int, largest: int) -> Model:
    """With up to `top` units on hand, and up to `largest` in an order."""
    return model_of(period, [range(top + 1), *[range(largest + 1)] * (period.width - 1)], largest)


def model_of(period: Period, sides: list[range], largest: int) -> Model:
    def order(state: Any, units: Any) -> Any:
        return placed(period, state, units, units > 0)

    return Model(sides, [Choose(range(largest + 1), order), sales(period)])


def lost_sales_dynamics(item: ItemData, policy: Any, rate: float) -> EventDynamics:
    if not (length := policy.review_period):
        raise InputError("with lost sales, the optimum and Q-values need a review_period")
    period = Period(item, length)
    order = Choose([0], lambda x, units: placed(period, x, units, orders_paid(policy, units)))
    fields = ["on hand", *(f"due in {wait}" for wait in range(1, period.width))]
    kept = math.exp(-rate * length)
    return EventDynamics([order, sales(period)], fields, ["order"], kept, length)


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
