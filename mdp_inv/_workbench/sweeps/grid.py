"""The points of a sweep, and the system at each."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mdp_inv._model.demand import CompoundPoisson, PerPeriod
from mdp_inv._model.echelons import TwoEchelon
from mdp_inv._model.systems import Family, Item, item_names
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._workbench.files.records import COST_KEYS

_ITEM_KEYS = ("rate", *COST_KEYS, "fill_rate", "lead_time")
_WAREHOUSE_KEYS = ("major_cost", "order_cost", "holding_cost", "lead_time")
_MOST_POINTS = 10**6

Grid = dict[str, list[float]]
Swept = Family | TwoEchelon


def read_swept(system: Any) -> Swept:
    if not isinstance(system, Swept):
        raise InputTypeError(f"sweep takes a Family or TwoEchelon, got {type(system).__name__}")
    return system


def read_grid(system: Swept, given: Any) -> Grid:
    if not isinstance(given, Mapping) or not given:
        raise InputTypeError(f"grid must map parameters to their values, got {checks.show(given)}")
    grid = {}
    for key, values in given.items():
        _check_parameter(system, str(key))
        if hasattr(values, "__len__") and len(values) > _MOST_POINTS:
            raise _too_many(len(values))
        grid[key] = [checks.number(key, value) for value in checks.listed(key, values, "numbers")]
        if not grid[key]:
            raise InputError(f"{key} must have at least one value")
    if size(grid) > _MOST_POINTS:
        raise _too_many(size(grid))
    return grid


def _check_parameter(system: Swept, key: str) -> None:
    name, _, field = key.rpartition(".")
    names = item_names((system if isinstance(system, Family) else system.retailers).items)
    if name == "warehouse" and isinstance(system, TwoEchelon):
        if name not in names or field == "major_cost":
            checks.choice("a parameter of the warehouse", field, _WAREHOUSE_KEYS)
            return
        if field in _WAREHOUSE_KEYS:
            raise InputError(f"{key!r} could mean the retailer named 'warehouse'; rename that")
    checks.choice("a parameter", field, _ITEM_KEYS if name else ("major_cost", *_ITEM_KEYS))
    if name:
        checks.choice(f"the item in {key!r}", name, names)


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


def system_at(system: Swept, point: Mapping[str, float]) -> Swept:
    if isinstance(system, Family):
        return _family_at(system, point)
    changes = {x: point[key] for x in _WAREHOUSE_KEYS if (key := f"warehouse.{x}") in point}
    warehouse = replace(system.warehouse, **changes)
    return replace(system, retailers=_family_at(system.retailers, point), warehouse=warehouse)


def _family_at(family: Family, point: Mapping[str, float]) -> Family:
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
