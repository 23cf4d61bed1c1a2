"""A family that counts in larger units, on which a search over periods is far quicker."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.system import Item

_UNITS_PER_LUMP = 12  # the variance then rises by less than a per cent
_MANY_SIZES = 399  # past these the laws take transforms, whose work grows with the sizes


def coarsened(family: Family) -> Family:
    """Itself, unless some item with no target is lumpy."""
    items = tuple(map(_coarsened, family.items))
    if all(new is old for new, old in zip(items, family.items, strict=True)):
        return family
    return Family(items, major_cost=family.major_cost)


def table_work(item: Item) -> float:
    """About how many times longer its tables take than those of an item with few sizes."""
    if not isinstance(item.demand, CompoundPoisson):
        return 1
    return max(int(np.count_nonzero(item.demand.sizes.probabilities)) / _MANY_SIZES, 1)


def is_lumpy(item: Item) -> bool:
    return table_work(item) > 1


def _coarsened(item: Item) -> Item:
    demand = item.demand
    unit = int(demand.variance / demand.mean / _UNITS_PER_LUMP)
    if unit < 4 or item.fill_rate or not is_lumpy(item):  # a target's jumps would grow with it
        return item
    assert isinstance(demand, CompoundPoisson)
    lumps, parts = np.divmod(demand.sizes.values, unit)
    weights = demand.sizes.probabilities * [1 - parts / unit, parts / unit]  # the mean is kept
    chances = np.bincount(np.append(lumps, lumps + 1), weights.ravel())
    per_unit = ("holding_cost", "backorder_cost", "shortage_cost", "unit_cost")
    costs: dict[str, Any] = {name: unit * getattr(item, name) for name in per_unit}
    return replace(
        item, demand=CompoundPoisson(demand.rate, dict(enumerate(chances.tolist()))), **costs
    )
