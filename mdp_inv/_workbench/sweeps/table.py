"""What `sweep` returns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mdp_inv._model.comparison import BEST_KNOWN_COLUMNS, FAILED, NO_RIVAL, TRUNCATED
from mdp_inv._support import checks, text
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS
from mdp_inv._workbench.files.reports import Report, report_of

from .axes import axes_of, read_by
from .grid import Grid
from .naming import Cases
from .printing import table_of
from .published import lines_of
from .summary import Summary, Value, summary_of

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS = 60  # a longer sweep prints its summary alone
_SCREEN = 24  # lines; more are followed by the summary


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(text.Shown):
    """One tidy table, with a row for each case, point of the grid and method.

    Of more than 60 rows it prints only the `summary`.

    Attributes
    ----------
    rows : tuple of dict
        `case`, the parameters, `method`, the figures of `compare`, and `failure`, which is None
        or the reason that there are no figures. Where a bed has published figures,
        `published_cost` is that of the row's method, and `published.LABEL` each of the case's.
    grid : dict
    settings : dict

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> len(mi.sweep(family, {"major_cost": [5, 80]}, ["QS"], workers=1, progress=False))
    2
    """

    rows: tuple[dict[str, Any], ...]
    grid: Grid
    settings: dict[str, Any]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, ready for JSON."""
        return {**VERSIONS, **text.plain(self)}

    def to_frame(self) -> "DataFrame":
        """`rows` as a pandas DataFrame."""
        return text.frame(self.rows)

    def summary(self, by: str | Iterable[str] | None = None) -> Summary:
        """Each method's mean and worst error and gap, and its worst cases.

        Parameters
        ----------
        by : str or sequence of str, optional
            Give a line for each value of these parameters. One may be a parameter of the grid,
            "case", or a part of the cases' names: "poisson,p=4,L=2" has "p", "L" and "variant".

        Returns
        -------
        Summary

        Examples
        --------
        >>> import mdp_inv as mi
        >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5)
        >>> family = mi.Family([item, item], major_cost=20)
        >>> rows = mi.sweep(family, {"major_cost": [5, 80]}, ["QS"], workers=1, progress=False)
        >>> [(line["method"], line["worst_gap_case"]) for line in rows.summary()]
        [('QS', 'major_cost=5')]
        """
        names = read_by(by, axes := self._axes())
        return summary_of(self.rows, list(self.grid), {x: axes[x] for x in names}, self.settings)

    def _axes(self) -> dict[str, list[Value]]:
        return axes_of(self.rows, self.grid)

    def _parameter(self, name: str, argument: str = "against") -> list[Value]:
        """Its value in each row, or None where the row's case has none."""
        axes = self._axes()
        return axes[checks.choice(argument, name, axes)]

    def _blocks(self) -> Sequence[text.Block]:
        if len(self) > _MOST_ROWS:
            *tables, notes = self.summary()._blocks()
            return (*tables, f"{notes}\nThe rows are in to_frame(), and in any file that is saved.")
        cases, lines = Cases(self.rows, self.grid), _lines(self)
        table = table_of(lines, _shown(self, lines), list(self.grid))
        if len(lines) > _SCREEN and len(summary := self.summary()) < len(self):
            return (table, *summary._blocks())
        failures = [f"Note: {text.printable(x)}" for x in cases.failures(by_reason=True)]
        return (table, "\n".join([cases.tally(), *failures]))


def _lines(result: Sweep) -> list[dict[str, Any]]:
    rows = Cases(result.rows, result.grid).without_lone_gaps(NO_RIVAL)
    rows = [row if row["failure"] is None else row | {"true_cost": FAILED} for row in rows]
    return list(lines_of(rows, list(result.grid)))


def _is_named(result: Sweep) -> bool:
    return isinstance(result.rows[0]["case"], str)


def _shown(result: Sweep, lines: list[dict[str, Any]]) -> tuple[str, ...]:
    gaps: tuple[str, ...] = ("gap", "gap_to_bound")
    if all(row[key] is None for row in result for key in gaps):
        gaps = ("gap_to_cheapest",)
    published = dict.fromkeys(key for row in lines for key in row if key.startswith("published_"))
    predicts = any(row["predicted_cost"] not in (None, row["true_cost"]) for row in result)
    return (
        *("case",) * _is_named(result),
        *result.grid,
        "method",
        *("predicted_cost",) * (predicts or not published),  # to leave room for those
        "true_cost",
        *("half_width",) * any(row["half_width"] for row in result),
        *published,
        *("true_by",) * any(row.get("true_by") == TRUNCATED for row in result),
        *("error",) * (predicts or not published),
        *gaps,
        *BEST_KNOWN_COLUMNS,
        "best_known_by",
        *("meets_targets",) * any(row["meets_targets"] is False for row in result),
    )


@report_of.register
def _of_sweep(result: Sweep) -> Report:
    lines, inputs = _lines(result), tuple(result.grid)
    notes = tuple(Cases(result.rows, inputs).failures(by_reason=True))
    return Report(
        list(result.rows), result.settings, _shown(result, lines), {}, lines, inputs, notes
    )
