"""A history by item: as order lines, or as a total for each period."""

import re
from collections import defaultdict
from datetime import date
from typing import NamedTuple

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.cells import normal_name
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory
from mdp_inv._workbench.files.tables import TOTALS, simplified

from .estimates import FEWEST_FOR_A_SPAN, are_single_orders
from .reading import History
from .timeline import Timeline, Unit, open_weekdays, spacing_of, timeline_of_dates
from .times import Dated

_SURPRISE = 7  # an event with the chance exp(−7), about 1 in 1,000, is not put down to chance
_MOST_PERIODS = 10**6
_LARGEST_ORDER = 2**22  # the widest law of sizes


class OrderLines(NamedTuple):
    """Each item's days, from 0 to below `length`, and units."""

    by_item: dict[str, tuple[Ints, Ints]]
    first: date
    length: int
    margin: float  # the days that the history is taken to run before the first, and after the last
    notes: list[str]


class Totals(NamedTuple):
    """Each item's demand in every period; NaN where it is not known."""

    by_item: dict[str, Floats]
    unit: Unit
    notes: list[str]
    maybe_orders: bool = False  # a slow mover's figures may each be one customer's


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
    guessed = lines is None and not (repeats or times.timed or history.counted)
    if guessed and (spaced or _are_daily_totals(times, rows, history.units)):
        lines = "totals"
        why = "the dates are regular" if spaced else "some have lines on many days"
        notes.append(
            f"No item has two lines on one date, and {why}, "
            "so each line is taken for a period's total. --lines orders takes each for a customer."
        )
    elif guessed:
        notes.append(
            "No item has two lines on one date, but the lines are sparse, so each is taken for a "
            "customer. --lines totals takes each for a day's total."
        )
    elif lines is None and spaced:
        notes.append(f"The dates are a {spaced.name} apart. --lines totals sums each date's lines.")
    if lines != "totals":
        _require_whole(history, rows)
        return _order_lines(rows, times.days, history.units, spaced, notes)
    if spaced or not repeats:
        totals = _totals(rows, timeline_of_dates(times.days), history.units, absent, notes)
        return totals._replace(maybe_orders=guessed and not spaced)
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
    for name in [name for name in rows if simplified(name) in TOTALS]:
        own = np.nansum(history.units[rows[name]])
        if np.isclose(2 * own, np.nansum(history.units)):
            notes.append(f"{name!r} is the sum of the other items, and is left out.")
            del rows[name]
        elif name not in history.unwanted:
            notes.append(
                f"{name!r} is not the others' sum, so it is an item. --leave-out drops it."
            )
    for name in history.unwanted:
        known = [*lists, *history.columns["left_out"]]
        if normal_name(name) not in lists:
            raise InputError(
                f"no column or item is called {checks.show(name)}, so it cannot be left out"
                f"{checks.suggestion(name, known)}"
            )
        rows.pop(normal_name(name), None)
    if not rows:
        raise InputError("every item is left out")
    for name in rows:  # pandas writes a second column of bolts as bolts.1
        spellings[simplified(re.sub(r"(?<=[^\W\d])\.\d$", "", name)) or name].append(name)
    notes += [
        f"{' and '.join(map(repr, names))} differ only in case, spacing or punctuation, and count "
        f"as {len(names)} items. Spell them alike to make them one, or use --leave-out."
        for names in spellings.values()
        if len(names) > 1
    ]
    return rows, notes


def _require_whole(history: History, rows: dict[str, Ints]) -> None:
    unfit = (history.units % 1 != 0) | (np.abs(history.units) > _LARGEST_ORDER)
    found = [(own[unfit[own]][0], name) for name, own in rows.items() if unfit[own].any()]
    if found:
        line, name = min(found)
        if np.isnan(history.units[line]):
            raise InputError(f"{history.where(line)}: the cell is empty, or holds no figure")
        raise InputError(
            f"{history.where(line)}: a quantity must be a whole number up to {_LARGEST_ORDER:,} in "
            f"an order line, got {history.units[line]:.12g} for item {name!r}. Count it in other "
            "units, or give --lines totals or --leave-out"
        )


def _are_daily_totals(times: Dated, rows: dict[str, Ints], units: Floats) -> bool:
    """Whether every day has its line, or a busy item's customers would have met on some day."""
    length = int(np.ptp(times.days)) + 1
    longest, meetings = max(map(len, rows.values())), 0.0
    for own in rows.values():
        life = int(np.ptp(times.days[own])) + 1 if len(own) >= FEWEST_FOR_A_SPAN else length
        if not are_single_orders(units[own], life):
            meetings += len(own) * (len(own) - 1) / 2 / length
    return longest == length > 3 or meetings > _SURPRISE


def _margin(busy: Ints) -> float:
    """The days to add at each end, since a span that opens and closes on a line is too short.

    The share of busy days between the first and the last is an unbiased estimate of the chance
    that a day is busy. The margins give the whole span that share, to the nearest day.
    """
    weekdays = open_weekdays(busy)
    open_days = np.isin(np.arange(busy[0], busy[-1] + 1) % 7, weekdays).sum()
    return round(2 * int(open_days - len(busy)) / (len(busy) - 2) * 7 / len(weekdays)) / 2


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
    few = len(busy) < FEWEST_FOR_A_SPAN
    margin = 0.0 if few or spaced else _margin(busy)
    if few and not spaced:
        notes.append("With so few lines the history may be longer than they show, and rates lower.")
    elif margin >= 1:
        notes.append(
            f"The history is taken to begin {margin:.0f} day(s) before its first line and to end "
            "as long after its last, which is the usual gap."
        )
    by_item = {x: (days[own] - busy[0], units[own].astype(np.int64)) for x, own in rows.items()}
    return OrderLines(by_item, first, length, margin, notes)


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
    if any(len(np.unique(numbers[own])) < len(own) for own in rows.values()):
        notes.append("The figures of one item in one period are summed.")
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
