"""The numbers of a table for a reader. A column has one count of decimals, so its points align."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mdp_inv._support import text

_DIGITS, _LEAST_DIGITS = 6, 4  # of a column's largest number, and of its smallest
_NOISE = 1e-9  # beside the largest number, a result this small is rounding error
_WIDEST = 14  # digits; past them a column is easier to read with powers of ten
_SHARES = ("error", "gap", "mean_error", "worst_error", "mean_gap", "worst_gap")
# Results in one unit have the same decimals, so 9e-11 backorders read 0.00000 beside the stock.
_UNITS: dict[str, tuple[str, ...]] = {
    "cost": ("predicted_cost", "true_cost", "half_width", "cost", "discounted_cost", "total_cost"),
    "bound": ("optimum", "lower_bound", "upper_bound", "best_known"),
    "stock": ("on_hand", "backorders"),
    "value": ("gain", "value"),
    "part": ("part_cost", "part_half_width"),
} | {key: (key,) for key in ("share", "loss", "advantage", "visits")}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys}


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
            form = _form_of_results(_sizes(like), all_count=unit == "cost")
        else:
            form = _form_of_inputs(_sizes(own))
        figure = _figure if _is_result(key) else _half_width
        columns[key] = Column([None if x is None else figure(x, form) for x in own], per_cent)
    return columns


def words_for(value: Any) -> str:
    """A cell that has no figure."""
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    return str(value)


def _number(value: Any) -> float | None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number and math.isfinite(value) else None


def _is_result(key: str) -> bool:
    return not key.endswith("half_width")


def _sizes(numbers: Iterable[float | None]) -> list[float]:
    return sorted({abs(x) for x in numbers if x})


def _form_of_results(sizes: list[float], all_count: bool) -> str:
    """With `all_count`, a small number keeps digits of its own, as the cost of a small case."""
    if not sizes:
        return ".2f"
    smallest = next(x for x in sizes if x > _NOISE * sizes[-1]) if all_count else sizes[-1]
    decimals = max(text.decimals(sizes[-1], _DIGITS), text.decimals(smallest, _LEAST_DIGITS))
    return _form(sizes[-1], decimals, _DIGITS - 1)


def _form_of_inputs(sizes: list[float]) -> str:
    """The fewest decimals that show each number as it was typed, or else to six digits."""
    if not sizes:
        return ".0f"
    most = max(text.decimals(sizes[-1], _DIGITS), text.decimals(sizes[0], _LEAST_DIGITS))
    tried = range(max(most, _DIGITS) + 1)
    whole = (d for d in tried if all(math.isclose(round(x, d), x, rel_tol=1e-12) for x in sizes))
    decimals = next(whole, most)
    mantissas = (f"{x:.{_DIGITS - 1}e}".partition("e")[0].rstrip("0") for x in sizes)
    return _form(sizes[-1], decimals, max(map(len, mantissas)) - 2)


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
