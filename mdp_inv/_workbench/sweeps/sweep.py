"""The verb `sweep`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from mdp_inv._simulation.run import read_precision, read_seed
from mdp_inv._support import checks, text
from mdp_inv._support import progress as reporting
from mdp_inv._support.errors import WorkersError
from mdp_inv._support.machine import quiet_blas, worker_count
from mdp_inv._support.progress_display import showing_progress
from mdp_inv._verbs.compare import compare, read_methods, read_optimal
from mdp_inv._workbench.files.records import system_record
from mdp_inv._workbench.files.reports import COMPARISON_COLUMNS, Report, comparison_row, report_of
from mdp_inv._workbench.files.source import FilePath, read_path
from mdp_inv._workbench.files.writing import VERSIONS

from .grid import Grid, Swept, point_of, read_grid, read_swept, size, system_at
from .jobs import LOG
from .journal import Rows, journal_at
from .workers import run_cases

_RESULTS = (*COMPARISON_COLUMNS, "lowest_fill_rate", "policy")
_ROWS_SHOWN = 60
NOT_RUN = "not run: "


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    """One tidy table, with a row for each point of the grid and each method.

    Attributes
    ----------
    rows : tuple of dict
        `case`, the parameters, `method`, the figures of `compare`, and `failure`, which is None
        or the reason that there are no figures. ``pandas.DataFrame(sweep.rows)`` takes them.
    grid : dict
    settings : dict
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

    def __repr__(self) -> str:
        keys = [x for x in _shown(self) if any(row[x] is not None for row in self.rows)]
        rows = [[_cell(key, row[key]) for key in keys] for row in self.rows[:_ROWS_SHOWN]]
        failed = sum(row["failure"] is not None for row in self.rows)
        summary = (
            f"{size(self.grid):,} cases and {len(self.rows):,} rows, of which {failed:,} failed."
        )
        cut = f" The first {_ROWS_SHOWN} are shown." * (len(self.rows) > _ROWS_SHOWN)
        return text.render(text.table(keys, rows, text_columns=len(self.grid) + 1), summary + cut)


def _shown(result: Sweep) -> tuple[str, ...]:
    gaps: tuple[str, ...] = ("gap", "gap_to_bound")
    if all(row[key] is None for row in result for key in gaps):
        gaps = ("gap_to_cheapest",)
    return (*result.grid, "method", "predicted_cost", "true_cost", *gaps, "failure")


def _cell(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{100 * value:.2f} %" if key.startswith("gap") else f"{value:.6g}"
    return (value or "")[:70]


@report_of.register
def _of_sweep(result: Sweep) -> Report:
    return Report(list(result.rows), result.settings, _shown(result))


def sweep(
    family: Swept,
    grid: Mapping[str, Iterable[float]],
    methods: Iterable[str] | None = None,
    *,
    journal: FilePath | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    optimal: bool | None = None,
    seed: int = 0,
    precision: float = 1e-3,
    progress: bool = True,
) -> Sweep:
    """Run `compare` at every point of a grid. A case that fails is recorded, and the rest go on.

    Parameters
    ----------
    family : Family or TwoEchelon
    grid : dict
        The values of each parameter: "major_cost"; "rate", a cost, "fill_rate" or "lead_time"
        for every item; or one of those for one item, as in "bolts.rate". Two echelons
        also have those of their `Warehouse`, as in "warehouse.lead_time".
    methods, optimal, seed, precision, progress
        As for `compare`.
    journal : path, optional
        Each case is saved here as it arrives, and the same call resumes from it.
    workers : int, optional
        Local processes; by default one for each core, as far as memory allows. They share the
        memory and the cores. The result does not depend on their number.
    scheduler : str or distributed.Client, optional
        Run on this dask cluster instead. If it fails, an `InputError` says so, unless that would
        lose rows that are in no journal. Then the other rows have the reason as their `failure`.
    """
    points = read_grid(read_swept(family), grid)
    names = None if methods is None else read_methods(methods, family)
    settings = {
        "methods": names,
        "optimal": read_optimal(optimal),
        "seed": read_seed(seed),
        "precision": read_precision(precision),
    }
    count = worker_count() if workers is None else checks.whole("workers", workers, 1, 1024)
    path, identity = None, {}
    if journal is not None:
        described = {"family": system_record(family), "grid": list(points.items()), **settings}
        path, identity = read_path(journal), json.loads(json.dumps(described))
    job = partial(run_case, family, points, settings)
    with (
        journal_at(path, identity) as (done, add),
        showing_progress() if progress else nullcontext(),
    ):
        cases = [case for case in range(size(points)) if case not in done]
        try:
            for case, rows in run_cases(job, cases, count, scheduler):
                if rows is None:  # it stays out of the journal, so that the next run tries again
                    done[case] = _failed(names or [None], "the case ended its worker's process")
                else:
                    add(case, rows)
                reporting.report(_tally(done, points), len(done) / size(points))
        except WorkersError as error:
            if not done:
                raise
            if path is not None:
                kept = f"{_tally(done, points)} are done; run it again to go on from {path}"
                raise WorkersError(f"{error}. {kept}") from None
            LOG.warning("%s. The table has the figures of %s", error, _tally(done, points))
            left = _failed(names or [None], f"{NOT_RUN}{error}")
            done |= {case: left for case in cases if case not in done}
    table = [
        {"case": case, **point_of(points, case), **row}
        for case in range(size(points))
        for row in done[case]
    ]
    return Sweep(rows=tuple(table), grid=points, settings=settings)


def _tally(done: Mapping[int, Rows], grid: Grid) -> str:
    return f"{len(done):,} of {size(grid):,} cases"


def run_case(family: Swept, grid: Grid, settings: dict[str, Any], case: int) -> Rows:
    methods = read_methods(settings["methods"], family)
    try:
        system = system_at(family, point_of(grid, case))
        methods = read_methods(settings["methods"], system)  # those that suit it may differ
        with quiet_blas(), reporting.listening(lambda *_: None):
            result = compare(system, **settings, progress=False)
    except Exception as error:  # whatever it is, the other cases go on
        return _failed(methods, f"{type(error).__name__}: {error}")
    rows = {row.method: comparison_row(row) | {"failure": None} for row in result}
    for method, reason in result.left_out.items():
        rows[method] = _failed([method], reason)[0]
    return [rows[method] for method in dict.fromkeys([*methods, *rows])]


def _failed(methods: Iterable[str | None], reason: str) -> Rows:
    return [{"method": method, **dict.fromkeys(_RESULTS), "failure": reason} for method in methods]
