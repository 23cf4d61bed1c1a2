"""The numbers of a system that a sweep can vary, found from its fields.

They are its own, those of a system inside it, those of its items, and as `part.field` those of any
other part. The system's own come first where a name could mean two things.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import COST_KEYS, ItemData, item_names, items_of
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._systems.registry import is_system

_ITEM_KEYS = ("rate", *COST_KEYS, "fill_rate", "lead_time")


def check_parameter(system: object, key: str) -> None:
    owner, _, name = key.rpartition(".")
    numbers, items = _numbers(system), item_names(items_of(system))
    if not (numbers or items):
        raise InputError(
            f"a {type(system).__name__} has no numbers for a grid to vary; give a mapping from "
            "names to systems, one for each case"
        )
    if key in numbers and owner in items and name in _ITEM_KEYS:
        raise InputError(f"{key!r} could mean the item named {owner!r}; rename that")
    if key in numbers:
        return
    if own := [x.rpartition(".")[2] for x in numbers if owner and x.startswith(f"{owner}.")]:
        checks.choice(f"a parameter of the {owner}", name, own)
    shared = [] if owner else [x for x in numbers if "." not in x or not items]
    checks.choice("a parameter", name, dict.fromkeys([*shared, *_ITEM_KEYS * bool(items)]))
    if owner:
        checks.choice(f"the item in {key!r}", owner, items)


def _parts(system: Any) -> Iterator[tuple[str, Any]]:
    own = () if isinstance(system, ItemData) else fields(system)
    return ((entry.name, getattr(system, entry.name)) for entry in own if entry.init)


def _is_numeric(value: object) -> bool:
    entries = list(value) if isinstance(value, tuple | np.ndarray) else [value]
    return bool(entries) and all(isinstance(x, Real) and not isinstance(x, bool) for x in entries)


def _numbers(system: object, prefix: str = "") -> list[str]:
    found = []
    for name, value in _parts(system):
        if _is_numeric(value):
            found.append(prefix + name)
        elif is_dataclass(value) and not isinstance(value, Distribution):
            found += _numbers(value, prefix if is_system(value) else f"{prefix}{name}.")
    return found


def system_at(system: Any, point: Mapping[str, float]) -> Any:
    """A value for one item wins over a value for all."""
    if not point:
        return system
    numbers, names = _numbers(system), iter(item_names(items_of(system)))
    for_all = {key: point[key] for key in _ITEM_KEYS if key in point and key not in numbers}

    def changed(value: Any, key: str) -> Any:
        if isinstance(value, ItemData):
            name = next(names)
            own = {x: point[f"{name}.{x}"] for x in _ITEM_KEYS if f"{name}.{x}" in point}
            return _changed_item(value, for_all | own)
        if key in point and key in numbers:
            return (
                (point[key],) * len(value) if isinstance(value, tuple | np.ndarray) else point[key]
            )
        if isinstance(value, tuple) and items_of(value):
            return tuple(changed(item, "") for item in value)
        if (
            not is_dataclass(value)
            or isinstance(value, type)
            or not any(
                x.startswith(f"{key}.") or is_system(value) or items_of(value) for x in point
            )
        ):
            return value
        if isinstance(value, CompoundPoisson):
            return CompoundPoisson(point[f"{key}.rate"], value.sizes)
        prefix = "" if is_system(value) else f"{key}."
        return replace(value, **{name: changed(x, prefix + name) for name, x in _parts(value)})

    return changed(system, "")


def _changed_item(item: ItemData, changes: dict[str, Any]) -> ItemData:
    if "rate" in changes and isinstance(item.demand, Normal):  # the variance keeps its ratio
        rate = changes.pop("rate")
        changes["demand"] = Normal(rate, rate * item.demand.variance / item.demand.mean)
    elif "rate" in changes:
        if not isinstance(item.demand, CompoundPoisson):
            raise InputError(f"{type(item.demand).__name__} demand has no rate to vary")
        changes["demand"] = CompoundPoisson(changes.pop("rate"), item.demand.sizes)
    return replace(item, **changes)
