"""Checks of arguments, with messages that name the field, the value and what is allowed."""

import math
import reprlib
from array import array
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from difflib import get_close_matches
from numbers import Real
from types import UnionType
from typing import Any

from .errors import InputError, InputTypeError

# Within these limits, products of a few inputs stay finite and levels stay exact in a double.
LARGEST_NUMBER = 1e60
LARGEST_LEVEL = 10**12
SUM_TOLERANCE = 1e-9  # of probabilities that should sum to 1
_SINGLE_EPSILON, _HALF_EPSILON = 2.0**-23, 2.0**-10
_SHORT = reprlib.Repr()
_SHORT.maxother = 50


def show(value: Any) -> str:
    """A value as a message quotes it: short, and without NumPy's type names."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    return _SHORT.repr(value)


def number(field: str, value: Any) -> float:
    """Any finite number."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real | Decimal):
        raise InputTypeError(f"{field} must be a number, got {show(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not abs(result) <= LARGEST_NUMBER:
        raise InputError(
            f"{field} must be a finite number, at most {LARGEST_NUMBER:g} in size, "
            f"got {show(value)}"
        )
    return result


def non_negative(field: str, value: Any) -> float:
    result = number(field, value)
    if result < 0:
        raise InputError(f"{field} must be at least 0, got {show(value)}")
    return result


def positive(field: str, value: Any) -> float:
    result = number(field, value)
    if result <= 0:
        raise InputError(f"{field} must be above 0, got {show(value)}")
    if result < 1 / LARGEST_NUMBER:
        raise InputError(f"{field} must be at least {1 / LARGEST_NUMBER:g}, got {show(value)}")
    return result


def fraction(field: str, value: Any) -> float:
    """A number in [0, 1)."""
    result = number(field, value)
    if not 0 <= result < 1:
        raise InputError(f"{field} must be at least 0 and below 1, got {show(value)}")
    return result


def whole(field: str, value: Any, least: int = -LARGEST_LEVEL, most: int = LARGEST_LEVEL) -> int:
    """An integer; 5.0 passes for 5."""
    if not number(field, value).is_integer():
        raise InputError(f"{field} must be a whole number, got {show(value)}")
    if value < least:
        raise InputError(f"{field} must be at least {least:,}, got {show(value)}")
    if value > most:
        raise InputError(f"{field} must be at most {most:,}, got {show(value)}")
    return int(value)


def wholes(
    field: str, values: Any, least: int = -LARGEST_LEVEL, count: int | None = None
) -> tuple[int, ...]:
    entries = (
        values.tolist()
        if hasattr(values, "tolist") and values.ndim
        else listed(field, values, "whole numbers")
    )
    if count is not None and len(entries) != count:
        raise InputError(f"{field} must have {count} entries, got {show(values)}")
    if set(map(type, entries)) == {int} and least <= min(entries) <= max(entries) <= LARGEST_LEVEL:
        return tuple(entries)
    return tuple(whole(f"{field}[{index}]", entry, least) for index, entry in enumerate(entries))


def instance(field: str, value: object, kind: type | UnionType, wanted: str) -> None:
    if not isinstance(value, kind):
        raise InputTypeError(f"{field} must be {wanted}, got {show(value)}")


def flag(field: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputTypeError(f"{field} must be true or false, got {show(value)}")
    return bool(value)


def choice(field: str, value: Any, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise InputError(
        f"{field} must be one of {', '.join(map(repr, allowed))}, "
        f"got {show(value)}{suggestion(value, allowed)}"
    )


def suggestion(value: Any, allowed: Collection[str]) -> str:
    """The tail of a message about a name that may be misspelt."""
    by_lower_case = {name.lower(): name for name in allowed}
    close = get_close_matches(str(value).lower(), by_lower_case, n=1)
    return f" (did you mean {by_lower_case[close[0]]!r}?)" if close else ""


def listed(field: str, value: Any, content: str) -> list[Any]:
    """The entries of an ordered collection."""
    is_table = labels_of(value, "columns") is not None  # it would yield its header
    if not (is_table or isinstance(value, str | bytes | Mapping | set | frozenset)):
        try:
            entries = iter(value)
        except TypeError:
            pass
        else:
            return list(entries)
    raise InputTypeError(f"{field} must be a sequence of {content}, got {show(value)}")


def labels_of(value: Any, axis: str = "index") -> list[Hashable] | None:
    """The "index" or the "columns" of a Series, a DataFrame or an xarray, and otherwise None."""
    kind = type(value)  # a Series would answer with an entry of that name
    if kind is tuple or kind is list:
        return None
    if hasattr(kind, "indexes") and hasattr(kind, "dims"):
        dimensions = value.dims[axis == "columns" :]
        return value.get_index(dimensions[0]).tolist() if dimensions else None
    if not hasattr(kind, axis) or callable(labels := getattr(value, axis)):
        return None
    return labels.tolist() if hasattr(labels, "tolist") else list(labels)


def is_numbering(labels: Sequence[Hashable]) -> bool:
    """Whether the labels are 0, 1, 2, ..., which pandas gives to what has none."""
    return all(type(label) is int and label == place for place, label in enumerate(labels))


def require_unlabelled(field: str, value: object) -> None:
    for axis in ("index", "columns"):
        if (labels := labels_of(value, axis)) and not is_numbering(labels):
            raise InputError(
                f"{field} has the labels {show(labels)}, but is read by position. Put it in the "
                "right order, and pass its .to_numpy()"
            )


def sum_tolerance(chances: Sequence[float], half: bool = False) -> float:
    """How far from 1 these probabilities may sum, given the precision that they were held in.

    Single precision is told from the values, since lists and graphs do not keep the type.
    """
    if not (half or array("f", chances).tolist() == list(chances)):
        return SUM_TOLERANCE
    return 2 * _HALF_EPSILON * half + 2 * _SINGLE_EPSILON * math.sqrt(len(chances))


@contextmanager
def about(subject: str | None) -> Iterator[None]:
    """Put the item or file in question before any input error raised inside."""
    try:
        yield
    except InputError as error:
        if subject is not None:
            error.args = (f"{subject}: {error}",)
        raise
