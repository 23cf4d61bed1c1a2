"""A model's figures as the fields of a result, which was made for items."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdp_inv._model.results import COST_PARTS, ITEM_MEASURES
from mdp_inv._support.arrays import Floats, frozen

OUTSIDE_LIMIT = 1e-9  # a share of the periods; past it, the box is taken to change the answer
_CANCELLED = 0.1  # a cost this far below its gains needs a hundred times the periods


class Turnover:
    """The mean gain and the mean loss of the periods that a simulation has met."""

    def __init__(self) -> None:
        self._sums, self._weight = np.zeros(2), 0.0

    def add(self, costs: Mapping[str, Floats], weight: float = 1) -> None:
        cost = sum(costs.values(), np.zeros(1))
        self._sums += weight * np.array([np.maximum(x, 0).mean() for x in (cost, -cost)])
        self._weight += weight

    def scale(self, cost: float, periods: float = 1) -> float:
        """What a precision is a share of. No run could reach a share of a cost of 0."""
        both_ways = float(self._sums.min()) / self._weight * periods
        return both_ways if abs(cost) < _CANCELLED * both_ways else abs(cost)


def measures_of(cost: float, parts: Mapping[str, float], order_rate: float) -> dict[str, Any]:
    """A model has no items. A part named "holding" or "holding_cost" fills that field."""
    named = {x: parts.get(x, 0.0) + parts.get(x.removesuffix("_cost"), 0.0) for x in COST_PARTS}
    no_items = dict.fromkeys(ITEM_MEASURES, frozen(np.zeros(0)))
    return {"cost": cost, **named, "order_rate": order_rate, **no_items}
