"""Results as tables for people and as plain data for JSON."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.table import Table

# What can drive a terminal, break or reorder a line, or not be encoded.
CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> "Table":
    """A table whose first columns hold text and the rest numbers. No cell is read as markup."""
    from rich.table import Table
    from rich.text import Text

    result = Table(box=None, pad_edge=False, show_header=any(header))
    for index, title in enumerate(header):
        side: Any = "left" if index < text_columns else "right"
        result.add_column(Text(printable(title)), justify=side, overflow="fold")
    for row in rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def render(*blocks: "Table | str") -> str:
    """Tables and paragraphs as plain text, with an empty line between them."""
    from rich.console import Console

    parts = []
    for block in blocks:
        if isinstance(block, str):
            parts.append("\n".join(map(without_controls, block.split("\n"))))
        else:
            buffer = io.StringIO()
            Console(file=buffer, width=10_000, color_system=None, force_jupyter=False).print(block)
            parts.append("\n".join(line.rstrip() for line in buffer.getvalue().splitlines()))
    return "\n\n".join(part for part in parts if part)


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
    if is_dataclass(value):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value
