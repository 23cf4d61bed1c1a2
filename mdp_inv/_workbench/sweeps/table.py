"""What `sweep` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mdp_inv._model.comparison import BEST_KNOWN_COLUMNS, TRUNCATED
from mdp_inv._support import checks, text
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS
from mdp_inv._workbench.files.reports import Report, report_of

from .axes import Value, axes_of
from .grid import Grid, size
from .published import lines_of

if TYPE_CHECKING:
    from pandas import DataFrame

_ROWS_SHOWN = 60


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(text.Shown):
    """One tidy table, with a row for each case, point of the grid and method.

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

    def _parameter(self, name: str, argument: str = "against") -> list[Value]:
        """Its value in each row, or None where the row's case has none."""
        axes = axes_of(self.rows, self.grid)
        return axes[checks.choice(argument, name, axes)]

    def _blocks(self) -> Sequence[text.Block]:
        lines = list(lines_of(self.rows, list(self.grid)))
        keys = [x for x in _shown(self, lines) if any(row.get(x) is not None for row in lines)]
        ours = [place for place, row in enumerate(lines) if "failure" in row]
        end = ours[_ROWS_SHOWN] if len(ours) > _ROWS_SHOWN else None
        rows = [[_cell(key, row.get(key)) for key in keys] for row in lines[:end]]
        cases = len({row["case"] for row in self.rows}) * (
            size(self.grid) if _is_named(self) else 1
        )
        failed = sum(row["failure"] is not None for row in self.rows)
        summary = f"{cases:,} cases and {len(self.rows):,} rows, of which {failed:,} failed."
        cut = f" The first {_ROWS_SHOWN} are shown." * (len(self.rows) > _ROWS_SHOWN)
        return (text.Table(keys, rows, text_columns=keys.index("method") + 1), summary + cut)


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
        *published,
        *("true_by",) * any(row.get("true_by") == TRUNCATED for row in result),
        *gaps,
        *BEST_KNOWN_COLUMNS,
        "best_known_by",
        "failure",
    )


def _cell(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{100 * value:.2f} %" if key.startswith("gap") else f"{value:.6g}"
    return (value or "")[:70]


@report_of.register
def _of_sweep(result: Sweep) -> Report:
    lines = list(lines_of(result.rows, list(result.grid)))
    return Report(list(result.rows), result.settings, _shown(result, lines), lines=lines)
