"""The verb `fit`: a family from a history of demand."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mdp_inv._model.systems import Family
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.documents import Reading
from mdp_inv._workbench.files.records import COST_KEYS, check_keys, system_from_record
from mdp_inv._workbench.files.writing import VERSIONS, toml_text

from .dates import ORDERS
from .estimates import from_lines, from_periods, gaps
from .reading import OrderLines, read_history

_DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
_PLACEHOLDERS = {"major_cost": 100.0, "holding_cost": 1.0, "backorder_cost": 9.0, "lead_time": 1.0}
_COSTS = ("major_cost", *COST_KEYS, "fill_rate", "lead_time")
_SHOWN = ("periods", "rate", "mean_size", "mean", "variance", "observed_variance", "p_value")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A family fitted to a history of demand.

    Attributes
    ----------
    family : Family
    period : str
        The unit of time of its rates.
    items : tuple of dict
        For each item: `name`, `periods`, `rate`, `mean_size`; the model's `mean` and `variance`
        per period beside the `observed_variance`; the `p_value` of a test, and its verdict `fit`.
    notes : tuple of str
        What was done with returns, gaps and items that began late.
    """

    family: Family
    period: str
    items: tuple[dict[str, Any], ...]
    notes: tuple[str, ...]
    _record: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, with the family as in a family file."""
        report = {"period": self.period, "items": list(self.items), "notes": list(self.notes)}
        return {**VERSIONS, "family": self._record, **report}

    def _toml(self) -> str:
        """The family file, with the report as comments."""
        report = "".join(f"# {line}".rstrip() + "\n" for line in repr(self).splitlines())
        return f"{report}\n{toml_text(self._record)}"

    def __repr__(self) -> str:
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
        return text.render(f"Demand per {self.period}", text.table(header, rows), notes)


def fit(
    source: Any,
    *,
    period: str = "week",
    returns: str = "net",
    columns: Mapping[str, str] | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **costs: float,
) -> Fit:
    """Fit compound Poisson demand to order lines, or to a table of demand per period.

    Parameters
    ----------
    source : path or DataFrame
        Columns date, item and quantity; or period, item and quantity; or period, and one for
        each item.
    period : {"day", "week", "month", "year"}
        The unit of time for order lines. A table per period has its own.
    returns : {"net", "ignore"}
        Take each return off the latest earlier line that is as large, or leave it out.
    columns : dict, optional
        The titles of the "date", "period", "item" or "quantity" columns, if they are unusual.
    dates : {"day-first", "month-first"}, optional
        For dates that leave it open.
    encoding, decimal, sheet
        As for `read_family`.
    **costs
        `major_cost`, and the costs, `fill_rate` and `lead_time` of every item. The history says
        nothing of these, so those that a family needs get placeholders, which the notes list.
    """
    days = _DAYS[checks.choice("period", period, _DAYS)]
    checks.choice("returns", returns, ("net", "ignore"))
    check_keys(costs, _COSTS, ())
    check_keys(columns or {}, ("date", "period", "item", "quantity"), ())
    if dates is not None:
        checks.choice("dates", dates, ORDERS)
    history = read_history(source, Reading(encoding, decimal, sheet), columns or {}, dates)
    if isinstance(history, OrderLines):
        every = [day for lines in history.by_item.values() for day, _ in lines]
        first, last = min(every), max(every)
        notes = [f"{len(every):,} order lines, from {first} to {last}.", *gaps(every)]
        found = {
            x: from_lines(own, first, last, days, returns) for x, own in history.by_item.items()
        }
    else:
        period, notes = "period of the table", list(history.notes)
        found = {name: from_periods(own) for name, own in history.by_item.items()}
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
    return Fit(family=family, period=period, items=items, notes=tuple(notes), _record=record)
