"""The figures of a history, from a table of any usual shape."""

import gc
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.cells import Numbers, is_missing, read_name
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.documents import Grid, Reading, opened
from mdp_inv._workbench.files.source import LARGEST_DATA_FILE
from mdp_inv._workbench.files.tables import REMARKS, TOTALS, Table, simplified

from .columns import Titles, may_be_quantity
from .dates import Dates, is_date
from .period_names import period_named, timeline_of_names
from .timeline import Timeline, timeline_of_dates
from .times import Dated, mostly, read_times


class History(NamedTuple):
    """An entry for each figure. Dates may be those of orders or of periods."""

    items: list[str]
    times: Dated | Timeline
    units: Floats  # NaN for an empty cell
    notes: list[str]
    counted: bool = False  # with no quantities, each row is one unit
    gridded: bool = False  # items along one side, in an order that is kept


def read_history(
    source: object, reading: Reading, columns: Mapping[str, str], date_order: str | None
) -> History:
    titles = Titles(columns)
    with _no_collections(), opened(source, reading, titles.rating, LARGEST_DATA_FILE) as content:
        if not isinstance(content, Grid):
            raise InputError("a history of demand must be a table, in CSV or a workbook")
        table = Table(content, titles.rating, "the columns date, item and quantity")
        return _Reader(table, titles, reading.decimal, date_order).history()


@contextmanager
def _no_collections() -> Iterator[None]:
    """The garbage collector would go through all the rows again and again, and find nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _is_time(cell: object) -> bool:
    return is_date(cell) or period_named(cell) is not None


class _Reader:
    def __init__(
        self, table: Table, titles: Titles, decimal: str | None, order: str | None
    ) -> None:
        self._table, self._given, self._decimal, self._order = table, titles.given, decimal, order
        self._places = titles.places(table)

    def history(self) -> History:
        table, places = self._table, self._places
        when = next((places[x] for x in ("date", "period", "year") if x in places), None)
        first = list(table.column(0 if when is None else when))
        across = [x for x, title in enumerate(table.titles) if _is_time(title)]
        if len(across) > 1 and (not mostly(_is_time, first) or (when is None and "item" in places)):
            return self._items_in_rows(across)
        if when is None:
            if not (mostly(is_date, first) or (table.titles[0] is None and len(places) < 2)):
                raise self._ask("date")
            places["date" if mostly(is_date, first) else "period"] = 0
        others = [
            place
            for place in range(len(table.titles))
            if place not in places.values() and not table.is_row_count(place)
        ]
        if others and not places.keys() & {"item", "quantity"}:
            return self._items_in_columns(others)
        return self._row_for_each_figure(others)

    def _ask(self, role: str, ending: str = "") -> InputError:
        return InputError(
            f"row {self._table.header_row}: no column of {checks.show(self._table.titles)} is the "
            f"{role}; give --{role}-column{ending}"
        )

    def _row_for_each_figure(self, others: list[int]) -> History:
        table, places, notes = self._table, self._places, []
        unclear = [x for x in others if may_be_quantity(table.titles[x])]
        if "item" in places:
            items = table.read_column(places["item"], _required)
        elif others and "item" not in self._given:
            raise self._ask("item", ", or '' if there is one item")
        else:
            name = table.titles[places["quantity"]] if "quantity" in places else "item"
            items = [read_name(name)] * len(table.rows)
        if "quantity" in places:
            numbers = table.numbers([places["quantity"]], self._decimal)
            units = np.array(table.read_column(places["quantity"], partial(_units, numbers)), float)
        elif "quantity" not in self._given and any(map(self._holds_numbers, unclear)):
            raise self._ask("quantity", ", or '' for one unit a row")
        else:
            units, notes = np.ones(len(items)), ["With no quantities, each row is one unit."]
        times = read_times(table, places, items, self._order)
        return History(items, times, units, notes, "quantity" not in places)

    def _holds_numbers(self, place: int) -> bool:
        return mostly(lambda x: str(x).lstrip("-")[:1].isdecimal(), list(self._table.column(place)))

    def _items_in_columns(self, places: list[int]) -> History:
        table, names = self._table, dict[str, int]()
        times = read_times(table, self._places, [""] * len(table.rows), self._order)
        times = timeline_of_dates(times.days) if isinstance(times, Dated) else times
        if 4 * len(np.unique(times.numbers)) <= 3 * len(table.rows) or self._has_codes(places):
            raise self._ask("item", " and --quantity-column, since its periods are repeated")
        notes = self._left_out([x for x in places if simplified(table.titles[x]) in REMARKS])
        for place in (x for x in places if simplified(table.titles[x]) not in REMARKS):
            name = table.read((table.header_row, table.titles), place, _required)
            if names.setdefault(name, place) != place:
                where = table.where(table.header_row, place)
                raise InputError(f"{where}: the item has a column already")
        return History(
            [name for name in names for _ in table.rows],
            times._replace(numbers=np.tile(times.numbers, len(names))),
            self._cells(list(names.values())).ravel(),
            notes,
            gridded=True,
        )

    def _has_codes(self, places: list[int]) -> bool:
        """Whether the periods start again for each value in one of these columns."""
        rows = [tuple(cells[x] for x in self._places.values()) for _, cells in self._table.rows]
        rounds = max(Counter(rows).values())
        return rounds > 1 and any(
            len(set(cells)) == rounds and len(set(zip(rows, cells, strict=True))) == len(rows)
            for cells in (list(self._table.column(place)) for place in places)
        )

    def _items_in_rows(self, across: list[int]) -> History:
        table = self._table
        rest = [
            x for x in range(len(table.titles)) if x not in across and not table.is_row_count(x)
        ]
        if not rest:
            raise self._ask("item")
        owner, titles = self._places.get("item", rest[0]), [table.titles[x] for x in across]
        if all(map(is_date, titles)):
            dates, header = Dates(titles, self._order), (table.header_row, table.titles)
            days = [table.read(header, place, dates.read).toordinal() for place in across]
            times = timeline_of_dates(np.array(days))
        else:
            names = [name for name in map(period_named, titles) if name]
            if len(names) < len(titles) or len({name.year is None for name in names}) > 1:
                raise InputError(f"row {table.header_row}: the periods must be named in one way")
            times = timeline_of_names(names, "", [""] * len(names))
        return History(
            [name for name in table.read_column(owner, _required) for _ in across],
            times._replace(numbers=np.tile(times.numbers, len(table.rows))),
            self._cells(across).T.ravel(),
            self._left_out([x for x in rest if x != owner]),
            gridded=True,
        )

    def _cells(self, places: Sequence[int]) -> Floats:
        """A row for each of these columns."""
        numbers = self._table.numbers(places, self._decimal)

        def read(cell: object) -> float:
            return np.nan if is_missing(cell) else _units(numbers, cell)

        return np.array([self._table.read_column(place, read) for place in places], float)

    def _left_out(self, places: Sequence[int]) -> list[str]:
        titles = (self._table.titles[place] for place in places)
        return [f"The column {x!r} is left out." for x in titles if simplified(x) not in TOTALS]


def _required(cell: Any) -> str:
    if cell is None:
        raise InputError("the cell is empty")
    return cell.isoformat()[:10] if isinstance(cell, date) else read_name(cell)


def _units(numbers: Numbers, cell: object) -> int:
    if cell is None:
        raise InputError("the cell is empty")
    return checks.whole("a quantity", numbers.read(cell, whole=True), -(2**22), 2**22)
