"""What varies between the cases of a sweep: its grid, and the parts of the cases' names."""

import math
from collections.abc import Iterable, Sequence

from mdp_inv._support.records import Record

Value = float | str | None


def axes_of(rows: Sequence[Record], grid: Iterable[str]) -> dict[str, list[Value]]:
    """Each parameter's value in each row. The grid goes before a name, whose value it replaces."""
    axes = {key: [row[key] for row in rows] for key in grid}
    parts = {name: _parts(name) for name in dict.fromkeys(row["case"] for row in rows)}
    for key in dict.fromkeys(key for own in parts.values() for key in own):
        values = dict(zip(parts, _typed([own.get(key) for own in parts.values()]), strict=True))
        axes.setdefault(key, [values[row["case"]] for row in rows])
    return axes | {"case": [row["case"] for row in rows]}


def _parts(name: object) -> dict[str, str]:
    """Of "poisson,p=4,L=2" they are p, L and the variant "poisson"."""
    if not isinstance(name, str) or "=" not in name:
        return {}
    pieces = [[side.strip() for side in part.partition("=")] for part in name.split(",")]
    bare = ",".join(key for key, sign, _ in pieces if not sign)
    named = {key: value for key, sign, value in pieces if sign and key}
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
