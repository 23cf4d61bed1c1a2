"""The points of a sweep, and the family at each."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mdp_inv._model.demand import CompoundPoisson, PerPeriod
from mdp_inv._model.systems import Family, Item, item_names
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._workbench.files.records import COST_KEYS

_ITEM_KEYS = ("rate", *COST_KEYS, "fill_rate", "lead_time")
_MOST_POINTS = 10**6

Grid = dict[str, list[float]]


def read_grid(family: Family, given: Any) -> Grid:
    if not isinstance(given, Mapping) or not given:
        raise InputTypeError(f"grid must map parameters to their values, got {checks.show(given)}")
    grid = {}
    for key, values in given.items():
        name, _, field = str(key).rpartition(".")
        checks.choice("a parameter", field, _ITEM_KEYS if name else ("major_cost", *_ITEM_KEYS))
        if name:
            checks.choice(f"the item in {key!r}", name, item_names(family.items))
        if hasattr(values, "__len__") and len(values) > _MOST_POINTS:
            raise _too_many(len(values))
        grid[key] = [checks.number(key, value) for value in checks.listed(key, values, "numbers")]
        if not grid[key]:
            raise InputError(f"{key} must have at least one value")
    if size(grid) > _MOST_POINTS:
        raise _too_many(size(grid))
    return grid


def _too_many(count: int) -> TooLargeError:
    return TooLargeError(f"the grid has {count:,} points or more; the limit is {_MOST_POINTS:,}")


def size(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def point_of(grid: Grid, case: int) -> dict[str, float]:
    """The last parameter varies fastest."""
    point = {}
    for key, values in reversed(grid.items()):
        case, place = divmod(case, len(values))
        point[key] = values[place]
    return dict(reversed(point.items()))


def family_at(family: Family, point: Mapping[str, float]) -> Family:
    """A value for one item wins over a value for all."""
    items = []
    for item, name in zip(family.items, item_names(family.items), strict=True):
        changes = {key: point[key] for key in _ITEM_KEYS if key in point}
        changes |= {key: point[f"{name}.{key}"] for key in _ITEM_KEYS if f"{name}.{key}" in point}
        items.append(_changed(item, changes))
    return Family(items, major_cost=point.get("major_cost", family.major_cost))


def _changed(item: Item, changes: dict[str, Any]) -> Item:
    if "rate" in changes:
        if isinstance(item.demand, PerPeriod):
            raise InputError("PerPeriod demand has no rate to vary")
        changes["demand"] = CompoundPoisson(changes.pop("rate"), item.demand.sizes)
    return replace(item, **changes)
