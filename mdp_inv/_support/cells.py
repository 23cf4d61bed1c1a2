"""Numbers, names and laws as people write them in a cell."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from mdp_inv._support import checks

from .errors import InputError
from .text import CONTROLS

_MISSING = {"", "-", "–", "—", "na", "n/a", "null", "none", "\\n"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([ '\u2019,.])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_PLAIN = re.compile(r"[+-]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:[eE][+-]?\d+)?")
_PAIR = re.compile(
    r"""["']?(?<!\d)(\d++(?:\.\d+)?)["']?\s*[:=]\s*((?:\d*\.\d+|\d+,\d++(?![.\d]*["']?\s*[:=])|\d+)(?:[eE][+-]?\d+)?\s*%?)"""
)
# What a spreadsheet would run as a formula, or turn into another number or a date.
_NOT_TEXT = re.compile(
    r"(?is)\s*[=+\-@\uff1d\uff0b\uff0d\uff20].*|[\t\r\n'].*|0\d+|\d{12,}|\d+[-/.:,e]\d[-/.:,\d]*|\d+%|true|false"
    r"|\d*[- ]?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]?\d+"
)
_SPELT = re.compile(r"\\u([0-9a-f]{4})")
_TO_SPELL = re.compile(rf"(?![\t\n]){CONTROLS.pattern}|\\(?=u[0-9a-f]{{4}})")
_LONGEST_NUMBER = 400  # characters


def tidy(cell: Any) -> Any:
    """Text without the spaces and invisible marks around it; None for an empty cell."""
    if not isinstance(cell, str):
        return cell
    return cell.strip().strip("\ufeff\u200b\u200e\u200f").strip() or None


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _MISSING)


def as_text(name: str) -> str:
    """A name for a CSV file, behind an apostrophe if a spreadsheet would not keep it as text.

    What could drive a terminal is spelt out as \\uXXXX, behind an apostrophe too.
    """
    spelt = _TO_SPELL.sub(lambda found: f"\\u{ord(found[0]):04x}", name)
    return f"'{spelt}" if spelt != name or _NOT_TEXT.fullmatch(name) else name


def normal_name(name: str) -> str:
    """One spelling for names that look the same."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def read_name(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if not isinstance(cell, str | Real):
        raise InputError(f"must be text, got {checks.show(cell)}; format the column as text")
    name = normal_name(str(cell))
    if quoted := re.fullmatch(r'="(.*)"', name):
        return quoted[1]
    if name[:1] == "'" and (_NOT_TEXT.fullmatch(name[1:]) or _SPELT.search(name)):
        return _SPELT.sub(lambda found: chr(int(found[1], 16)), name[1:])
    return name


def _bare(text: str) -> str:
    """A number's text without a currency sign, in ASCII."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"^([+-]?)\s*[$€£¥]\s*|\s*[$€£¥]$", r"\1", text)
    return re.sub(r"^\((.*)\)$|^([^-]+)-$", r"-\1\2", text)


def _meanings(text: str) -> dict[str | None, float]:
    """The value of a number under each decimal mark that can read it; under None if any can."""
    if len(text) > _LONGEST_NUMBER:
        return {}
    if text.isascii() and text.isdecimal():
        return {None: float(text)}
    text, meanings = _bare(text), {}
    if plain := _PLAIN.fullmatch(text):
        meanings[plain[1]] = float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[2] or {",": ".", ".": ","}.get(grouped[1])
        meanings[mark] = float(text.replace(grouped[1], "").replace(",", "."))
    return meanings


def is_number(cell: Any) -> bool:
    return bool(_meanings(cell)) if isinstance(cell, str) else isinstance(cell, Real)


class Numbers:
    """Reads the numbers of one table. 1,234 takes its meaning from the table's other numbers."""

    def __init__(self, cells: Iterable[Any], decimal: str | None, delimiter: str | None) -> None:
        self._given = decimal
        texts = {cell.rstrip(" %") for cell in cells if isinstance(cell, str)}
        marks = {next(iter(m)) for m in map(_meanings, texts) if len(m) == 1} - {None}
        self._mark = decimal or (marks.pop() if len(marks) == 1 else None)
        self._point_is_usual = not marks and delimiter != ";"
        self.has_mark = self._mark is not None
        self.taken_for_whole: str | None = None  # a cell that could also have been a fraction

    def read(self, cell: Any, share: bool = False, whole: bool = False) -> float:
        """A `share` is a part of 1, and may be in per cent. A `whole` number is a count."""
        if isinstance(cell, Real) and not isinstance(cell, bool):
            return checks.number("the value", cell)
        text = cell if isinstance(cell, str) else ""
        per_cent = share and text.endswith("%")
        meanings = _meanings(text[:-1].strip() if per_cent else text)
        if not meanings:
            raise InputError(f"must be a number, got {checks.show(cell)}")
        if self._given and not meanings.keys() & {None, self._given}:
            raise InputError(f"{checks.show(cell)} does not use the decimal mark {self._given!r}")
        if len(meanings) == 1 or share:
            return (
                float(f"{min(meanings.values()) / 100:.15g}")
                if per_cent
                else min(meanings.values())
            )
        counts = [value for value in meanings.values() if value.is_integer()]
        if whole and len(counts) == 1 and not self._given:
            self.taken_for_whole = self.taken_for_whole or text
            return counts[0]
        mark = self._mark or ("." if self._point_is_usual and "." in text else None)
        if mark is None:
            low, high = sorted(meanings.values())
            raise InputError(
                f"{cell!r} can mean {low:g} or {high:g}; give the decimal mark, as --decimal ','"
            )
        return meanings[mark]

    def read_law(self, cell: Any) -> Any:
        """Pairs such as 1:0.7 2:0.3, with or without braces and separators."""
        if isinstance(cell, Mapping):
            return cell
        text = cell if isinstance(cell, str) else ""
        pairs = _PAIR.findall(text)
        if not pairs or _PAIR.sub("", text).strip("{}[] ,;|/\t\n"):
            raise InputError(f"must be pairs such as 1:0.7 2:0.3, got {checks.show(cell)}")
        law = {value: self.read(chance.strip(), share=True) for value, chance in pairs}
        if len(law) < len(pairs):
            raise InputError(f"must list each value once, got {checks.show(cell)}")
        return law
