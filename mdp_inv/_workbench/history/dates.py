"""Dates as people write them. A column has one order of day and month, which its cells show."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

from .vocabulary import unaccented

_MONTHS = (  # in English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_BEGUN_BY = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July
}
_TIME = re.compile(r"(?i)(?:T|,?\s+)\d{1,2}:\d\d.*$")
_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_END_OF_RANGE = re.compile(r"(?<=-\d\d)/\d{4}-\d\d-\d\d$")  # pandas writes a week so
ORDERS = ("day-first", "month-first")


def _meanings(cell: Any) -> dict[str | None, date]:
    """The date under each order that can read the cell; under None if the order does not matter."""
    if isinstance(cell, date):
        return {None: cell.date() if isinstance(cell, datetime) else cell}
    if serial := re.fullmatch(
        r"([2-7]\d{4})([.,]\d+)?", str(cell)
    ):  # a spreadsheet's count of days
        return {None: date(1899, 12, 30) + timedelta(int(serial[1]))}
    cell = without_zero_fraction(cell)
    text = _WEEKDAY.sub("", _TIME.sub("", _END_OF_RANGE.sub("", str(cell)[:80]))).lower()
    parts = re.findall(
        r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\bde\b", "", unaccented(text))
    )
    if re.fullmatch(r"[12]\d{7}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    orders: dict[str | None, tuple[str, str, str]]
    if len(first) == 4 and first.isdecimal():
        orders = {None: (first, second, third)}
    elif first.isalpha() or second.isalpha():
        orders = {None: (third, first, second) if first.isalpha() else (third, second, first)}
    else:
        orders = {"day-first": (third, second, first), "month-first": (third, first, second)}
        if "." in text:  # dots are written with the day first
            del orders["month-first"]
    meanings = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            meanings[order] = date(year_of(year), _month(month), int(day))
    return meanings


def without_zero_fraction(cell: object) -> str:
    """As text. A column of whole numbers with a gap in it is often saved as 1.0, 2.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", str(cell))


def year_of(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) + (0 if len(text) == 4 else 1900 if int(text) > 68 else 2000)


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return month_named(text) or 0


def month_named(word: str) -> int | None:
    return _MONTH_BEGUN_BY.get(unaccented(word))


def is_date(cell: object) -> bool:
    return bool(_meanings(cell))


def without_time(cell: Any) -> Any:
    """The same date. Order lines have far fewer days than times, and each is then read once."""
    if isinstance(cell, datetime):
        return cell.date()
    found = _TIME.search(cell, 0, 80) if type(cell) is str else None
    return cell[: found.start()] if found and not cell[: found.start()].isdecimal() else cell


def time_of_day(cell: object) -> str:
    """Empty for a bare date, and at midnight."""
    found = _TIME.search(str(cell)[:80])
    return found[0] if found and re.search("[1-9]", found[0][:9]) else ""


class Dates:
    def __init__(self, cells: Iterable[Any], order: str | None) -> None:
        self._meanings = {cell: _meanings(cell) for cell in set(cells)}
        shown = {next(iter(own)) for own in self._meanings.values() if len(own) == 1} - {None}
        self._order = order or (shown.pop() if len(shown) == 1 else None)

    def read(self, cell: Any) -> date:
        meanings = self._meanings[cell]
        if not meanings:
            raise InputError(f"must be a date such as 2024-03-31, got {checks.show(cell)}")
        if None in meanings or (self._order is None and len(set(meanings.values())) == 1):
            return next(iter(meanings.values()))
        if self._order is None:
            one, other = sorted(meanings.values())
            raise InputError(
                f"{cell!r} can mean {one} or {other}; give --dates {' or '.join(ORDERS)}"
            )
        if self._order not in meanings:
            raise InputError(f"{cell!r} is not a {self._order} date")
        return meanings[self._order]
