"""Order lines, or demand per period, from a table."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.cells import Numbers, is_missing, read_name
from mdp_inv._workbench.files.documents import Grid, Reading, opened
from mdp_inv._workbench.files.source import LARGEST_DATA_FILE
from mdp_inv._workbench.files.tables import REMARKS, TOTALS, Table, simplified

from .dates import Dates, is_date

# For each role, the titles that name it, the likeliest first.
_TITLES = {
    "date": (r"date", r"(order|invoice)date", r"\w*date\w*", r"time(stamp)?|day"),
    "period": (r"period|week|month|quarter|year",),
    "item": (
        r"item|sku",
        r"(item|stock|product|article|part)(code|id|no|number)?",
        r"name|description",
    ),
    "quantity": (r"quantity|qty", r"units|demand|sales|\w*(quantity|qty)\w*"),
}


class OrderLines(NamedTuple):
    by_item: dict[str, list[tuple[date, int]]]


class Periods(NamedTuple):
    """Each item's demand in every period; None where the table has no figure."""

    by_item: dict[str, list[int | None]]
    notes: tuple[str, ...] = ()


def read_history(
    source: Any, reading: Reading, columns: Mapping[str, str], date_order: str | None
) -> OrderLines | Periods:
    """`columns` gives the title for any role that its own title does not tell."""
    patterns = _TITLES | {role: (re.escape(simplified(x)),) for role, x in columns.items()}

    def rating(cells: list[Any]) -> int:
        """The most roles win, and then a row of several cells."""
        filled = sum(cell not in (None, "") for cell in cells)
        roles = sum(bool(_matches(cells, own)) for own in patterns.values())
        return 2 * roles + 1 if filled > 1 else 0

    with opened(source, reading, rating, LARGEST_DATA_FILE) as content:
        if not isinstance(content, Grid):
            raise InputError("a history of demand must be a table, in CSV or a workbook")
        table = Table(content, rating, "the columns date, item and quantity")
        places = _places(table, patterns, columns)
        if not places.keys() & {"item", "quantity"}:
            return _wide(table, reading, places.get("date", places.get("period")), date_order)
        for role in ("item", "quantity", "period" if "period" in places else "date"):
            if role not in places:
                titles = checks.show(table.titles)
                raise InputError(
                    f"row {table.header_row}: no column of {titles} is the {role}; "
                    f"give --{role}-column"
                )
        units = partial(_units, table.numbers([places["quantity"]], reading.decimal))
        when = places.get("date", places.get("period", 0))
        moment: Any = Dates(table.column(when), date_order).read if "date" in places else _required
        lines = defaultdict(list)
        for row in table.rows:
            line = (table.read(row, when, moment), table.read(row, places["quantity"], units))
            lines[table.read(row, places["item"], _required)].append(line)
        return OrderLines(dict(sorted(lines.items()))) if "date" in places else _long(lines)


def _matches(titles: list[Any], patterns: tuple[str, ...]) -> list[int]:
    for pattern in patterns:
        if found := [
            x for x, title in enumerate(titles) if re.fullmatch(pattern, simplified(title))
        ]:
            return found
    return []


def _places(
    table: Table, patterns: Mapping[str, tuple[str, ...]], columns: Mapping[str, str]
) -> dict[str, int]:
    places: dict[str, int] = {}
    for role, own in patterns.items():
        found = _matches(table.titles, own)
        if role in columns and not found:
            checks.choice(f"the {role} column", columns[role], [str(x) for x in table.titles])
        if role == "period" and "date" in places and role not in columns:
            continue
        if len(found) > 1:
            titles = " and ".join(repr(table.titles[place]) for place in found)
            raise InputError(f"{titles} could each be the {role}; give --{role}-column")
        places |= {role: found[0]} if found else {}
    if "period" in columns:
        places.pop("date", None)
    return places


def _required(cell: Any) -> str:
    if cell is None:
        raise InputError("the cell is empty")
    return cell.isoformat()[:10] if isinstance(cell, date) else read_name(cell)


def _units(numbers: Numbers, cell: Any) -> int:
    if cell is None:
        raise InputError("the cell is empty")
    return checks.whole("a quantity", numbers.read(cell, whole=True), -(2**22), 2**22)


def _wide(table: Table, reading: Reading, when: int | None, date_order: str | None) -> Periods:
    """A row for each period, and a column for each item."""
    if when is None:
        when = 0
        if table.titles[0] is not None and not all(map(is_date, table.column(0))):
            raise InputError(
                f"row {table.header_row}: the columns must be date, item and quantity, or else "
                f"period and one for each item; got {checks.show(table.titles)}"
            )
    places = [x for x in range(len(table.titles)) if x != when and not table.is_row_count(x)]
    units, by_item = partial(_units, table.numbers(places, reading.decimal)), {}
    rows, notes = table.rows, []
    for row in rows:
        if simplified(row[1][when]) in ("", *TOTALS):
            raise InputError(
                f"{table.where(row[0], when)}: must name a period, got {checks.show(row[1][when])}"
            )
    if all(map(is_date, table.column(when))):
        dates = Dates(table.column(when), date_order)
        days = {row[0]: table.read(row, when, dates.read).toordinal() for row in rows}
        rows = sorted(rows, key=lambda row: days[row[0]])
        steps = [days[later[0]] - days[row[0]] for row, later in pairwise(rows)]
        if steps and max(steps) > 1.5 * min(steps):
            notes.append(
                f"The rows are {min(steps)} to {max(steps)} days apart. Each counts as a period."
            )
    for place in places:
        name = table.read((table.header_row, table.titles), place, _required)
        if name in by_item:
            raise InputError(
                f"{table.where(table.header_row, place)}: the item has a column already"
            )
        if simplified(name) in TOTALS | REMARKS:
            notes.append(f"The column {name!r} is left out.")
            continue
        by_item[name] = [
            None if is_missing(row[1][place]) else table.read(row, place, units) for row in rows
        ]
    return Periods(by_item, tuple(notes))


def _long(lines: Mapping[str, list[tuple[str, int]]]) -> Periods:
    """A row for each item and period. An item with no row in a period had no demand in it."""

    def natural(label: str) -> list[Any]:
        return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", label)]

    labels = sorted({label for own in lines.values() for label, _ in own}, key=natural)
    by_item: dict[str, list[int | None]] = {}
    for name, own in sorted(lines.items()):
        sums = dict.fromkeys(labels, 0)
        for label, units in own:
            sums[label] += units
        by_item[name] = list(sums.values())
    note = f"The table names {len(labels)} periods. An item with no row in one had no demand in it."
    return Periods(by_item, (note,))
