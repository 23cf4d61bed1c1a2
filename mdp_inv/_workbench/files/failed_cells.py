"""The cells of a workbook that hold an error, or a formula that was never computed.

The library that reads workbooks gives those as empty, or as the 0 that stands in for the result.
"""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, fromstring

Place = tuple[int, int]  # row and column, from 0

_MAY_FAIL = re.compile(rb"""<(?:\w+:)?f[ >/]|\bt=["']e["']|:formula=""")
_TO_BE_COMPUTED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)["']""")


def column_of(letters: str) -> int:
    return sum((ord(x) - 64) * 26**power for power, x in enumerate(reversed(letters))) - 1


def in_excel_sheet(sheet: bytes, workbook: bytes) -> Iterator[Place]:
    """XlsxWriter gives each formula the result 0, and asks for all to be computed on opening."""
    if not _MAY_FAIL.search(sheet):
        return
    stand_ins, row = ("", "0") if _TO_BE_COMPUTED.search(workbook) else ("",), -1
    for cells in fromstring(sheet).iterfind(".//{*}row"):
        row, column = int(cells.get("r", row + 2)) - 1, -1
        for cell in cells.iterfind("{*}c"):
            column = (
                column_of(cell.get("r", "").rstrip("0123456789")) if cell.get("r") else column + 1
            )
            computed = cell.find("{*}f") is None or cell.get("t") in ("str", "inlineStr")
            if cell.get("t") == "e" or not (computed or cell.findtext("{*}v", "") not in stand_ins):
                yield row, column


def in_old_excel(data: bytes, names: Iterable[str]) -> dict[str, list[Place]]:
    try:
        import xlrd
    except ImportError:
        warnings.warn(
            "without the package xlrd, of the extra 'excel', a cell of an .xls file that holds an "
            "error reads as empty",
            stacklevel=2,
        )
        return {}
    with xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    ) as book:
        return {
            sheet.name: [
                (row, column)
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            ]
            for sheet in map(book.sheet_by_name, set(names) & set(book.sheet_names()))
        }


def in_open_document(content: bytes) -> dict[str, list[Place]]:
    tables = fromstring(content).iterfind(".//{*}table") if _MAY_FAIL.search(content) else ()
    return {dict(_attributes(table)).get("name", ""): list(_in_table(table)) for table in tables}


def _in_table(table: Element) -> Iterator[Place]:
    row = 0
    for cells in table.iterfind(".//{*}table-row"):
        column = 0
        for cell in cells:
            pairs = _attributes(cell)
            named = dict(pairs)
            if ("value-type", "error") in pairs or (
                "formula" in named and "value-type" not in named
            ):
                yield row, column
            column += int(named.get("number-columns-repeated", 1))
        row += int(dict(_attributes(cells)).get("number-rows-repeated", 1))


def _attributes(element: Element) -> list[tuple[str, str]]:
    return [(key.rpartition("}")[2], value) for key, value in element.items()]
