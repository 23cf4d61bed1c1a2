"""Items to and from the plain data of a file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod, Poisson
from mdp_inv._model.distribution import Distribution, support
from mdp_inv._model.fitting import fit_demand
from mdp_inv._model.item import COST_KEYS, DEMAND_KEYS, ITEM_KEYS, LAW_KEYS
from mdp_inv._model.lead_time import outcomes, overtakes
from mdp_inv._support import checks
from mdp_inv._support.cells import Numbers, normal_name
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Placed, check_keys, read_mapping, read_numeric_keys

from .system import Item


def read_items(entries: object) -> list[Item]:
    items = []
    for index, entry in enumerate(checks.listed("items", entries, "tables, each headed [[items]]")):
        with checks.about(entry.place if isinstance(entry, Placed) else None):
            items.append(_read_item(entry, index))
    return items


def _read_item(entry: Any, index: int) -> Item:
    fields = read_mapping(f"item {index + 1}", entry)
    if type(name := fields.get("name")) in (str, int):
        fields["name"] = normal_name(str(name))
    named = isinstance(fields.get("name"), str)
    subject = f"item {fields['name']!r}" if named else f"item {index + 1}"
    with checks.about(subject):
        check_keys(fields, ITEM_KEYS, required=["holding_cost"])
        _read_laws(fields)
        if isinstance(target := fields.get("fill_rate"), str) and target.endswith("%"):
            fields["fill_rate"] = Numbers([], None, None).read(target, share=True)
        elif isinstance(target, int | float) and 1 < target < 100:
            raise InputError(
                f"fill_rate must be below 1, got {target:g}; did you mean {target:g}%?"
            )
        demand = _demand({key: fields.pop(key) for key in DEMAND_KEYS if key in fields})
    with checks.about(None if named else subject):  # a named item says its own name
        return Item(demand, **fields)


def _read_laws(fields: dict[str, Any]) -> None:
    for key in LAW_KEYS:
        if isinstance(fields.get(key), Mapping):
            fields[key] = read_numeric_keys(key, fields[key])


def _demand(given: dict[str, Any]) -> CompoundPoisson | PerPeriod | Normal:
    match list(given):
        case ["rate"]:
            return Poisson(**given)
        case ["rate", "sizes"]:
            return CompoundPoisson(**given)
        case ["mean", "variance"]:
            return fit_demand(**given)
        case ["mean", "variance", "distribution"]:
            checks.choice("distribution", given.pop("distribution"), ["normal"])
            return Normal(**given)
        case ["pmf"]:
            return PerPeriod(**given)
        case [] | ["sizes"]:
            raise InputError("rate is missing")
    raise InputError(
        f"demand takes rate, rate and sizes, mean and variance, or pmf; got {' and '.join(given)}"
    )


def item_record(item: Item) -> dict[str, Any]:
    record: dict[str, Any] = {"name": item.name, **demand_record(item.demand)}
    record |= {key: getattr(item, key) for key in (*COST_KEYS, "fill_rate")}
    times = outcomes(item.lead_time)
    if times is None or overtakes(item.lead_time):
        raise InputError("a file can hold no lead time with a continuous law, or with overtaking")
    record["lead_time"] = times[0][0] if len(times) == 1 else {repr(t): p for t, p in times}
    record["charge"], record["lost_sales"] = item.charge, item.lost_sales or None
    return {key: value for key, value in record.items() if value is not None}


def demand_record(demand: CompoundPoisson | PerPeriod | Normal) -> dict[str, Any]:
    if isinstance(demand, Normal):
        return {"mean": demand.mean, "variance": demand.variance, "distribution": "normal"}
    if isinstance(demand, PerPeriod):
        return {"pmf": _law_record(demand.pmf)}
    sizes = {"sizes": _law_record(demand.sizes)} if demand.sizes.last > 1 else {}
    return {"rate": demand.rate, **sizes}


def read_demand(given: object, field: str = "demand") -> CompoundPoisson | PerPeriod | Normal:
    """From a table of its own, or a bare law."""
    if type(given) in (int, float):
        raise InputError(
            f"{field} must be a law, such as {{ rate = {given} }} for Poisson demand or "
            f"{{ {given} = 1 }} for constant demand; got {given}"
        )
    by_value = isinstance(given, Mapping) and given and all(str(x).isdecimal() for x in given)
    with checks.about(field):
        fields = (
            {"pmf": given} if by_value or isinstance(given, list) else read_mapping(field, given)
        )
        check_keys(fields, DEMAND_KEYS, required=[])
        _read_laws(fields)
        return _demand({key: fields[key] for key in DEMAND_KEYS if key in fields})


def _law_record(law: Distribution) -> dict[str, float]:
    values, chances = support(law)
    # Normalising leaves noise in the last digit, which would hide a plain decimal.
    short = [float(f"{chance:.14g}") for chance in chances]
    plain = math.fsum(short) == 1 and np.allclose(short, chances, rtol=1e-15, atol=0)
    return dict(zip(map(str, values), short if plain else chances.tolist(), strict=True))
