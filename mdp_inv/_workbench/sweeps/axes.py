"""What varies between the cases of a sweep: its grid, and the parts of the cases' names."""

import math
from collections.abc import Collection, Iterable, Sequence

from mdp_inv._support import checks
from mdp_inv._support.records import Record

from .summary import COLUMNS, Value

_TAKEN = ("case", *COLUMNS)  # a part of a name that is called so gets the prefix "case."


def axes_of(rows: Sequence[Record], grid: Iterable[str]) -> dict[str, list[Value]]:
    """Each parameter's value in each row. The grid goes before a name, whose value it replaces."""
    axes = {key: [row[key] for row in rows] for key in grid}
    parts = {name: _parts(name) for name in dict.fromkeys(row["case"] for row in rows)}
    for key in dict.fromkeys(key for own in parts.values() for key in own):
        values = dict(zip(parts, _typed([own.get(key) for own in parts.values()]), strict=True))
        axes.setdefault(key, [values[row["case"]] for row in rows])
    return axes | {"case": [row["case"] for row in rows]}


def read_by(by: object, axes: Collection[str]) -> list[str]:
    """A summary is always by method, so naming that changes nothing."""
    given = [] if by is None else [by] if isinstance(by, str) else checks.listed("by", by, "names")
    return list(dict.fromkeys(checks.choice("by", x, axes) for x in given if x != "method"))


def names_of(cases: Iterable[str], grid: Iterable[str]) -> list[str]:
    """The keys of `axes_of`, before the sweep has run."""
    return list(dict.fromkeys([*grid, *(key for name in cases for key in _parts(name)), "case"]))


def _parts(name: object) -> dict[str, str]:
    """Of "poisson,p=4,L=2" they are p, L and the variant "poisson"."""
    if not isinstance(name, str) or "=" not in name:
        return {}
    pieces = [[side.strip() for side in part.partition("=")] for part in name.split(",")]
    bare = ",".join(key for key, sign, _ in pieces if not sign)
    named = {
        f"case.{key}" if key in _TAKEN else key: value
        for key, sign, value in pieces
        if sign and key
    }
    return {"variant": bare} | named if bare else named


def _typed(values: list[str | None]) -> Sequence[Value]:
    try:
        return [None if value is None else _number(value) for value in values]
    except ValueError:
        return values


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return int(text) if text.lstrip("+-").isdecimal() else number
