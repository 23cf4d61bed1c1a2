"""A model's figures as the fields of a result, which was made for items."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdp_inv._model.results import COST_PARTS, ITEM_MEASURES
from mdp_inv._support.arrays import frozen

OUTSIDE_LIMIT = 1e-9  # a share of the periods; past it, the box is taken to change the answer


def measures_of(cost: float, parts: Mapping[str, float], order_rate: float) -> dict[str, Any]:
    """A model has no items. A part named "holding" or "holding_cost" fills that field, and so on."""
    named = {x: parts.get(x, 0.0) + parts.get(x.removesuffix("_cost"), 0.0) for x in COST_PARTS}
    no_items = dict.fromkeys(ITEM_MEASURES, frozen(np.zeros(0)))
    return {"cost": cost, **named, "order_rate": order_rate, **no_items}
