"""A family that counts in larger units, on which a search over periods is far quicker."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.system import Item

_UNITS_PER_LUMP = 12  # the variance then rises by less than a per cent


def coarsened(family: Family) -> Family:
    """Itself, unless some item with no target is lumpy."""
    items = tuple(map(_coarsened, family.items))
    if all(new is old for new, old in zip(items, family.items, strict=True)):
        return family
    return Family(items, major_cost=family.major_cost)


def is_lumpy(item: Item) -> bool:
    """Whether its demand comes in large lumps of many sizes, which makes its tables long."""
    demand = item.demand
    return (
        isinstance(demand, CompoundPoisson)
        and demand.variance >= 4 * _UNITS_PER_LUMP * demand.mean
        and int(np.count_nonzero(demand.sizes.probabilities)) >= 400
    )


def _coarsened(item: Item) -> Item:
    demand = item.demand
    if item.fill_rate or not is_lumpy(item):  # under a target, the jumps would grow with the unit
        return item
    assert isinstance(demand, CompoundPoisson)
    unit = int(demand.variance / demand.mean / _UNITS_PER_LUMP)
    lumps, parts = np.divmod(demand.sizes.values, unit)
    weights = demand.sizes.probabilities * [1 - parts / unit, parts / unit]  # the mean is kept
    chances = np.bincount(np.append(lumps, lumps + 1), weights.ravel())
    per_unit = ("holding_cost", "backorder_cost", "shortage_cost", "unit_cost")
    costs: dict[str, Any] = {name: unit * getattr(item, name) for name in per_unit}
    return replace(
        item, demand=CompoundPoisson(demand.rate, dict(enumerate(chances.tolist()))), **costs
    )
