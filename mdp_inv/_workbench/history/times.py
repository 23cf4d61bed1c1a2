"""The time of each row of a history, from one column or several."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.cells import read_name
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.tables import TOTALS, Table, simplified

from .dates import Dates, is_date, time_of_day, without_time
from .period_names import PeriodName, period_named, timeline_of_names, timeline_of_texts
from .timeline import Timeline
from .titles import kind_of_period


class Dated(NamedTuple):
    days: Ints
    timed: bool  # whether the time of day varies, as that of orders does


def mostly(test: Callable[[object], object], cells: Sequence[object]) -> bool:
    sample = list(dict.fromkeys(cells[:2000]))[:200]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def read_times(
    table: Table, places: dict[str, int], owners: Sequence[str], order: str | None
) -> Dated | Timeline:
    place = next(places[role] for role in ("date", "period", "year") if role in places)
    cells, kind = list(table.column(place)), kind_of_period(table.titles[place])
    if mostly(is_date, cells) or ("date" in places and not mostly(period_named, cells)):
        plain = list(map(without_time, cells))
        dates = Dates(plain, order)
        try:
            known = {own: dates.read(own).toordinal() for own in set(plain)}
            days = list(map(known.__getitem__, plain))
        except InputError:  # again, to find the first such row
            dates = Dates(cells, order)
            days = table.read_column(place, lambda cell: dates.read(cell).toordinal())
        return Dated(np.array(days), len({*map(time_of_day, set(cells[:2000]))}) > 1)
    if not mostly(period_named, cells):
        texts = table.read_column(place, _text)
        if places.get("year", place) != place:
            texts = list(map("{} {}".format, table.column(places["year"]), texts))
        return timeline_of_texts(texts)
    names = table.read_column(place, read_period)
    if places.get("year", place) != place and names[0].year is None:
        years = [x.number for x in table.read_column(places["year"], read_period)]
        names = [name._replace(year=year) for name, year in zip(names, years, strict=True)]
        if "date" in places and "period" in places:
            return _year_month_day(table, places, names)
    for row, name in zip(table.rows, names, strict=True):
        if (name.year is None) != (names[0].year is None):
            raise InputError(f"{table.where(row[0], place)}: every period needs a year, or none")
    return timeline_of_names(names, kind, owners)


def _year_month_day(table: Table, places: dict[str, int], days: list[PeriodName]) -> Dated:
    months, found = table.read_column(places["period"], read_period), []
    for row, month, day in zip(table.rows, months, days, strict=True):
        try:
            found.append(date(day.year or 0, month.number, day.number).toordinal())
        except (ValueError, OverflowError):
            where = table.where(row[0], places["date"])
            raise InputError(
                f"{where}: {day.year}-{month.number}-{day.number} is no date"
            ) from None
    return Dated(np.array(found), False)


def read_period(cell: object) -> PeriodName:
    if (name := period_named(cell)) is None:
        raise _no_period(cell)
    return name


def _text(cell: object) -> str:
    if simplified(cell) in ("", *TOTALS):
        raise _no_period(cell)
    return read_name(cell)


def _no_period(cell: object) -> InputError:
    return InputError(f"must name a period, got {checks.show(cell)}")
