"""The figures of a history, from a table of any usual shape."""

import gc
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.cells import is_missing, is_number, read_name
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.documents import Grid, Reading, opened
from mdp_inv._workbench.files.source import LARGEST_DATA_FILE
from mdp_inv._workbench.files.tables import REMARKS, TOTALS, Table, simplified

from .columns import Columns, header_rating
from .dates import Dates, is_date, without_zero_fraction
from .orientation import CERTAIN, COUNT, NEAR, SIDES, TITLED, is_time, likeness_to_time
from .period_names import period_named, timeline_of_names
from .timeline import Timeline, timeline_of_dates
from .times import Dated, mostly, read_period, read_times
from .titles import WEAK, is_plain, may_be_quantity, tells_no_item, tells_time, title_score
from .vocabulary import meanings_of

_LARGEST_FIGURE = 2**53  # past it, a float does not count single units
_TIME_ROLES = ("date", "period", "year")


class Layout(NamedTuple):
    """What a user may say about a history that does not say it itself."""

    columns: Mapping[str, str]
    leave_out: Sequence[str]
    items_in: str | None
    date_order: str | None


class History(NamedTuple):
    """An entry for each figure. Dates may be those of orders or of periods."""

    items: list[str]
    times: Dated | Timeline
    units: Floats  # NaN for an empty cell
    notes: list[str]
    columns: dict[str, Any]  # as in `Fit`
    unwanted: Sequence[str]  # the items to leave out
    where: Callable[[int], str] = str  # an order line's quantity stands
    counted: bool = False  # with no quantities, each row is one unit
    gridded: bool = False  # items along one side, in an order that is kept


def read_history(source: object, reading: Reading, layout: Layout) -> History:
    rating = partial(header_rating, layout.columns)
    with _no_collections(), opened(source, reading, rating, LARGEST_DATA_FILE) as content:
        if not isinstance(content, Grid):
            raise InputError("a history of demand must be a table, in CSV or a workbook")
        table = Table(content, rating, "the columns date, item and quantity")
        return _Reader(table, layout, reading.decimal, content.labels).history()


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


class _Reader:
    def __init__(
        self, table: Table, layout: Layout, decimal: str | None, labels: Sequence[object]
    ) -> None:
        self._table, self._layout, self._decimal, self._labels = table, layout, decimal, labels
        self._columns = Columns(table, layout.columns, layout.leave_out)
        self._places, self._given = self._columns.places, layout.columns
        self._notes: list[str] = []

    def history(self) -> History:
        table, places, free = self._table, self._places, self._columns.free()
        when = next((places[x] for x in _TIME_ROLES if x in places), None)
        across = [place for place in free if is_time(table.titles[place])]
        if self._has_items_in_rows(when, across):
            return self._items_in_rows(across)
        if when is None:
            if not free:
                raise self._ask("date")
            dated = mostly(is_date, self._columns.cells(free[0]))
            untitled = table.titles[free[0]] is None and len(places) < 2
            if not (dated or untitled or self._layout.items_in):
                raise self._ask("date")
            places["date" if dated else "period"] = free[0]
        if "date" in places and is_date(table.titles[places["date"]]):
            raise InputError(f"row {table.header_row} has a date, where a header is needed")
        if self._layout.items_in:
            for role in ("item", "quantity"):
                places.pop(role, None)
        others = [place for place in self._columns.free() if not table.is_row_count(place)]
        if others and not places.keys() & {"item", "quantity"}:
            return self._items_in_columns(others)
        if self._columns.left_out and not places.keys() & {"item", "quantity"}:
            raise InputError("every item is left out")
        return self._row_for_each_figure(others)

    def _has_items_in_rows(self, when: int | None, across: list[int]) -> bool:
        """Whether the titles look more like periods than the labels of the rows do."""
        table, places = self._table, self._places
        if self._layout.items_in:
            return self._layout.items_in == "rows"
        if len(across) < 2:
            return False
        along = likeness_to_time([table.titles[place] for place in across])
        if "item" in places:
            return when is None or along == CERTAIN or (along >= COUNT and "quantity" not in places)
        if places.keys() == {"year"} and _parts_of_a_year([table.titles[x] for x in across]):
            return True
        side = min(self._columns.free()) if when is None else when
        if side in across:
            return True
        down = likeness_to_time(self._columns.cells(side))
        if down and any(self._given.get(role) for role in _TIME_ROLES):
            return False
        down += TITLED * bool(down and when is not None)
        if abs(along - down) <= NEAR:
            taken, other = SIDES if along > down else SIDES[::-1]
            self._notes.append(
                f"Both the rows and the columns could be periods. The items are taken to be the "
                f"{taken}; --items-in {other} takes them to be the {other}."
            )
        return along > down

    def _title(self, place: int) -> str:
        title = self._table.titles[place]
        return f"column {place + 1}" if title is None else _label(title)

    def _history(
        self, items: list[str], times: Dated | Timeline, units: Floats, /, **many: Sequence[int]
    ) -> History:
        """`many` has the columns that are each an item, or each a period."""
        used = {*self._places.values(), *(x for places in many.values() for x in places)}
        unused = [x for x, title in enumerate(self._table.titles) if x not in used and title]
        columns: dict[str, Any] = {
            role: self._title(place)
            for role, place in sorted(self._places.items(), key=lambda pair: pair[1])
        }
        for key, places in (many | {"left_out": unused}).items():
            columns[key] = list(map(self._title, places))
        notes, unwanted = self._columns.notes() + self._notes, self._columns.not_titles
        return History(items, times, units, notes, columns, unwanted, gridded=bool(many))

    def _ask(self, role: str, ending: str = "") -> InputError:
        return InputError(
            f"row {self._table.header_row}: no column of {checks.show(self._table.titles)} is the "
            f"{role}; give --{role}-column{ending}"
        )

    def _row_for_each_figure(self, others: list[int]) -> History:
        table, places = self._table, self._places
        for when in (places[role] for role in _TIME_ROLES if role in places):
            if simplified(table.rows[-1][1][when]) in TOTALS:
                where = table.where(table.rows[-1][0], when)
                raise InputError(f"{where}: must name a period; delete this row of totals")
        if "item" in places:
            items = table.read_column(places["item"], _required)
        elif "item" not in self._given and not all(tells_no_item(table.titles[x]) for x in others):
            raise self._ask("item", ", or '' if there is one item")
        else:
            name = table.titles[places["quantity"]] if "quantity" in places else "item"
            items = [read_name(name)] * len(table.rows)
        place = places.get("quantity")
        if place is not None:
            units = self._figures([place])[0]
            weak = title_score("quantity", table.titles[place]) == WEAK
            if weak and "quantity" not in self._given and (units % 1 > 0).any():
                self._notes.append(
                    f"{table.titles[place]!r} has fractions, and may be money. It is taken for "
                    "units; --quantity-column names another column."
                )
        elif "quantity" not in self._given and any(
            self._columns.holds_numbers(x)
            for x in others
            if may_be_quantity(table.titles[x])
            or ("date" not in places and "money" in meanings_of(table.titles[x]))
        ):
            raise self._ask("quantity", ", or '' for one unit a row")
        else:
            units = np.ones(len(items))
            self._notes.append("With no quantities, each row is one unit.")
        times = read_times(table, places, items, self._layout.date_order)
        if "date" in places and "period" not in places and isinstance(times, Dated):
            places.pop("year", None)  # the dates have their own
        return self._history(items, times, units)._replace(
            where=lambda line: table.where(table.rows[line][0], place or 0), counted=place is None
        )

    def _items_in_columns(self, others: list[int]) -> History:
        table, names = self._table, dict[str, int]()
        times = read_times(table, self._places, [""] * len(table.rows), self._layout.date_order)
        times = timeline_of_dates(times.days) if isinstance(times, Dated) else times
        clocks = {x for x in others if tells_time(table.titles[x])}
        asides = clocks | {x for x in others if simplified(table.titles[x]) in REMARKS}
        places = [x for x in others if x not in asides]
        if not places:
            return self._row_for_each_figure(others)
        repeated = 4 * len(np.unique(times.numbers)) <= 3 * len(table.rows)
        explained = clocks or self._columns.left_out or self._layout.items_in
        if (repeated and not explained) or (self._has_codes(places) and not self._layout.items_in):
            raise self._ask(
                "item",
                " and --quantity-column, since its periods are repeated, or --items-in columns",
            )
        for place in places:
            name = table.read((table.header_row, table.titles), place, _required)
            where = table.where(table.header_row, place)
            if names.setdefault(name, place) != place:
                raise InputError(f"{where}: the item has a column already")
            self._check_item(place, where)
        self._notes += [f"The column {self._title(x)!r} is left out." for x in sorted(asides)]
        return self._history(
            [name for name in names for _ in table.rows],
            times._replace(numbers=np.tile(times.numbers, len(names))),
            self._figures(places).ravel(),
            items=places,
        )

    def _check_item(self, place: int, where: str) -> None:
        title, cells = self._table.titles[place], self._columns.cells(place)
        if not any(map(is_number, cells)) and not all(map(is_missing, cells)):
            raise InputError(
                f"{where}: it holds no numbers. Give it as --item-column or --date-column if it "
                "is one of those, or else as --leave-out"
            )
        other = tells_no_item(title) or (is_plain(title) and "context" in meanings_of(title))
        texts = list(map(without_zero_fraction, cells))
        counts = texts[0].isdecimal() and len(texts[0]) < 16 and len(texts) > 5
        if other or (counts and texts == [str(int(texts[0]) + x) for x in range(len(texts))]):
            self._notes.append(
                f"The column {title!r} is taken for an item, but may be none. --leave-out drops it."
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
        table, places = self._table, self._places
        if not across:
            raise InputError(f"row {table.header_row}: no title names a period")
        titles = [table.titles[x] for x in across]
        yearly = "year" in places and _parts_of_a_year(titles)
        for role in places.keys() - ({"item", "year"} if yearly else {"item"}):
            del places[role]
        rest = [x for x in self._columns.free() if x not in across]
        if len(rest) > 1 and table.is_row_count(rest[0]) and rest[1] < across[0]:
            rest = rest if self._columns.holds_numbers(rest[1]) else rest[1:]
        rest = [x for x in rest if simplified(table.titles[x]) not in TOTALS]
        if yearly and "item" not in places:
            rest = [x for x in rest if x < across[0] and not table.is_row_count(x)]
        if "item" in places or rest:
            owners = table.read_column(places.setdefault("item", [*rest, 0][0]), _required)
        elif yearly:
            owners = ["item"] * len(table.rows)
        elif self._labels:
            owners = [_required(self._labels[number - 1]) for number, _ in table.rows]
        else:
            raise self._ask("item")
        if yearly:
            return self._row_for_each_year(owners, across)
        if all(map(is_date, titles)):
            dates, header = Dates(titles, self._layout.date_order), (table.header_row, table.titles)
            days = [table.read(header, place, dates.read).toordinal() for place in across]
            times = timeline_of_dates(np.array(days))
        else:
            names = [name for name in map(period_named, titles) if name]
            if len(names) < len(titles) or len({name.year is None for name in names}) > 1:
                raise InputError(f"row {table.header_row}: the periods must be named in one way")
            times = timeline_of_names(names, "", [""] * len(names))
        return self._history(
            [name for name in owners for _ in across],
            times._replace(numbers=np.tile(times.numbers, len(table.rows))),
            self._figures(across).T.ravel(),
            periods=across,
        )

    def _row_for_each_year(self, owners: list[str], across: list[int]) -> History:
        """The months that no item has, at the start and the end, lie outside the history."""
        table = self._table
        parts = [read_period(table.titles[place]) for place in across]
        years = table.read_column(self._places["year"], read_period)
        names = [part._replace(year=year.number) for year in years for part in parts]
        times, units = timeline_of_names(names, "", []), self._figures(across).T.ravel()
        known = times.numbers[~np.isnan(units)]
        if not len(known):
            raise InputError("no item has any demand")
        kept = np.flatnonzero((times.numbers >= known.min()) & (times.numbers <= known.max()))
        items = [owners[place // len(across)] for place in kept]
        times = times._replace(numbers=times.numbers[kept])
        return self._history(items, times, units[kept], periods=across)

    def _figures(self, places: Sequence[int]) -> Floats:
        """A row for each of these columns."""
        numbers = self._table.numbers(places, self._decimal)

        def read(cell: object) -> float:
            if is_missing(cell) or cell in ("nan", "NaN"):
                return np.nan
            value = numbers.read(cell, whole=not numbers.has_mark)
            if not abs(value) <= _LARGEST_FIGURE:
                raise InputError(f"a quantity must be at most 2^53, got {checks.show(cell)}")
            return value

        figures = np.array([self._table.read_column(place, read) for place in places], float)
        if guessed := numbers.taken_for_whole:
            self._notes.append(
                f"{guessed!r} and its like are read as thousands. --decimal "
                f"{',' if ',' in guessed else '.'!r} reads them as fractions."
            )
        return figures


def _parts_of_a_year(titles: Sequence[object]) -> bool:
    names = map(period_named, titles)
    return all(x and x.year is None and x.kind in ("week", "month", "quarter") for x in names)


def _label(cell: Any) -> str:
    return cell.isoformat()[:10] if isinstance(cell, date) else without_zero_fraction(cell)


def _required(cell: Any) -> str:
    if cell is None:
        raise InputError("the cell is empty")
    return cell.isoformat()[:10] if isinstance(cell, date) else read_name(cell)
