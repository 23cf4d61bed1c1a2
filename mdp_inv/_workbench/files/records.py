"""Systems to and from the plain data of a file."""

import inspect
import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from enum import Enum
from typing import Any

import numpy as np
from scipy import sparse

from mdp_inv._model.constant import ConstantDemand
from mdp_inv._model.contracts import TERMS, Contract
from mdp_inv._model.demand import CompoundPoisson, PerPeriod, Poisson
from mdp_inv._model.distribution import Distribution, support
from mdp_inv._model.echelons import TwoEchelon, Warehouse
from mdp_inv._model.fitting import fit_demand
from mdp_inv._model.lead_time import outcomes, overtakes
from mdp_inv._model.supplier import SupplierInformation
from mdp_inv._model.systems import Family, Item, OpportunityModel
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._verbs.methods import System
from mdp_inv.markov import MDP

from .cells import Numbers, normal_name

FORMAT_VERSION = 1
_DEEPEST_LABEL = 20  # tuples within tuples

COST_KEYS = ("holding_cost", "order_cost", "backorder_cost", "shortage_cost", "unit_cost")
LAW_KEYS = ("sizes", "pmf", "lead_time")
_DEMAND_KEYS = ("rate", "sizes", "mean", "variance", "pmf")
ITEM_KEYS = ("name", *_DEMAND_KEYS, *COST_KEYS, "fill_rate", "lead_time", "charge")
_TOP_KEYS = ("format_version", "mdp_inv_version", "kind", "policy")
_NETWORK_KEYS = ("passing", "high_priority", "products", "sites", "visit_cost")
_MDP_EXTRAS = ("running_cost", "state_labels", "action_labels")
_OPTIONAL_KEYS = {"major_cost", "phases", "time", *TERMS, *_NETWORK_KEYS, *_MDP_EXTRAS}
_KEYS_BY_KIND = {
    "family": ("major_cost", "items"),
    "contract": ("major_cost", "items", *TERMS),
    "two-echelon": ("major_cost", "items", "warehouse", *_NETWORK_KEYS),
    "constant": ("major_cost", "items"),
    "supplier": ("item", "Q", "fill_up"),
    "item": ("item",),
    "opportunity": ("item", "major_cost", "rate", "phases"),
    "mdp": ("state", "cost", "time", "transitions", *_MDP_EXTRAS),
}


def check_version(record: Mapping[str, Any], newest: int = FORMAT_VERSION) -> None:
    version = checks.whole("format_version", record.get("format_version", 1), least=1)
    if version > newest:
        raise InputError(
            f"format_version is {version}, and this release reads up to {newest}; upgrade mdp_inv"
        )


def read_mapping(field: str, given: Any) -> dict[str, Any]:
    """A table or an object, less its null values."""
    if not isinstance(given, Mapping):
        raise InputTypeError(
            f"{field} must be a table of keys and values, got {checks.show(given)}"
        )
    return {key: value for key, value in given.items() if value is not None}


def system_from_record(
    given: Any, major_cost: float | None = None, places: Sequence[str] = ()
) -> System | MDP:
    """`major_cost` takes the place of the record's. `places` say where each item stands."""
    record = read_mapping("the file", {"items": given} if isinstance(given, list) else given)
    check_version(record)
    implied = "two-echelon" if "warehouse" in record else "family"
    implied = "contract" if record.keys() & TERMS else implied
    kind = checks.choice("kind", record.get("kind", implied), _KEYS_BY_KIND)
    keys = _KEYS_BY_KIND[kind]
    if major_cost is not None and "major_cost" in keys:
        record["major_cost"] = major_cost
    check_keys(record, (*keys, *_TOP_KEYS), set(keys) - _OPTIONAL_KEYS)
    if kind == "mdp":
        return _mdp(record)
    entries = record.get("items", [record.get("item")])
    items = []
    for index, entry in enumerate(checks.listed("items", entries, "tables, each headed [[items]]")):
        with checks.about(places[index] if places else None):
            items.append(_item(entry, index))
    if kind == "item":
        return items[0]
    if kind == "supplier":
        return SupplierInformation(items[0], Q=record["Q"], fill_up=record["fill_up"])
    if "major_cost" not in record:
        raise InputError("major_cost is missing; give it in the file, or as --major-cost")
    if kind == "opportunity":
        return OpportunityModel(items[0], **{key: record[key] for key in keys[1:] if key in record})
    family = Family(items, major_cost=record["major_cost"])
    if kind == "contract":
        return Contract(family, _terms(record))
    if kind == "two-echelon":
        with checks.about("[warehouse]"):
            warehouse = built(Warehouse, read_mapping("warehouse", record["warehouse"]))
        return TwoEchelon(
            family, warehouse, **{x: record[x] for x in record.keys() & _NETWORK_KEYS}
        )
    return family if kind == "family" else ConstantDemand.from_family(family)


def _terms(record: dict[str, Any]) -> Any:
    if len(given := [key for key in TERMS if key in record]) != 1:
        raise InputError(f"a contract has exactly one of {', '.join(TERMS)}, got {given}")
    with checks.about(given[0]):
        fields = read_mapping(given[0], record[given[0]])
        if isinstance(fields.get("thresholds"), Mapping):
            fields["thresholds"] = _law("thresholds", fields["thresholds"])
        return built(TERMS[given[0]], fields)


def built(make: Callable[..., Any], fields: Mapping[str, Any]) -> Any:
    """An object from the fields of a file, which must be the arguments of its class."""
    parameters = inspect.signature(make).parameters
    check_keys(fields, parameters, [key for key, x in parameters.items() if x.default is x.empty])
    return make(**fields)


def _item(entry: Any, index: int) -> Item:
    fields = read_mapping(f"item {index + 1}", entry)
    if type(name := fields.get("name")) in (str, int):
        fields["name"] = normal_name(str(name))
    named = isinstance(fields.get("name"), str)
    subject = f"item {fields['name']!r}" if named else f"item {index + 1}"
    with checks.about(subject):
        check_keys(fields, ITEM_KEYS, required=["holding_cost"])
        for key in LAW_KEYS:
            if isinstance(fields.get(key), Mapping):
                fields[key] = _law(key, fields[key])
        if isinstance(target := fields.get("fill_rate"), str) and target.endswith("%"):
            fields["fill_rate"] = Numbers([], None, None).read(target, share=True)
        elif isinstance(target, int | float) and 1 < target < 100:
            raise InputError(
                f"fill_rate must be below 1, got {target:g}; did you mean {target:g}%?"
            )
        demand = _demand({key: fields.pop(key) for key in _DEMAND_KEYS if key in fields})
    with checks.about(None if named else subject):  # a named item says its own name
        return Item(demand, **fields)


def _demand(given: dict[str, Any]) -> CompoundPoisson | PerPeriod:
    match list(given):
        case ["rate"]:
            return Poisson(**given)
        case ["rate", "sizes"]:
            return CompoundPoisson(**given)
        case ["mean", "variance"]:
            return fit_demand(**given)
        case ["pmf"]:
            return PerPeriod(**given)
        case [] | ["sizes"]:
            raise InputError("rate is missing")
    raise InputError(
        f"demand takes rate, rate and sizes, mean and variance, or pmf; got {' and '.join(given)}"
    )


def _law(key: str, given: Mapping[Any, Any]) -> dict[float, Any]:
    try:
        law = {float(value): chance for value, chance in given.items()}
    except (ValueError, TypeError):
        law = {}
    if not law or any(isinstance(chance, Mapping) for chance in law.values()):
        values = (
            'times to probabilities, such as { "0.5"'
            if key == "lead_time"
            else "whole sizes to probabilities, such as { 1"
        )
        raise InputError(f"{key} must map {values} = 0.7, 2 = 0.3 }}, got {checks.show(given)}")
    if len(law) < len(given):
        raise InputError(f"{key} must list each value once, got {checks.show(given)}")
    return law


def _mdp(record: dict[str, Any]) -> MDP:
    """`transitions` has a mapping from next state to probability for each row.

    With `running_cost`, the part of each cost that accrues over the sojourn, time is continuous.
    """
    rows = checks.listed("transitions", record["transitions"], "{next state: probability}")
    laws = [_law("transitions", read_mapping("a row of transitions", row)) for row in rows]
    states = [
        checks.whole("state", x, 0, len(rows) - 1)
        for x in checks.listed("state", record["state"], "numbers")
    ]
    count = max(states, default=0) + 1
    matrix = sparse.dok_array((len(laws), count))
    for row, law in enumerate(laws):
        for target, chance in law.items():
            column = checks.whole(f"a next state in row {row}", target, 0, count - 1)
            matrix[row, column] = checks.non_negative(f"a probability in row {row}", chance)
    labels = {
        key: [_label(key, x) for x in checks.listed(key, record[key], "labels")]
        for key in record.keys() & {"state_labels", "action_labels"}
    }
    mdp = MDP(states, record["cost"], matrix, record.get("time"), **labels)
    if "running_cost" in record:
        mdp._make_continuous(record["running_cost"])
    return mdp


def _label(field: str, given: object, depth: int = 0) -> Hashable:
    """A list stands for a tuple, and an empty table for None, which TOML lacks."""
    if isinstance(given, list) and depth < _DEEPEST_LABEL:
        return tuple(_label(field, part, depth + 1) for part in given)
    if given is None or given == {}:
        return None
    if not isinstance(given, str | int | float):
        raise InputError(f"{field} must hold text, numbers or lists, got {checks.show(given)}")
    return given


def _label_record(label: object, depth: int = 0) -> object:
    label = label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label
    if isinstance(label, tuple) and depth < _DEEPEST_LABEL:
        return [_label_record(part, depth + 1) for part in label]
    if label is None:
        return {}
    if isinstance(label, Enum) and isinstance(label, str | int):  # it equals its value
        return label.value
    if isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise InputError(
        f"a file can hold labels made of text, numbers, None and tuples, got {checks.show(label)}. "
        "Give the MDP such labels, or pickle it"
    )


def _mdp_record(mdp: MDP) -> dict[str, Any]:
    matrix = mdp.transitions
    laws = zip(
        *(np.split(x, matrix.indptr[1:-1]) for x in (matrix.indices, matrix.data)), strict=True
    )
    record = {
        "kind": "mdp",
        **{key: getattr(mdp, key).tolist() for key in ("state", "cost", "time")},
        "transitions": [dict(zip(map(str, to), p.tolist(), strict=True)) for to, p in laws],
    }
    if (running := mdp._running_cost()) is not None:
        record["running_cost"] = running.tolist()
    named = {"state_labels": mdp._states.given, "action_labels": mdp._labels.actions}
    return record | {key: [*map(_label_record, x)] for key, x in named.items() if x is not None}


def check_keys(
    record: Mapping[str, Any], known: Collection[str], required: Collection[str]
) -> None:
    for key in record:
        if key not in known:
            hint = checks.suggestion(key, known)
            if key in ("major_cost", *_TOP_KEYS):
                hint = " (it belongs at the top of the file, before the first item)"
            raise InputError(
                f"unknown key {checks.show(key)}{hint}; the keys here are {', '.join(known)}"
            )
    for key in sorted(required):
        if key not in record:
            raise InputError(f"{key} is missing")


def system_record(system: System | MDP) -> dict[str, Any]:
    if isinstance(system, Family):
        items = [_item_record(item) for item in system.items]
        return {"kind": "family", "major_cost": system.major_cost, "items": items}
    if isinstance(system, Contract):
        terms = {key: x for key, x in text.plain(system.terms).items() if x is not None}
        return system_record(system.family) | {
            "kind": "contract",
            type(system.terms).__name__.lower(): terms,
        }
    if isinstance(system, TwoEchelon):
        fields = {key: text.plain(getattr(system, key)) for key in (*_NETWORK_KEYS, "warehouse")}
        return system_record(system.retailers) | {"kind": "two-echelon", **fields}
    if isinstance(system, ConstantDemand):
        columns = (
            system.names,
            *text.plain([system.rates, system.holding_costs, system.order_costs]),
        )
        keys = ("name", "rate", "holding_cost", "order_cost")
        rows = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
        return {"kind": "constant", "major_cost": system.major_cost, "items": rows}
    if isinstance(system, SupplierInformation):
        return {
            "kind": "supplier",
            "Q": system.Q,
            "fill_up": list(system.fill_up),
            "item": _item_record(system.item),
        }
    if isinstance(system, Item):
        return {"kind": "item", "item": _item_record(system)}
    if isinstance(system, OpportunityModel):
        fields = {key: getattr(system, key) for key in _KEYS_BY_KIND["opportunity"]}
        return {"kind": "opportunity", **fields, "item": _item_record(system.item)}
    return _mdp_record(system)


def _item_record(item: Item) -> dict[str, Any]:
    record: dict[str, Any] = {"name": item.name}
    if isinstance(item.demand, PerPeriod):
        record["pmf"] = _law_record(item.demand.pmf)
    else:
        record["rate"] = item.demand.rate
        record["sizes"] = _law_record(item.demand.sizes) if item.demand.sizes.last > 1 else None
    record |= {key: getattr(item, key) for key in (*COST_KEYS, "fill_rate")}
    times = outcomes(item.lead_time)
    if times is None or overtakes(item.lead_time):
        raise InputError("a file can hold no lead time with a continuous law, or with overtaking")
    record["lead_time"] = times[0][0] if len(times) == 1 else {repr(t): p for t, p in times}
    record["charge"] = item.charge
    return {key: value for key, value in record.items() if value is not None}


def _law_record(law: Distribution) -> dict[str, float]:
    values, chances = support(law)
    # Normalising leaves noise in the last digit, which would hide a plain decimal.
    short = [float(f"{chance:.14g}") for chance in chances]
    plain = math.fsum(short) == 1 and np.allclose(short, chances, rtol=1e-15, atol=0)
    return dict(zip(map(str, values), short if plain else chances.tolist(), strict=True))
