"""The verb `fit`: a family from a history of demand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from mdp_inv._model.item import COST_KEYS
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS, check_keys
from mdp_inv._systems.family.system import Family
from mdp_inv._workbench.files.documents import Reading
from mdp_inv._workbench.files.records import system_from_record
from mdp_inv._workbench.files.writing import toml_text

from .dates import ORDERS
from .estimates import Estimate, from_lines, from_totals
from .orientation import SIDES
from .reading import Layout, read_history
from .series import OrderLines, series_of
from .timeline import UNITS
from .titles import ROLES

if TYPE_CHECKING:
    from pandas import DataFrame


class _Unasked(str):
    """A default that can be told from the same word, given."""

    __slots__ = ()


_WEEK = _Unasked("week")
_PLACEHOLDERS = {"major_cost": 100.0, "holding_cost": 1.0, "backorder_cost": 9.0, "lead_time": 1.0}
_COSTS = ("major_cost", *COST_KEYS, "fill_rate", "lead_time")
_SHOWN = ("periods", "rate", "mean_size", "mean", "variance", "observed_variance", "p_value")
_MOST_TITLES = 6  # of a longer list, the text shows the ends


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(text.Shown):
    """A family fitted to a history of demand.

    Attributes
    ----------
    family : Family
    period : str
        The unit of time of its rates.
    items : tuple of dict
        For each item: `name`, `periods`, `rate`, `mean_size`; the model's `mean` and `variance`
        per period beside the `observed_variance`; a test's `p_value`, and its verdict ``fit``.
    columns : dict
        The title of the column taken for each of "date", "period", "year", "item" and "quantity".
        "items" or "periods" lists the columns that are each one, and "left_out" the rest.
    notes : tuple of str
        Which reading was taken, and what was done with returns, gaps and items that began late.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"week": [1, 2, 3, 4, 5, 6], "bolts": [4, 9, 2, 7, 3, 5]})
    >>> round(mi.fit(sales).family.items[0].demand.mean, 3)
    5.0
    """

    family: Family
    period: str
    items: tuple[dict[str, Any], ...]
    columns: dict[str, Any]
    notes: tuple[str, ...]
    _record: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, with the family as in a family file."""
        report = {"period": self.period, "items": list(self.items), "notes": list(self.notes)}
        return {**VERSIONS, "family": self._record, "columns": self.columns, **report}

    def to_frame(self) -> "DataFrame":
        """`items` as a pandas DataFrame."""
        return text.frame(self.items)

    def _toml(self) -> str:
        """The family file, with the report as comments."""
        report = "".join(f"# {line}".rstrip() + "\n" for line in repr(self).splitlines())
        return f"{report}\n{toml_text(self._record)}"

    def _blocks(self) -> Sequence[text.Block]:
        rows = [
            [
                item["name"],
                *("" if item[x] is None else f"{item[x]:.4g}" for x in _SHOWN),
                item["fit"],
            ]
            for item in self.items
        ]
        header = ["item", *(key.replace("_", " ") for key in _SHOWN), "fit"]
        notes = "\n".join(f"Note: {text.printable(note)}" for note in self.notes)
        roles = (f"{x.replace('_', ' ')}: {_listed(y)}" for x, y in self.columns.items() if y)
        taken = text.printable(f"Columns taken for {'; '.join(roles)}.")
        return (f"Demand per {self.period}", text.Table(header, rows), taken, notes)


def _listed(titles: str | list[str]) -> str:
    shown = list(map(repr, [titles] if isinstance(titles, str) else titles))
    if len(shown) > _MOST_TITLES:
        return f"{', '.join(shown[:3])}, ..., {shown[-1]} ({len(shown)} in all)"
    return ", ".join(shown)


def _estimated(estimate: Callable[..., Estimate], name: str, *arguments: Any) -> Estimate:
    try:
        with checks.about(f"item {name!r}"):
            return estimate(*arguments)
    except TooLargeError as error:
        error.args = (f"{error}. --leave-out passes over an item",)
        raise


def fit(
    source: Any,
    *,
    period: str = _WEEK,
    returns: str = "net",
    columns: Mapping[str, str] | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    lines: str | None = None,
    absent: str | None = None,
    leave_out: str | Sequence[str] | None = None,
    items_in: str | None = None,
    **costs: float,
) -> Fit:
    """Fit compound Poisson demand to order lines, or to a table of demand per period.

    Parameters
    ----------
    source : path or DataFrame
        A row for each order line or total, with its date or period, item and quantity. Or totals
        with the periods down one side and the items along the other.
    period : {"day", "week", "month", "year"}
        The unit of time of the rates. By default totals keep their own.
    returns : {"net", "ignore"}
        Take each return off the latest earlier line that is as large, or leave it out.
    columns : dict, optional
        The titles of the "date", "period", "year", "item" or "quantity" columns, if they are
        unusual. "" says that there is no such column.
    dates : {"day-first", "month-first"}, optional
        For dates that leave it open.
    encoding, decimal, sheet
        As for `read_family`.
    lines : {"orders", "totals"}, optional
        Whether a dated line is one customer, or counts towards a period's total. By default
        regular or dense dates with one line each are totals.
        "totals" fits the mean and the variance.
    absent : {"zero", "skip"}, optional
        What a period with no figure means. By default one with no row had no demand, and one with
        an empty cell is left out.
    leave_out : str or sequence of str, optional
        The titles of columns, or the names of items, to pass over.
    items_in : {"rows", "columns"}, optional
        Whether each row or each column of a table of totals is an item, if that is left open.
    **costs
        `major_cost`, and the costs, `fill_rate` and `lead_time` of every item. The history says
        nothing of these, so those that a family needs get placeholders, which the notes list.

    Returns
    -------
    Fit

    References
    ----------
    Axsäter (2006), section 5.1.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"week": [1, 2, 3, 4, 5, 6], "bolts": [4, 9, 2, 7, 3, 5]})
    >>> round(mi.fit(sales).family.items[0].demand.mean, 3)
    5.0
    """
    unit = UNITS[checks.choice("period", period, ("day", "week", "month", "year"))]
    checks.choice("returns", returns, ("net", "ignore"))
    check_keys(costs, _COSTS, ())
    check_keys(columns or {}, ROLES, ())
    for field, given, allowed in [
        ("dates", dates, ORDERS),
        ("lines", lines, ("orders", "totals")),
        ("absent", absent, ("zero", "skip")),
        ("items_in", items_in, SIDES),
    ]:
        if given is not None:
            checks.choice(field, given, allowed)
    names = [leave_out] if isinstance(leave_out, str | int) else leave_out
    names = () if names is None else names
    unwanted = list(map(str, checks.listed("leave_out", names, "titles or names")))
    layout = Layout(columns or {}, unwanted, items_in, dates)
    history = read_history(source, Reading(encoding, decimal, sheet), layout)
    with checks.about(str(source) if isinstance(source, str | PathLike) else None):
        series, days = series_of(history, lines, absent, unit), unit.days or 1
    if isinstance(series, OrderLines):
        found = {
            name: _estimated(
                from_lines, name, own, series.first, series.length, series.margin, days, returns
            )
            for name, own in series.by_item.items()
        }
    else:
        unit = series.unit if period is _WEEK or series.unit.days is None else unit
        scale = (unit.days or 1) / (series.unit.days or 1)
        found = {
            name: _estimated(from_totals, name, own, scale, series.maybe_orders)
            for name, own in series.by_item.items()
        }
    notes = series.notes
    notes += [f"Item {name}: {note}" for name, own in found.items() for note in own.notes]
    fitted = {name: own for name, own in found.items() if own.demand}
    if not fitted:
        raise InputError("no item has any demand")
    stand_ins = {key: value for key, value in _PLACEHOLDERS.items() if key not in costs}
    if costs.keys() & {"shortage_cost", "fill_rate"}:
        stand_ins.pop("backorder_cost", None)
    if stand_ins:
        listed = ", ".join(f"{key} = {value:g}" for key, value in stand_ins.items())
        notes.append(f"These are placeholders, for you to replace: {listed}.")
    shared = stand_ins | costs
    record: dict[str, Any] = {**VERSIONS, "major_cost": shared.pop("major_cost")}
    record["items"] = [{"name": x, **(own.demand or {}), **shared} for x, own in fitted.items()]
    family: Any = system_from_record(record)
    items = tuple({"name": name, **own.figures} for name, own in fitted.items())
    return Fit(
        family=family,
        period=unit.name,
        items=items,
        columns=history.columns,
        notes=tuple(notes),
        _record=record,
    )
