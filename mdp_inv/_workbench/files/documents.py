"""A file or a data frame, opened as what it is: a record, or rows of cells."""

import csv
import io
from collections.abc import Callable, Iterator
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


@contextmanager
def opened(
    source: Any, reading: Reading, rating: Rating, limit: int = LARGEST_FILE
) -> Iterator[Any]:
    """A `Grid` or the plain data of the source. Errors raised inside name the file."""
    if reading.decimal is not None:
        checks.choice("decimal", reading.decimal, (".", ","))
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
    if frame.index.name is not None or not all(isinstance(x, int) for x in frame.index.tolist()):
        label = frame.index.name or ""
        frame = frame.reset_index(drop=label in frame.columns, names=label or " ")
    cells = frame.astype(object).where(frame.notna(), None)
    body = enumerate(map(list, cells.itertuples(index=False)), 1)
    return Grid([(0, [str(name) for name in frame.columns]), *body])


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
