"""A history by item: as order lines, or as a total for each period."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory
from mdp_inv._workbench.files.tables import TOTALS, simplified

from .reading import History
from .timeline import Timeline, Unit, open_weekdays, spacing_of, timeline_of_dates
from .times import Dated

_SURPRISE = 7  # an event with the chance exp(−7), about 1 in 1,000, is not put down to chance
_MOST_PERIODS = 10**6
_FEW_LINES = 30


class OrderLines(NamedTuple):
    """Each item's days, from 0 to below `length`, and units."""

    by_item: dict[str, tuple[Ints, Ints]]
    first: date
    length: int
    notes: list[str]


class Totals(NamedTuple):
    """Each item's demand in every period; NaN where it is not known."""

    by_item: dict[str, Floats]
    unit: Unit
    notes: list[str]


def series_of(
    history: History, lines: str | None, absent: str | None, period: Unit
) -> OrderLines | Totals:
    rows, notes = _rows_by_item(history)
    times, notes = history.times, history.notes + notes
    if isinstance(times, Timeline):
        if lines == "orders":
            raise InputError("order lines need a column of dates, and this table has periods")
        return _totals(rows, times, history.units, absent, notes)
    repeats = any(len(np.unique(times.days[own])) < len(own) for own in rows.values())
    spaced = spacing_of(times.days)
    if lines is None and not (repeats or times.timed or history.counted):
        if spaced or _are_daily_totals(times, rows):
            lines = "totals"
            notes.append(
                "No item has two lines on one date, and the dates are regular, so each line is "
                "taken for a period's total. --lines orders takes each for a customer."
            )
    elif lines is None and spaced:
        notes.append(f"The dates are a {spaced.name} apart. --lines totals sums each date's lines.")
    if lines != "totals":
        return _order_lines(rows, times.days, history.units, spaced, notes)
    if spaced or not repeats:
        return _totals(rows, timeline_of_dates(times.days), history.units, absent, notes)
    width, offsets = int(period.days or 1), times.days - times.days.min()
    whole = offsets < max(_length(times.days, None) // width, 1) * width
    rows = {name: own[whole[own]] for name, own in rows.items()}
    unit = period if width == period.days else Unit(f"{width} days", width)
    return _totals(rows, Timeline(offsets // width * whole, unit), history.units, absent, notes)


def _rows_by_item(history: History) -> tuple[dict[str, Ints], list[str]]:
    lists, spellings, notes = defaultdict(list), defaultdict(list), []
    for row, name in enumerate(history.items):
        lists[name].append(row)
    rows = {name: np.array(lists[name]) for name in (lists if history.gridded else sorted(lists))}
    for name in list(rows):
        spellings[" ".join(name.casefold().split())].append(name)
        if simplified(name) in TOTALS and np.isclose(
            2 * np.nansum(history.units[rows[name]]), np.nansum(history.units)
        ):
            notes.append(f"{name!r} is the sum of the other items, and is left out.")
            del rows[name]
    notes += [
        f"{' and '.join(map(repr, names))} differ only in case or spacing, and count as "
        f"{len(names)} items. Spell them alike to make them one."
        for names in spellings.values()
        if len(names) > 1
    ]
    return rows, notes


def _are_daily_totals(times: Dated, rows: dict[str, Ints]) -> bool:
    """Whether every day has its line, or customers would surely have met on some day."""
    length = int(np.ptp(times.days)) + 1
    longest = max(map(len, rows.values()))
    meetings = sum(len(own) * (len(own) - 1) / 2 for own in rows.values()) / length
    return longest == length > 3 or meetings > _SURPRISE


def _length(days: Ints, spaced: Unit | None) -> int:
    """The days that the history covers. It runs on through any closed days after its last line."""
    last, weekdays = int(days.max()), open_weekdays(days)
    closed = min((weekday - last - 1) % 7 for weekday in weekdays)
    return last - int(days.min()) + (round(spaced.days or 1) if spaced else 1 + closed)


def _order_lines(
    rows: dict[str, Ints], days: Ints, units: Floats, spaced: Unit | None, notes: list[str]
) -> OrderLines:
    busy = np.unique(days)
    first, last = (date.fromordinal(x) for x in busy[[0, -1]])
    notes = [f"{len(days):,} order lines, from {first} to {last}.", *notes]
    quiet, length = np.diff(busy) - 1, _length(days, spaced)
    notes += [
        f"No item had an order in the {quiet[x]} days from {date.fromordinal(busy[x] + 1)}. "
        "They count as time with no demand."
        for x in np.flatnonzero((quiet >= 7) & (quiet * len(busy) / length > _SURPRISE))
    ]
    if len(days) < _FEW_LINES and not spaced:
        notes.append("With so few lines the history may be longer than they show, and rates lower.")
    by_item = {x: (days[own] - busy[0], units[own].astype(np.int64)) for x, own in rows.items()}
    return OrderLines(by_item, first, length, notes)


def _totals(
    rows: dict[str, Ints], times: Timeline, units: Floats, absent: str | None, notes: list[str]
) -> Totals:
    numbers, empty = times.numbers - times.numbers.min(), np.isnan(units)
    count, notes = int(numbers.max()) + 1, [*times.notes, *notes]
    if count > _MOST_PERIODS:
        raise InputError(f"the periods span {count:,} steps; is that the right column?")
    require_memory(24 * count * len(rows), f"a table of {count:,} periods for {len(rows):,} items")
    # A pivot table leaves a cell empty where nothing was sold, and then has no zeros.
    pivoted = absent is None and float(empty.mean()) > 0.1 and 0 not in units
    by_item, unlisted = {}, 0
    for name, own in rows.items():
        listed = np.bincount(numbers[own], minlength=count) > 0
        known = np.bincount(numbers[own], ~empty[own], count) > 0
        totals = np.bincount(numbers[own], np.nan_to_num(units[own]), count).astype(float)
        if absent != "zero" and not pivoted:
            totals[~known & (listed | (absent == "skip"))] = np.nan
        by_item[name], unlisted = totals, unlisted + int(np.count_nonzero(~listed))
    if absent is None and (unlisted or pivoted):
        notes.append(
            f"Of the {count:,} periods, those that are absent for an item{' or empty' * pivoted} "
            "count as no demand. --absent skip leaves them out."
        )
    return Totals(by_item, times.unit, notes)
