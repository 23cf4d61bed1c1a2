"""Periods as people name them: 5, W05, 2024-03, March, Q1 2024 or 202403."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import Ints

from .dates import month_named, without_zero_fraction, year_of
from .timeline import UNITS, UNKNOWN, Timeline

_KINDS = {
    word: kind
    for kind, words in [
        ("week", "w wk week cw kw woche sem semaine semana settimana"),
        ("month", "m mo month monat mois mes mese maand"),
        ("quarter", "q qtr quarter quartal trimestre"),
        ("day", "d day"),
        ("", "p t period fy y year"),
    ]
    for word in words.split()
}
_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}


class PeriodName(NamedTuple):
    number: int
    year: int | None = None
    kind: str = ""


def period_named(cell: object) -> PeriodName | None:
    text = without_zero_fraction(cell).casefold()
    if len(text) > 40 or re.match(r"-\d", text):
        return None
    words, digits = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(words) == 1 and (month := month_named(words[0])) and len(digits) < 2:
        if digits and len(digits[0]) not in (2, 4):
            return None
        return PeriodName(month, year_of(digits[0]) if digits else None, "month")
    if not _KINDS.keys() >= set(words):
        return None
    kind = max((_KINDS[word] for word in words), default="")
    if len(digits) == 1 and re.fullmatch(r"(19|20)\d\d[0-5]\d", digits[0]):
        digits = [digits[0][:4], digits[0][4:]]
    if len(digits) == 1:
        return PeriodName(int(digits[0]), None, kind) if len(digits[0]) < 13 else None
    if len(digits) != 2:
        return None
    year, number = digits if len(digits[0]) == 4 or text.startswith("fy") else digits[::-1]
    known = len(year) == 4 or (len(year) == 2 and bool(kind))
    return PeriodName(int(number), year_of(year), kind) if known and int(number) <= 53 else None


def timeline_of_names(names: Sequence[PeriodName], kind: str, owners: Sequence[str]) -> Timeline:
    """`kind` is what the column's title says, and `owners` are the items of the rows."""
    numbers, kind = np.array([name.number for name in names]), names[0].kind or kind
    if names[0].year is not None:
        years = np.array([name.year for name in names])
        kind = (
            kind if kind in _IN_A_YEAR or numbers.max() > 13 else "month" * int(numbers.max() < 13)
        )
        if kind == "week" and (numbers.max() == 53 or numbers.min() == 0):
            starts = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
            numbers = numbers + (starts + 6) // 7  # week 1 holds the 4th of January
        else:
            numbers = numbers + years * max(_IN_A_YEAR.get(kind, 0), numbers.max())
    elif kind in _IN_A_YEAR and numbers.max() <= _IN_A_YEAR[kind] + (kind == "week"):
        rolled = _rolled_over(numbers, max(_IN_A_YEAR[kind], numbers.max()), owners)
        if rolled is not None:
            note = (
                f"The {kind}s have no year. Where they start again, a new year is taken to begin."
            )
            return Timeline(rolled, UNITS[kind], (note,))
    return Timeline(numbers, UNITS.get(kind, UNKNOWN))


def _rolled_over(numbers: Ints, cycle: int, owners: Sequence[str]) -> Ints | None:
    """The numbers counted on past the year's end, if the rows run on that way in small steps."""
    rows = defaultdict(list)
    for row, owner in enumerate(owners):
        rows[owner].append(row)
    longest = numbers[max(rows.values(), key=len)]
    steps = np.diff(longest)
    if not (steps < 0).any() or (steps % cycle > max(cycle // 3, 1)).any():
        return None
    rolled = np.empty_like(numbers)
    for own in rows.values():
        rolled[own] = (np.diff(numbers[own], prepend=longest[0]) % cycle).cumsum()
    return rolled


def timeline_of_texts(texts: Sequence[str]) -> Timeline:
    """Names that say nothing of time, in the order in which they first stand."""
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    note = f"The table names {len(numbers)} periods. They are taken in its order, with none absent."
    return Timeline(np.array([numbers[text] for text in texts]), UNKNOWN, (note,))
