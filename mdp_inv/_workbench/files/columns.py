"""The numbers of a table for a reader. A column has one count of decimals, so its points align."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from mdp_inv._support import text

_DIGITS = 6  # of a column's largest number
_WIDEST = 14  # digits; past them a column is easier to read with powers of ten
_FEW = 8  # the entries of a law that a cell shows
_SHARES = ("error", "gap", "mean_error", "worst_error", "mean_gap", "worst_gap")


class _Unit(NamedTuple):
    """Results that have the same decimals."""

    keys: tuple[str, ...]
    least_digits: int = 2  # of the smallest number that counts
    negligible: float = 1e-5  # beside 1, or beside the largest number if that is less
    counts_units: bool = False  # so that 9e-11 is nothing, even if no number is larger


_COSTS = ("predicted_cost", "true_cost", "half_width", "cost", "discounted_cost", "total_cost")
_UNITS = (
    _Unit((*_COSTS, "optimum", "lower_bound", "upper_bound", "best_known"), 4, 1e-9),
    _Unit(("part_cost", "part_half_width")),
    _Unit(("gain", "value")),
    *(_Unit((key,)) for key in ("share", "total", "loss", "advantage", "visits")),
    *(_Unit((key,), counts_units=True) for key in ("on_hand", "backorders")),
)
_UNIT_OF = {key: unit for unit in _UNITS for key in unit.keys}


class Column(NamedTuple):
    """Each row's number as text, or None where the row has something else."""

    figures: list[str | None]
    in_per_cent: bool


def columns_of(
    rows: Sequence[Mapping[str, Any]], keys: Iterable[str], inputs: Collection[str] = ()
) -> dict[str, Column]:
    """`inputs` are the keys of numbers that the user chose, whatever they are called."""
    numbers = {key: [_number(row.get(key)) for row in rows] for key in keys}
    units = {x: _UNIT_OF.get(x.removesuffix("_half_width")) for x in numbers if x not in inputs}
    columns = {}
    for key, own in numbers.items():
        is_share = key not in inputs and (key in _SHARES or key.startswith("gap_to_"))
        if per_cent := is_share or key.removesuffix("_half_width").endswith("fill_rate"):
            own = [None if x is None else 100 * x for x in own]
        if is_share or (per_cent and key not in inputs):
            form = ".2f"
        elif unit := units.get(key):
            like = (y for x in units if units[x] == unit for y in numbers[x] if _is_result(x))
            form = _form_of_results(_sizes(like), unit)
        else:
            form = _form_of_inputs(_sizes(own))
        figure = _figure if _is_result(key) else _half_width
        columns[key] = Column([None if x is None else figure(x, form) for x in own], per_cent)
    return columns


def words_for(value: Any, longest_list: int = _FEW) -> str:
    """A cell that has no figure."""
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    if isinstance(value, Mapping | list):
        pairs = value.items() if isinstance(value, Mapping) else ((None, x) for x in value)
        shown = [f"{key}: " * (key is not None) + _inner(x) for key, x in pairs]
        most = _FEW if isinstance(value, Mapping) else longest_list
        return ", ".join(shown[:most]) + f", ... ({len(shown):,} in all)" * (len(shown) > most)
    return f"{value:.{_DIGITS}g}" if isinstance(value, float) else str(value)


def _inner(value: Any) -> str:
    return f"({words_for(value)})" if isinstance(value, Mapping | list) else words_for(value)


def filled(rows: Sequence[Mapping[str, Any]], keys: Iterable[str]) -> list[str]:
    """The columns that have something to show."""
    empty = {key: (None,) if _is_result(key) else (None, 0) for key in keys}
    return [key for key, none in empty.items() if any(row.get(key) not in none for row in rows)]


def _number(value: Any) -> float | None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number and math.isfinite(value) else None


def _is_result(key: str) -> bool:
    return not key.endswith("half_width")


def _sizes(numbers: Iterable[float | None]) -> list[float]:
    return sorted({abs(x) for x in numbers if x})


def _form_of_results(sizes: list[float], unit: _Unit) -> str:
    scale = 1 if unit.counts_units else min(max(sizes, default=1), 1)
    if not (sizes := [x for x in sizes if x >= unit.negligible * scale]):
        return ".2f"
    decimals = max(text.decimals(sizes[-1], _DIGITS), text.decimals(sizes[0], unit.least_digits))
    return _form(sizes[-1], min(decimals, _DIGITS) if unit.counts_units else decimals, _DIGITS - 1)


def _form_of_inputs(sizes: list[float]) -> str:
    """The fewest decimals that show each number as it was typed, or else round it harmlessly."""
    if not sizes:
        return ".0f"
    least = max(text.decimals(sizes[-1], _DIGITS), text.decimals(sizes[0], 4))
    distinct = len({f"{x:.12g}" for x in sizes})
    most = next(d for d in count(least) if len({round(x, d) for x in sizes}) >= distinct)
    tried = range(max(most, _DIGITS) + 1)
    whole = (d for d in tried if all(math.isclose(round(x, d), x, rel_tol=1e-12) for x in sizes))
    mantissas = (f"{x:.{_DIGITS - 1}e}".partition("e")[0].rstrip("0") for x in sizes)
    return _form(sizes[-1], next(whole, most), max(map(len, mantissas)) - 2)


def _form(largest: float, decimals: int, of_a_mantissa: int) -> str:
    fits = len(f"{largest:.{decimals}f}") <= _WIDEST
    return f".{decimals}f" if fits else f".{of_a_mantissa}e"


def _figure(number: float, form: str) -> str:
    return f"{number:z{form}}"


def _half_width(number: float, form: str) -> str:
    """It is rounded up, so that no interval looks narrower than it is. An exact row has none."""
    if not number or form.endswith("e"):
        return f"{number:.1e}" if number else ""
    scale = 10 ** int(form[1:-1])
    return f"{math.ceil(number * scale) / scale:{form}}"
