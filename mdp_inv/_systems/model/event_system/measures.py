"""An item's measures and laws, from the amounts that a system's events count."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.results import COST_PARTS
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError

from .description import FREE, Description

NAMES = ("1",)


def item_measures(
    system: Description, parts: Mapping[str, float], order_rate: float, widths: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of a result, and its details. With `widths`, all are half-widths."""
    prices, demand = system._prices, system._mean_demand
    amounts = {name: x / (prices.get(name) or FREE) for name, x in parts.items()}
    costs = {name: price * amounts.get(name, 0.0) for name, price in prices.items()}
    short, backorders = amounts["shortage"] / demand, amounts.get("backorder", 0.0)
    stockouts = amounts.get("stockouts", math.nan)
    fields = {
        "cost": math.fsum(costs.values()),
        **{x: costs.get(x.removesuffix("_cost"), 0.0) for x in COST_PARTS},
        **dict.fromkeys(("order_rate", "item_order_rate", "trigger_rate"), order_rate),
        "fill_rate": short if widths else max(1 - short, 0.0),
        "ready_rate": amounts.get("ready_rate", math.nan),
        "cycle_service": stockouts if widths else float(np.maximum(1 - stockouts, 0)),
        "on_hand": amounts["holding"],
        "backorders": backorders,
        "waiting_time": backorders / demand,
    }
    details: dict[str, Any] = {"parts": costs}
    for name in (x for x in prices if f"{x}_cost" not in COST_PARTS):
        details |= {f"{name}_units": amounts[name], f"{name}_cost": costs[name]}
    for name in sorted(amounts.keys() - prices.keys() - fields.keys() - {"shortage", "stockouts"}):
        details[f"{name}_units"] = amounts[name]
    return fields, details


class Laws:
    """The position is the sum of a state and its order."""

    def __init__(self, states: Ints, orders: Ints, law: Floats) -> None:
        self._units, self._law = orders.sum(axis=1), law
        self.position = _law_of(states.sum(axis=1) + self._units, law)

    def order_size(self) -> Distribution:
        if not (weights := self._law * (self._units > 0)).any():
            raise InputError("in the long run the policy never orders")
        return _law_of(self._units, weights)

    def stock_level(self) -> NoReturn:
        raise InputError("`states` and `stationary` give the law of this system's stock")


def _law_of(values: Ints, weights: Floats) -> Distribution:
    values, weights = values[weights > 0], weights[weights > 0]
    return normalised(int(values.min()), np.bincount(values - values.min(), weights).astype(float))
