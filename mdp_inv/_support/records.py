"""Checks of the plain data that a file holds."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from mdp_inv._support import checks

from .errors import InputError, InputTypeError
from .version import VERSION

FORMAT_VERSION = 1
VERSIONS = {"format_version": FORMAT_VERSION, "mdp_inv_version": VERSION}
TOP_KEYS = ("format_version", "mdp_inv_version", "kind", "policy")

Record = dict[str, Any]
_Built = TypeVar("_Built")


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


def check_keys(
    record: Mapping[str, Any], known: Collection[str], required: Collection[str]
) -> None:
    for key in record:
        if key not in known:
            hint = checks.suggestion(key, known)
            if key in ("major_cost", *TOP_KEYS):
                hint = " (it belongs at the top of the file, before the first item)"
            raise InputError(
                f"unknown key {checks.show(key)}{hint}; the keys here are {', '.join(known)}"
            )
    for key in sorted(required):
        if key not in record:
            raise InputError(f"{key} is missing")


def built(make: Callable[..., _Built], fields: Mapping[str, Any]) -> _Built:
    """An object from the fields of a file, which must be the arguments of its class."""
    parameters = inspect.signature(make).parameters
    check_keys(fields, parameters, [key for key, x in parameters.items() if x.default is x.empty])
    return make(**fields)


def read_numeric_keys(key: str, given: Mapping[Any, Any]) -> dict[float, Any]:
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


class Placed(Record):
    """A record that knows where it stands in a table, for messages."""

    place: str
