"""The cells of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, TooLargeError, missing_extra

from .failed_cells import Place, column_of, in_excel_sheet, in_old_excel, in_open_document

_MOST_CELLS = 50_000_000
_UNPACKED = 8  # times the limit on the file
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')

Rows = list[list[Any]]


class NoValue:
    """A cell that holds an error, or a formula with no result."""

    def __repr__(self) -> str:
        return "an error, or a formula that was never computed"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(
    data: bytes, sheet: str | None, rating: Callable[[Rows], int], limit: int
) -> list[tuple[int, list[Any]]]:
    """The numbered rows of the sheet that is named, or else of the only one with a table."""
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise missing_extra("a workbook", "excel") from None
    try:
        failed = _cells_with_no_value(data, sheet, limit) if data.startswith(b"PK") else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = (
            book.sheet_names if sheet is None else [checks.choice("sheet", sheet, book.sheet_names)]
        )
        sheets = {x: book.get_sheet_by_name(x).to_python(skip_empty_area=False) for x in names}
        failed = in_old_excel(data, names) if failed is None else failed
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise InputError(f"this workbook cannot be read: {error}") from None
    ratings = {name: rating(rows) for name, rows in sheets.items()}
    best = [name for name, value in ratings.items() if value >= min(max(ratings.values()), 2)]
    if not best or (len(best) > 1 and ratings[best[0]]):
        raise InputError(f"give the sheet to read, one of {checks.show(best)}")
    rows: Rows = sheets[best[0]]
    for row, column in failed.get(best[0], []):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = NoValue()
    return list(enumerate(rows, 1))


def _cells_with_no_value(data: bytes, sheet: str | None, limit: int) -> dict[str, list[Place]]:
    """By sheet, of those to be read. This also refuses a small file that makes a huge table."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > _UNPACKED * limit:
            raise TooLargeError(f"the workbook unpacks to over {_UNPACKED * limit >> 20} MiB")
        if "content.xml" in archive.namelist():
            return in_open_document(archive.read("content.xml"))
        paths = _sheet_paths(archive)
        sheets = {name: archive.read(paths[name]) for name in paths if sheet in (None, name)}
        book = archive.read("xl/workbook.xml") if sheets else b""
    except (zipfile.BadZipFile, zlib.error):
        raise InputError("this workbook is damaged or cut short") from None
    for name, xml in sheets.items():
        places = _CELL.findall(xml)
        columns = 1 + max((column_of(x.decode()) for x in {x for x, _ in places}), default=0)
        if columns * max((int(row) for _, row in places), default=0) > _MOST_CELLS:
            last = b"".join(places[-1]).decode()
            raise TooLargeError(
                f"sheet {name!r} spans over {_MOST_CELLS:,} cells, and ends at {last}. Clear any "
                "stray cell, or give another sheet to read"
            )
    return {name: list(in_excel_sheet(xml, book)) for name, xml in sheets.items()}


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    from xml.etree.ElementTree import fromstring

    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    paths = {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        paths[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return paths
