"""A family from the plain data of a file."""

from collections.abc import Collection
from typing import Any

from .._model import checks
from .._model.demand import CompoundPoisson, Poisson
from .._model.errors import InputError, InputTypeError
from .._model.systems import Family, Item

FORMAT_VERSION = 1

_FAMILY_KEYS = ("format_version", "major_cost", "items")
_ITEM_KEYS = (
    "name",
    "rate",
    "sizes",
    "holding_cost",
    "order_cost",
    "backorder_cost",
    "shortage_cost",
    "fill_rate",
    "lead_time",
    "unit_cost",
    "charge",
)


def family_from_record(record: dict[str, Any]) -> Family:
    version = checks.whole("format_version", record.get("format_version", 1), least=1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade mdp_inv"
        )
    _check_keys(record, _FAMILY_KEYS, required=("major_cost", "items"))
    entries = checks.listed("items", record["items"], "tables, each headed [[items]]")
    return Family(
        [_item(entry, index) for index, entry in enumerate(entries)],
        major_cost=record["major_cost"],
    )


def _item(entry: Any, index: int) -> Item:
    if not isinstance(entry, dict):
        raise InputTypeError(f"item {index + 1} must be a table, got {checks.show(entry)}")
    fields = dict(entry)
    named = isinstance(fields.get("name"), str)
    subject = f"item {fields['name']!r}" if named else f"item {index + 1}"
    with checks.about(subject):
        _check_keys(fields, _ITEM_KEYS, required=("rate", "holding_cost"))
        rate, sizes = fields.pop("rate"), fields.pop("sizes", None)
        demand = Poisson(rate) if sizes is None else CompoundPoisson(rate, _sizes(sizes))
    with checks.about(None if named else subject):  # a named item says its own name
        return Item(demand, **fields)


def _sizes(given: Any) -> dict[int, Any]:
    keys = [str(key) for key in given] if isinstance(given, dict) else []
    readable = keys and all(key.isdecimal() and len(key) < 19 for key in keys)
    if not readable or any(isinstance(chance, dict) for chance in given.values()):
        raise InputError(
            "sizes must map whole sizes to probabilities, such as { 1 = 0.7, 2 = 0.3 }, "
            f"got {checks.show(given)}"
        )
    sizes = {int(key): chance for key, chance in given.items()}
    if len(sizes) < len(given):
        raise InputError(f"sizes must list each size once, got {checks.show(given)}")
    return sizes


def _check_keys(record: dict[str, Any], known: Collection[str], required: Collection[str]) -> None:
    for key in record:
        if key not in known:
            hint = checks.suggestion(key, known)
            if key in _FAMILY_KEYS:
                hint = " (it belongs at the top of the file, before the first item)"
            raise InputError(
                f"unknown key {checks.show(key)}{hint}; the keys here are {', '.join(known)}"
            )
    for key in required:
        if key not in record:
            raise InputError(f"{key} is missing")
