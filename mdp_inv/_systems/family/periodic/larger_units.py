"""A family that counts in larger units, on which a search over periods is far quicker."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.system import Item

_UNITS_PER_LUMP = 12  # the variance then rises by less than a per cent


def coarsened(family: Family) -> Family:
    """Itself, unless some item's demand comes in large lumps of many sizes."""
    items = tuple(map(_coarsened, family.items))
    if all(new is old for new, old in zip(items, family.items, strict=True)):
        return family
    return Family(items, major_cost=family.major_cost)


def _coarsened(item: Item) -> Item:
    demand = item.demand
    unit = int(demand.variance / demand.mean / _UNITS_PER_LUMP)
    if (
        unit < 4
        or item.fill_rate
        or not isinstance(demand, CompoundPoisson)
        or np.count_nonzero(demand.sizes.probabilities) < 400
    ):
        return item
    lumps, parts = np.divmod(demand.sizes.values, unit)
    weights = demand.sizes.probabilities * [1 - parts / unit, parts / unit]  # the mean is kept
    chances = np.bincount(np.append(lumps, lumps + 1), weights.ravel())
    per_unit = ("holding_cost", "backorder_cost", "shortage_cost", "unit_cost")
    costs: dict[str, Any] = {name: unit * getattr(item, name) for name in per_unit}
    return replace(
        item, demand=CompoundPoisson(demand.rate, dict(enumerate(chances.tolist()))), **costs
    )
