"""Laying out tables and notes in so many columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

_GAP = 2
_NARROWEST_TEXT = 16
_MOST_NOTES = 6
_PIECES = re.compile(r"(?<=[._])| ")  # of a title such as bolts.holding_cost
_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|[-+]?\d[\d.,e+-]*")


def wrapped(line: str, width: int, indent: str = "") -> list[str]:
    if cell_len(line) <= width:
        return [line]
    lines: list[str] = []
    for word in line.split():
        for piece in chop_cells(word, max(width - len(indent), 2)):
            if lines and cell_len(f"{lines[-1]} {piece}") <= width:
                lines[-1] += f" {piece}"
            else:
                lines.append(indent * bool(lines) + piece)
    return lines


def summed_up(lines: Sequence[str]) -> list[str]:
    """Of many notes, those that differ only in names and numbers are shown once."""
    notes = [line for line in lines if line.startswith("Note: ")]
    if len(notes) <= _MOST_NOTES:
        return list(lines)
    kinds: dict[str, list[str]] = {}
    for note in notes:
        kinds.setdefault(_PARTICULARS.sub("", note), []).append(note)
    shown = [
        own[0] + f" (And {len(own) - 1} like it.)" * (len(own) > 1)
        for own in list(kinds.values())[:_MOST_NOTES]
    ]
    others = [line for line in lines if not line.startswith("Note: ")]
    return [*others, *shown, f"All {len(notes)} notes are in the result's `notes`, and in --json."]


def table_lines(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int, naming: int, width: int
) -> Iterator[str]:
    """Titles and then text are folded. Numbers never are; those that do not fit come below."""
    columns = list(zip_longest(header, *rows, fillvalue=""))
    widths = [max(map(cell_len, own)) for own in columns]
    if _span(widths) > width:
        widths = [max(map(cell_len, [*own[0].split(), *own[1:], ""])) for own in columns]
    texts = range(min(text_columns, len(widths)))
    if _span(widths) > width:
        for place in texts:
            pieces = _PIECES.split(columns[place][0])
            widths[place] = max(map(cell_len, [*pieces, *columns[place][1:]]))
    while _span(widths) > width and (widest := max(texts, key=widths.__getitem__, default=-1)) >= 0:
        if widths[widest] <= _NARROWEST_TEXT:
            break
        widths[widest] = min(widths[widest] - 1, max(width, _NARROWEST_TEXT))
    naming = naming if _span([*widths[:naming], _NARROWEST_TEXT]) <= width else 1
    panels, room = [list(range(naming))], width - _span(widths[:naming]) - _GAP
    for place in range(naming, len(widths)):
        widths[place] = min(widths[place], max(room, _NARROWEST_TEXT))
        if len(panels[-1]) > naming and _span([widths[x] for x in [*panels[-1], place]]) > width:
            panels.append(list(range(naming)))
        panels[-1].append(place)
    for number, panel in enumerate(panels):
        yield from [""] * bool(number)
        for row in range(not any(header), len(rows) + 1):
            folded = [(wrapped if row else _title)(columns[x][row], widths[x]) for x in panel]
            for cells in zip_longest(*folded, fillvalue=""):
                spaces = [
                    " " * (widths[x] - cell_len(y)) for x, y in zip(panel, cells, strict=True)
                ]
                yield (
                    (" " * _GAP)
                    .join(
                        cell + space if x < text_columns else space + cell
                        for x, cell, space in zip(panel, cells, spaces, strict=True)
                    )
                    .rstrip()
                )


def _title(title: str, width: int) -> list[str]:
    if all(cell_len(word) <= width for word in title.split()):
        return wrapped(title, width)
    return [line for piece in _PIECES.split(title) for line in wrapped(piece, width)]


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)
