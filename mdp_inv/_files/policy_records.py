"""Policies to and from the plain data of a file."""

from collections.abc import Mapping
from typing import Any

from .._model import checks, text
from .._model.errors import InputError
from .._model.policies import RQ, SS, CanOrder, read_can_order
from .._model.rival_policies import QS, RS, PsS
from .records import check_keys, check_version, read_mapping

_KINDS: dict[str, tuple[type, tuple[str, ...], tuple[str, ...]]] = {  # required, then optional keys
    "can-order": (CanOrder, ("s", "c", "S"), ()),
    "SS": (SS, ("s", "S"), ("review_period",)),
    "RQ": (RQ, ("R", "Q"), ("review_period",)),
    "QS": (QS, ("Q", "S"), ()),
    "PsS": (PsS, ("review_period", "s", "S"), ()),
    "RS": (RS, ("review_period", "S"), ("multiples",)),
}


def policy_record(policy: Any) -> Any:
    """Levels are lists. Any other policy is an object, with its `kind`."""
    record = text.plain(policy)
    return record if isinstance(record, list) else {"kind": type(policy).__name__, **record}


def policy_from_record(given: Any) -> Any:
    """The record may be a whole file, with the policy under the key `policy`."""
    if isinstance(given, Mapping) and "policy" in given:
        check_version(given)
        given = given["policy"]
    if not isinstance(given, Mapping):
        entries = checks.listed("policy", given, "levels [s, c, S]")
        if not any(isinstance(entry, list | Mapping) for entry in entries):
            return read_can_order(entries)
        return tuple(_levels(entry, index) for index, entry in enumerate(entries))
    fields = read_mapping("policy", given)
    check_version(fields)
    fields.pop("format_version", None)
    if "lowest" in fields:
        raise InputError("a file holds only the box of an optimal policy; use --policy optimal")
    if fields.keys() & {"items", "rows"}:
        raise InputError("policy is missing")
    kind = checks.choice("kind", fields.pop("kind", None) or _kind_of(fields), _KINDS)
    make, required, optional = _KINDS[kind]
    check_keys(fields, (*required, *optional), required)
    if make is CanOrder and isinstance(fields["S"], list):
        columns = [checks.listed(key, fields[key], "levels") for key in required]
        if len(set(map(len, columns))) > 1:
            raise InputError("s, c and S must each have a level for every item")
        return policy_from_record(list(map(list, zip(*columns, strict=True))))
    return make(**fields)


def _levels(entry: Any, index: int) -> CanOrder:
    with checks.about(f"item {index + 1}"):
        if isinstance(entry, Mapping):
            check_keys(entry, ("s", "c", "S"), ("s", "c", "S"))
            return CanOrder(**entry)
        return read_can_order(entry)


def _kind_of(fields: Mapping[str, Any]) -> str:
    if "c" in fields:
        return "can-order"
    if "R" in fields or "Q" in fields:
        return "RQ" if "R" in fields else "QS"
    if "s" in fields:
        return "PsS" if isinstance(fields["s"], list) else "SS"
    return "RS" if "review_period" in fields else "can-order"
