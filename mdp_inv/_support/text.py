"""Results as tables for people and as plain data for JSON."""

import html
import math
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from .errors import missing_extra

if TYPE_CHECKING:
    from pandas import DataFrame

# What can drive a terminal, break or reorder a line, or not be encoded.
CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Table(NamedTuple):
    """Its first columns hold text and the rest numbers. No cell is read as markup.

    Where it is too wide for the terminal, each part repeats the `naming_columns`.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    naming_columns: int = 1


Block = Table | str


class Shown:
    """A result that prints as its blocks, in a terminal and in a notebook."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, map(_as_text, self._blocks())))

    def _repr_html_(self) -> str:
        # The classes keep MathJax from reading a name with dollar signs as mathematics.
        body = "".join(map(_as_html, filter(None, self._blocks())))
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class Printout(Shown):
    """Blocks that are only to be looked at."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._given = blocks

    def _blocks(self) -> Sequence[Block]:
        return self._given


def _lines(block: str) -> list[str]:
    from .terminal import summed_up

    return summed_up([without_controls(line) for line in block.split("\n")])


def _as_text(block: Block) -> str:
    from .terminal import table_lines, wrapped

    width = max(shutil.get_terminal_size().columns, 40)
    if isinstance(block, str):
        return "\n".join(part for line in _lines(block) for part in wrapped(line, width, "  "))
    header, *rows = ([*map(printable, row)] for row in [block.header, *block.rows])
    return "\n".join(table_lines(header, rows, block.text_columns, block.naming_columns, width))


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{'<br>'.join(map(html.escape, _lines(block)))}</p>"

    def line(tag: str, row: Sequence[str]) -> str:
        sides = ["left"] * block.text_columns + ["right"] * len(row)
        cells = zip(sides, map(html.escape, map(printable, row)), strict=False)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align: {x}">{y}</{tag}>' for x, y in cells)
            + "</tr>"
        )

    head = f"<thead>{line('th', block.header)}</thead>" * any(block.header)
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in block.rows)}</tbody></table>"


def frame(rows: Iterable[Mapping[str, object]]) -> "DataFrame":
    try:
        from pandas import DataFrame
    except ImportError:
        raise missing_extra("to_frame", "pandas") from None
    return DataFrame(list(rows))


def decimals(value: float, digits: int) -> int:
    """The decimal places that show a value to this many significant digits."""
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else digits


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot drive the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def without_controls(text: str) -> str:
    """Like `printable`, but it keeps the spaces and joiners that some scripts need."""
    return CONTROLS.sub(lambda found: printable(found[0]), text)


def plain(value: Any) -> Any:
    """A value made of what JSON can hold. A number that is not finite becomes None."""
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if hasattr(value, "_plain"):
        return value._plain()
    if is_dataclass(value):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value
