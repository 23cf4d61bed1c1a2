"""A sweep in a few lines: each method's mean and worst error and gap."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from mdp_inv._model.comparison import TRUNCATED
from mdp_inv._support import text
from mdp_inv._support.naming import public
from mdp_inv._support.records import VERSIONS, Record
from mdp_inv._workbench.files.reports import Report, report_of

from .naming import Cases, counted
from .printing import table_of

if TYPE_CHECKING:
    from pandas import DataFrame

_FIGURES = ("cases", "mean_error", "worst_error", "mean_gap", "worst_gap")
_WORST_CASES = ("worst_error_case", "worst_gap_case")
_COUNTS = ("simulated", "missed_targets", "failed")
COLUMNS = ("method", *_FIGURES, *_WORST_CASES, "gap_to", *_COUNTS)
# The surest first. A gap is at most that to a bound, and at least that to any policy.
_REFERENCES = (
    {"gap": "optimum", "gap_to_bound": "bound"},
    {"gap_to_best_known": "best known"},
    {"gap_to_cheapest": "cheapest"},
)
Value = float | str | None  # of a parameter
_SHOWN = 5e-5  # a smaller share prints as 0.00 %, and its worst case is not worth naming


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Summary(text.Shown):
    """Each method's mean and worst error and gap. `Sweep.summary` makes it.

    Errors and gaps are shares, so 0.01 is 1 %, and errors are absolute values. A figure that no
    case has is None.

    Attributes
    ----------
    rows : tuple of dict
        Each has the parameters of `by`, `method`, the count of `cases` with figures, `mean_error`,
        `worst_error`, `mean_gap` and `worst_gap`. `worst_error_case` and `worst_gap_case` name the
        worst cases. `gap_to` is "optimum", "bound", "optimum or bound", "best known" or
        "cheapest". `simulated` counts the cases whose true cost is simulated, `missed_targets`
        those whose policy misses a fill-rate target, and `failed` those that have no figures.
    by : tuple of str
        The parameters by which the cases are grouped.
    settings : dict
        Those of the sweep.
    notes : tuple of str
        What to know before quoting the figures.
    """

    rows: tuple[dict[str, Any], ...]
    by: tuple[str, ...]
    settings: dict[str, Any]
    notes: tuple[str, ...]
    _heading: str

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, ready for JSON."""
        return {**VERSIONS, **text.plain(self)}

    def to_frame(self) -> "DataFrame":
        """`rows` as a pandas DataFrame."""
        return text.frame(self.rows).astype(dict.fromkeys(_FIGURES[1:], float))

    def _shown(self) -> tuple[str, ...]:
        plain = all(row["gap_to"] in (None, "optimum") for row in self)
        counts = [key for key in _COUNTS if any(row[key] for row in self)]
        return (*self.by, "method", *_FIGURES, *("gap_to",) * (not plain), *counts)

    def _worst_cases(self) -> list[Record]:
        lines = []
        for row in self:
            named = {
                key.replace("_case", "_at"): row[key]
                if abs(row[key.removesuffix("_case")] or 0) >= _SHOWN and row["cases"] > 1
                else None
                for key in _WORST_CASES
            }
            if any(named.values()):
                lines.append({key: row[key] for key in (*self.by, "method")} | named)
        return lines

    def _table(self, lines: Sequence[Record], keys: Sequence[str]) -> text.Table:
        table = table_of(lines, keys, self.by)
        titles = [key if key in self.by else key.replace("_", " ") for key in table.header]
        return table._replace(header=titles)

    def _blocks(self) -> Sequence[text.Block]:
        worst = self._worst_cases()
        return (
            self._table(self.rows, self._shown()),
            self._table(worst, list(worst[0])) if worst else "",
            "\n".join([self._heading, *(f"Note: {text.printable(x)}" for x in self.notes)]),
        )


def summary_of(
    rows: Sequence[Record],
    grid: Sequence[str],
    by: Mapping[str, Sequence[Value]],
    settings: dict[str, Any],
) -> Summary:
    """`by` has each parameter's value in each row."""
    cases = Cases(rows, grid)
    groups: dict[tuple[Value, ...], dict[str, list[Record]]] = {}
    for place, row in enumerate(cases.without_lone_gaps()):
        values = tuple(axis[place] for axis in by.values())
        groups.setdefault(values, {}).setdefault(row["method"], []).append(row)
    ranks = [_ranks(values) for values in by.values()]
    lines, left_out = [], Counter[str]()
    for values in sorted(groups, key=lambda key: [x[y] for x, y in zip(ranks, key, strict=True)]):
        for method, group in groups[values].items():
            figures, lacking = _figures(group, partial(cases.name, known=by))
            lines.append(dict(zip(by, values, strict=True)) | {"method": method} | figures)
            left_out += lacking
    fixed = f" Every case has {', '.join(cases.fixed())}." * bool(cases.fixed())
    return Summary(
        rows=tuple(lines),
        by=tuple(by),
        settings=settings,
        notes=(*_notes(rows, lines, left_out), *cases.failures(by_reason=False)),
        _heading=f"{cases.tally()}{fixed} Errors are absolute values.",
    )


def _ranks(values: Sequence[Value]) -> dict[Value, float]:
    """Numbers go in their order, text in that of the sweep, and cases with no value last."""
    return {
        x: math.inf if x is None else place if isinstance(x, str) else x
        for place, x in enumerate(dict.fromkeys(values))
    }


def _figures(
    group: Sequence[Record], name_of: Callable[[Record], str]
) -> tuple[Record, Counter[str]]:
    """Also how many of its cases the errors and the gaps leave out."""
    done = [row for row in group if row["failure"] is None]
    errors = [(abs(row["error"]), row) for row in done if row["error"] is not None]
    for kinds in _REFERENCES:
        if gaps := [(row[x], row) for row in done for x in kinds if row.get(x) is not None]:
            break
    used = [name for x, name in kinds.items() if any(row.get(x) is not None for row in done)]
    figures: Record = dict.fromkeys(COLUMNS[1:])
    left_out = Counter[str]()
    for name, found in (("error", errors), ("gap", gaps)):
        if found:
            worst, row = max(found, key=lambda pair: pair[0])
            figures[f"mean_{name}"] = math.fsum(x for x, _ in found) / len(found)
            figures[f"worst_{name}"], figures[f"worst_{name}_case"] = worst, name_of(row)
            left_out[name] = len(done) - len(found)
    figures |= {
        "cases": len(done),
        "gap_to": " or ".join(used) or None,
        "simulated": sum(row["true_by"] == "simulation" for row in done),
        "missed_targets": sum(row["meets_targets"] is False for row in done),
        "failed": len(group) - len(done),
    }
    return figures, left_out


def _notes(
    rows: Sequence[Record], lines: Sequence[Record], left_out: Counter[str]
) -> Iterator[str]:
    references = {line["gap_to"] for line in lines}
    if references & {"bound", "optimum or bound"}:
        yield "Where a gap is to a lower bound, the gap to the optimum may be smaller."
    if references & {"best known", "cheapest"}:
        yield "Where a gap is to another policy, the gap to the optimum may be larger."
    for name, cause in ("error", "prediction"), ("gap", "gap of the same kind"):
        if number := left_out[name]:
            yield (
                f"The {name}s leave out {counted(number, 'row')} with no {cause}, or with a cost "
                "of 0 to divide by."
            )
    simulated = [row for row in rows if row["true_by"] == "simulation" and row["true_cost"]]
    if simulated:
        widest = max(row["half_width"] / abs(row["true_cost"]) for row in simulated)
        yield (
            f"The widest 95 % interval of a simulated cost is ±{math.ceil(1e4 * widest) / 100:.2f} "
            "%. The errors and gaps of those cases include that noise."
        )
    if truncated := sum(row["true_by"] == TRUNCATED for row in rows):
        yield f"In {counted(truncated, 'row')} the model's box changes the true cost."
    if any(line["missed_targets"] for line in lines):
        yield "A policy that misses a fill-rate target counts too, and its gap may be negative."


@report_of.register
def _of_summary(result: Summary) -> Report:
    notes = [result._heading, *result.notes]
    for line in result._worst_cases():
        group = [f"{key}={line[key]}" for key in result.by]
        worst = [f"{x.replace('_', ' ')} {line[x]}" for x in list(line)[-2:] if line[x]]
        notes.append(f"{', '.join([line['method'], *group])}: {'; '.join(worst)}")
    shown = result._shown()
    return Report(list(result.rows), result.settings, shown, inputs=result.by, notes=tuple(notes))
