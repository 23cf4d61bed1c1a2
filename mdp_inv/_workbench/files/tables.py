"""A table with a header, found among rows of cells."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import repeat
from operator import is_, itemgetter
from typing import Any, TypeVar

from mdp_inv._support import checks
from mdp_inv._support.cells import Numbers, tidy
from mdp_inv._support.errors import InputError

from .documents import HEADER_DEPTH, Grid, Rating

_Value = TypeVar("_Value")
Row = tuple[int, list[Any]]
TOTALS = {"total", "totals", "sum", "grandtotal", "summe", "gesamt", "totale", "totaal"}
REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "source"}


def simplified(title: Any) -> str:
    """A title without its letter case, spaces and punctuation."""
    return re.sub(
        r"[\W_]+", "", unicodedata.normalize("NFKC", "" if title is None else str(title)).casefold()
    )


def rating_by(keys: Iterable[str]) -> Rating:
    known = {simplified(key) for key in keys}
    return lambda cells: sum(simplified(cell) in known for cell in cells)


class Table:
    """The header is the row that rates best. Titles above it, and empty rows, are passed over."""

    def __init__(self, grid: Grid, rating: Rating, wanted: str) -> None:
        rows = [(number, list(map(tidy, cells))) for number, cells in grid.rows]
        rows = [row for row in rows if not all(map(is_, row[1], repeat(None)))]
        ratings = [rating(cells) for _, cells in rows[:HEADER_DEPTH]]
        if not any(ratings):
            raise InputError(f"no row looks like a header with {wanted}")
        start = ratings.index(max(ratings))
        (self.header_row, self.titles), self._delimiter = rows[start], grid.delimiter
        width = len(self.titles)
        named = max(place for place, title in enumerate(self.titles) if title is not None) + 1
        self.rows: list[Row] = []
        for number, cells in rows[start + 1 :]:
            if len(cells) == width > 1 and cells[-1] and cells != self.titles:  # as most are
                self.rows.append((number, cells))
                continue
            comment = str(cells[0]).startswith("#") and not any(cells[1:])
            if comment or cells == self.titles:
                continue
            if (grid.delimiter and len(cells) < named) or any(x is not None for x in cells[width:]):
                raise InputError(
                    f"row {number} has {len(cells)} cell(s) where the header has {width}. Is a "
                    "cell missing, or does one hold the delimiter without quotation marks?"
                )
            self.rows.append((number, (cells + [None] * width)[:width]))
        if not self.rows:
            raise InputError(f"the table has no rows below its header, in row {self.header_row}")

    def column(self, place: int) -> Iterator[Any]:
        return map(itemgetter(place), map(itemgetter(1), self.rows))

    def numbers(self, places: Iterable[int], decimal: str | None) -> Numbers:
        return Numbers(
            (x for place in places for x in self.column(place)), decimal, self._delimiter
        )

    def where(self, row: int, place: int) -> str:
        return f"row {row}, column {checks.show(self.titles[place] or place + 1)}"

    def read(self, row: Row, place: int, reader: Callable[[Any], _Value]) -> _Value:
        try:
            return reader(row[1][place])
        except InputError as error:
            raise InputError(f"{self.where(row[0], place)}: {error}") from None

    def read_column(self, place: int, reader: Callable[[Any], _Value]) -> list[_Value]:
        """Each different cell is read once."""
        known: dict[object, _Value] = {}
        for row in self.rows:
            if row[1][place] not in known:
                known[row[1][place]] = self.read(row, place, reader)
        return list(map(known.__getitem__, self.column(place)))

    def is_row_count(self, place: int) -> bool:
        """Whether the column is empty, or is the unnamed count that pandas and R write."""
        title = simplified(self.titles[place])
        if not re.fullmatch(r"(unnamed\d+)?", title):
            return False
        counts = all(re.fullmatch(r"\d+(\.0)?|None", str(cell)) for cell in self.column(place))
        empty = all(cell is None for cell in self.column(place))
        return empty or (counts and place == 0)

    def places(self, keys: Collection[str], aliases: Mapping[str, str]) -> dict[str, int]:
        """The column of each key. Any other column is refused, unless it holds remarks."""
        known = {simplified(key): key for key in keys} | dict(aliases)
        places: dict[str, int] = {}
        plain_s = [x for x, title in enumerate(self.titles) if simplified(title) == "s"]
        if [self.titles[place] for place in plain_s] == ["S", "s"]:
            plain_s.reverse()
        for place, title in enumerate(self.titles):
            if simplified(title) in REMARKS or self.is_row_count(place):
                continue
            key = known.get(simplified(title), "name" if title is None and place == 0 else None)
            if key and place in plain_s:  # s and S differ in case alone, so go by their order
                key = "S" if place == plain_s[-1] else "s"
            with checks.about(self.where(self.header_row, place)):
                if key is None:
                    cause = "unknown key" if title else "the column has no title"
                    hint = checks.suggestion(title, keys)
                    raise InputError(f"{cause}{hint}; the keys here are {', '.join(keys)}")
                if key in places:
                    raise InputError(f"{key} has a column already")
            places[key] = place
        return places
