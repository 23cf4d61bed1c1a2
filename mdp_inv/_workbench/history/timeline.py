"""The periods of a table, numbered so that those which are absent leave gaps."""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import Ints


class Unit(NamedTuple):
    name: str
    days: float | None


UNITS = {
    name: Unit(name, days)
    for name, days in [
        ("day", 1),
        ("week", 7),
        ("fortnight", 14),
        ("four weeks", 28),
        ("month", 365.25 / 12),
        ("quarter", 365.25 / 4),
        ("year", 365.25),
    ]
}
UNKNOWN = Unit("period of the table", None)
_MONTHS_SLIP = 8  # days between the earliest and the latest of the months' dates


class Timeline(NamedTuple):
    numbers: Ints  # of each row's period
    unit: Unit
    notes: tuple[str, ...] = ()


def spacing_of(days: Ints) -> Unit | None:
    """The period, longer than a day, that these dates mark; None if chance could give them."""
    distinct = np.unique(days)
    if len(distinct) < 3:
        return None
    offsets = distinct - distinct[0]
    for unit in reversed(list(UNITS.values())[1:]):
        length = unit.days or 1
        steps = np.diff(counts := np.round(offsets / length))
        slips = np.abs(signed := offsets - counts * length)
        # A month's length varies, and a weekend or a holiday can move a date, the first one too.
        if length > 28:
            close = np.ptp(signed) <= _MONTHS_SLIP
        else:
            close = slips.max() <= 1 and np.mean(slips > 0) <= 0.2
        exact = slips.max() == 0 if length <= 28 else _same_day_of_month(distinct)
        regular = np.mean(steps == 1) > 0.5 and (exact or len(distinct) > 3)
        sparse = exact and len(distinct) >= {"week": 5, "month": 3}.get(unit.name, math.inf)
        if close and steps.min() >= 1 and (regular or sparse):
            return UNITS["four weeks"] if set(np.diff(distinct)) == {28} else unit
    return None


def _same_day_of_month(days: Ints) -> bool:
    """Counted from its start or from its end."""
    dates = (days - 719_163).astype("datetime64[D]")  # NumPy counts from 1970
    morrows = dates + np.timedelta64(1, "D")
    return any(np.ptp(x - x.astype("datetime64[M]")).astype(int) == 0 for x in (dates, morrows))


def open_weekdays(days: Ints) -> list[int]:
    """By `day % 7`. A weekday is taken for closed only if chance would not leave it out."""
    distinct = np.unique(days)
    seen = np.unique(distinct % 7).tolist()
    by_chance = math.comb(7, len(seen)) * (len(seen) / 7) ** len(distinct)
    return seen if by_chance < 0.002 else list(range(7))


def timeline_of_dates(days: Ints) -> Timeline:
    if unit := spacing_of(days):
        return Timeline(np.round((days - days.min()) / (unit.days or 1)).astype(np.int64), unit)
    if len(weekdays := open_weekdays(days)) == 7:
        return Timeline(days, UNITS["day"])
    numbers = days // 7 * len(weekdays) + np.searchsorted(weekdays, days % 7)
    note = f"Only {len(weekdays)} days of the week occur, so the others are not counted."
    return Timeline(numbers, Unit("working day", 7 / len(weekdays)), (note,))
