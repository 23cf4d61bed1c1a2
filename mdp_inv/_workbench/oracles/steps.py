"""Someone's steps, set against those of a trace."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record, check_keys, read_mapping


def first_difference(trace: Record, given: Any) -> tuple[str, float, float, float, str]:
    """Where it is, what was expected and obtained, the tolerance, and a hint."""
    check_keys(
        read_mapping("the case's trace", trace),
        keys := ("start", "given", "steps", "boundaries", "tolerance"),
        keys,
    )
    steps, mine = trace["steps"], _rows(given)
    known = dict.fromkeys(name for step in steps for name in step)
    used = dict.fromkeys(name for step in mine for name in step)
    with checks.about("trace"):
        check_keys(used, list(known), ())
    if not used.keys() - trace["given"]:
        follow = (name for name in known if name not in trace["given"])
        raise InputError(f"the steps of its trace must give one of {', '.join(follow)}")
    names = [name for name in known if name in used and name != "customers"]
    for number, (step, own) in enumerate(zip(steps, mine, strict=False)):
        for name in (name for name in names if name in step):
            where, expected = f"step {number}, {name}", read_numbers(name, step[name]).ravel()
            with checks.about(f"step {number} of trace"):
                obtained = read_numbers(name, own.get(name, expected * math.nan)).ravel()
                if obtained.size != expected.size:
                    raise InputError(
                        f"{name} must have {expected.size} number(s), got {obtained.size}"
                    )
            scale = np.abs(
                step["cost"] if name.endswith("cost") and "cost" in step else 0
            ) + np.abs(expected)
            allowed = trace["tolerance"] * (1 + scale)
            for place in np.flatnonzero(~(np.abs(obtained - expected) <= allowed))[:1]:
                met = [x["what"] for x in trace["boundaries"] if x["step"] == number]
                figures = (float(x[place]) for x in (expected, obtained, allowed))
                hint = "; ".join(met[:2]) if name in own else "it is missing"
                return where + f"[{place}]" * (expected.size > 1), *figures, hint  # type: ignore[return-value]
    return (
        "the number of steps" if len(mine) != len(steps) else "every step",
        len(steps),
        len(mine),
        0,
        "",
    )


def _rows(given: Any) -> list[Record]:
    """From a list of steps, a whole trace, or a table with a column for each field."""
    if hasattr(given, "keys") and "steps" in given:
        given = given["steps"]
    if hasattr(given, "keys"):
        columns = {
            x: checks.listed(f"{x} in trace", given[x], "one entry for each step") for x in given
        }
        if len(set(map(len, columns.values()))) > 1:
            raise InputError("the columns of its trace must be equally long")
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [read_mapping("a step of trace", x) for x in checks.listed("trace", given, "steps")]


def read_numbers(field: str, given: Any) -> Floats:
    """Numbers, or their texts, which may be fractions. A null is no number, and so a mismatch."""

    def read(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [read(entry) for entry in value]
        return float(Fraction(value)) if isinstance(value, str) and "/" in value else value

    try:
        return np.array(read(given), dtype=np.float64)
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        raise InputError(f"{field} must be numbers, got {checks.show(given)}") from None
