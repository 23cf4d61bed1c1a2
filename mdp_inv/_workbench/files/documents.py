"""A file or a data frame, opened as what it is: a record, or rows of cells."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

from .source import LARGEST_FILE, decode, parse_json, parse_toml, read_bytes, read_path
from .workbooks import is_workbook, read_workbook

HEADER_DEPTH = 50  # the rows in which a header is sought
_DELIMITERS = ",;\t|"

Rating = Callable[[list[Any]], int]  # how much a row looks like the header; 0 for not at all


class Reading(NamedTuple):
    """What a user may say about a file that cannot say it itself."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Grid(NamedTuple):
    """Rows with their numbers. `delimiter` is None where the cells were not cut from text."""

    rows: list[tuple[int, list[Any]]]
    delimiter: str | None = None
    labels: Sequence[object] = ()  # a data frame's index, where it is no column of the rows


@contextmanager
def opened(
    source: Any, reading: Reading, rating: Rating, limit: int = LARGEST_FILE
) -> Iterator[Any]:
    """A `Grid` or the plain data of the source. Errors raised inside name the file."""
    if reading.decimal is not None:
        checks.choice("decimal", reading.decimal, (".", ","))
    if hasattr(source, "to_frame") and hasattr(source, "index"):  # a pandas Series
        source = source.to_frame("quantity" if source.name is None else source.name)
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        yield _frame_grid(source)
        return
    path = read_path(source)
    with checks.about(str(path)):
        data, suffix = read_bytes(path, limit), path.suffix.lower()
        if is_workbook(data):
            yield Grid(read_workbook(data, reading.sheet, lambda rows: _best(rows, rating), limit))
            return
        text = decode(data, reading.encoding)
        unknown = suffix not in (".json", ".toml", ".csv", ".tsv")
        if suffix == ".toml" or (unknown and "[[items]]" in text):
            yield parse_toml(text)
        elif suffix == ".json" or (unknown and text.lstrip()[0] in "{["):
            yield parse_json(text)
        else:
            yield _text_grid(text, rating)


def _best(rows: Any, rating: Rating) -> int:
    return max(map(rating, islice(rows, HEADER_DEPTH)), default=0)


def _frame_grid(frame: Any) -> Grid:
    """Each level of the index is a column, unless it only numbers the rows or is one already."""
    titles, index = _frame_titles(frame.columns), frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    kept = [
        level
        for level in levels
        if (level.name is not None or not all(isinstance(x, int) for x in level.tolist()))
        and (level.name is None or str(level.name) not in titles)
    ]
    front = [level.astype(object).where(level.notna(), None).tolist() for level in kept]
    rows = map(list, frame.astype(object).where(frame.notna(), None).itertuples(index=False))
    body = ([*x, *row] for *x, row in zip(*front, rows, strict=True)) if kept else rows
    header = [" " if level.name is None else str(level.name) for level in kept] + titles
    return Grid([(0, header), *enumerate(body, 1)], labels=() if kept else index.tolist())


def _frame_titles(columns: Any) -> list[str]:
    """Of titles in several levels, as `unstack` leaves them, the levels that tell them apart."""
    if columns.nlevels == 1:
        return list(map(str, columns))
    titles = [[str(part) for part in title] for title in columns]
    whole = [title for title in titles if all(title)]
    varied = [x for x in range(columns.nlevels) if len({title[x] for title in whole}) > 1]
    return [
        " ".join(title[x] for x in varied or [0]) if all(title) else "".join(title)
        for title in titles
    ]


def _text_grid(text: str, rating: Rating) -> Grid:
    def rated(delimiter: str) -> int:
        lines = text[: 2**16].split("\n")
        return _best((next(csv.reader([line], delimiter=delimiter)) for line in lines), rating)

    delimiter = max(_DELIMITERS, key=rated)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[Any]]] = []
    line = 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line}: {error}; is a quotation mark left open?") from None
    if rows[-1][1] and rows[-1][1][-1].endswith("\n"):
        raise InputError(f"row {rows[-1][0]}: a quotation mark is left open")
    return Grid(rows, delimiter)
