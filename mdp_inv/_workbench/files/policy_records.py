"""Policies to and from the plain data of a file."""

from collections.abc import Mapping
from typing import Any

from mdp_inv._model.constant import Cyclic, Grouped
from mdp_inv._model.contracts import Enlarged, Miltenburg
from mdp_inv._model.echelons import Echelons
from mdp_inv._model.policies import RQ, SS, CanOrder, read_can_order
from mdp_inv._model.rival_policies import QS, RS, PsS
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputError

from .records import built, check_keys, check_version, read_mapping

_KINDS: dict[str, type] = {
    "can-order": CanOrder,
    **{
        own.__name__: own
        for own in (SS, RQ, QS, PsS, RS, Enlarged, Miltenburg, Cyclic, Grouped, Echelons)
    },
}
POLICY_TYPES = (tuple, list, *_KINDS.values())
_TELLING_KEYS = {
    "upper": "Enlarged",
    "retailers": "Echelons",
    "period": "Cyclic",
    "groups": "Grouped",
    "c": "can-order",
    "R": "RQ",
    "Q": "QS",
}


def policy_record(policy: Any) -> Any:
    """Levels are lists. Any other policy is an object, with its `kind`."""
    record = text.plain(policy)
    return record if isinstance(record, list) else {"kind": type(policy).__name__, **record}


def policy_from_record(given: Any) -> Any:
    """The record may be a whole file, with the policy under the key `policy`."""
    if (
        isinstance(given, Mapping)
        and "policy" in given
        and not given.keys() & {"upper", "knapsack"}
        and given.get("kind") != "Enlarged"
    ):
        check_version(given)
        given = given["policy"]
    if not isinstance(given, Mapping):
        entries = checks.listed("policy", given, "levels [s, c, S]")
        if not any(isinstance(entry, list | Mapping) for entry in entries):
            return checks.wholes("policy", entries)
        return tuple(_levels(entry, index) for index, entry in enumerate(entries))
    fields = read_mapping("policy", given)
    check_version(fields)
    fields.pop("format_version", None)
    if "lowest" in fields:
        raise InputError("a file holds only the box of an optimal policy; use --policy optimal")
    if fields.keys() & {"items", "rows"}:
        raise InputError("policy is missing")
    kind = checks.choice("kind", fields.pop("kind", None) or _kind_of(fields), _KINDS)
    if kind == "Enlarged" and "policy" in fields:
        fields["policy"] = policy_from_record(fields["policy"])
    if kind == "can-order" and isinstance(fields.get("S"), list):
        check_keys(fields, CanOrder._fields, CanOrder._fields)
        columns = [checks.listed(key, fields[key], "levels") for key in CanOrder._fields]
        if len(set(map(len, columns))) > 1:
            raise InputError("s, c and S must each have a level for every item")
        return policy_from_record(list(map(list, zip(*columns, strict=True))))
    return built(_KINDS[kind], fields)


def _levels(entry: Any, index: int) -> CanOrder:
    with checks.about(f"item {index + 1}"):
        if isinstance(entry, Mapping):
            return built(CanOrder, entry)
        return read_can_order(entry)


def _kind_of(fields: Mapping[str, Any]) -> str:
    for key, kind in _TELLING_KEYS.items():
        if key in fields:
            return kind
    if "s" in fields:
        return "PsS" if isinstance(fields["s"], list) else "SS"
    return "RS" if "review_period" in fields else "can-order"
