"""The verb `sweep`."""

import time
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from itertools import product
from pathlib import Path

import numpy as np

from mdp_inv._model.discounting import Start, rate_of
from mdp_inv._model.results import details_of
from mdp_inv._support import checks
from mdp_inv._support import progress as reporting
from mdp_inv._support.errors import InputError, WorkersError
from mdp_inv._support.machine import worker_count
from mdp_inv._support.progress_display import showing_progress
from mdp_inv._support.records import Record
from mdp_inv._support.time_limit import LOG, warn_if_long
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.contenders import Methods, read_contenders, shared_period
from mdp_inv._verbs.entries import read_settings
from mdp_inv._workbench.files.source import FilePath, read_path

from .cases import Case, Work, do_work, rows_of
from .fingerprints import fingerprint
from .grid import points_of, read_grid, size
from .journal import journal_at
from .published import add_figures, figures_for
from .table import Sweep
from .workers import run_cases

NOT_RUN = "not run: "


def sweep(
    family: object,
    grid: Mapping[str, Iterable[float]] | None = None,
    methods: Methods | None = None,
    *,
    journal: FilePath | None = None,
    workers: int | None = None,
    scheduler: object = None,
    optimal: bool | None = None,
    seed: int = 0,
    precision: float = 1e-3,
    progress: bool = True,
    review_period: float | None = None,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
) -> Sweep:
    """Run `compare` on cases, or over a grid. A case that fails is recorded, and the rest go on.

    Parameters
    ----------
    family
        A system of any kind, or a mapping from names to systems, such as a bed. A `Model` has no
        numbers for a grid, so its cases come as a mapping.
    grid : dict, optional
        The values of each parameter: "major_cost"; "rate", a cost, "fill_rate" or "lead_time"
        for every item; or one of those for one item, as in "bolts.rate". Any other
        number of the system goes by its field, as in "Q" or "warehouse.lead_time".
    methods, optimal, seed, precision, progress, review_period, discount_rate, discount, start
        As for `compare`. A bed brings its own `review_period` and discount. Its published figures
        are shown for the cases that no grid and no other setting has changed.
    journal : path, optional
        Each case is saved here as it arrives. Any later sweep reuses the rows that still hold.
    workers : int, optional
        Local processes; by default one for each core, as far as memory allows. They share the
        memory and the cores. The result does not depend on their number.
    scheduler : str or distributed.Client, optional
        Run on this dask cluster instead. If it fails, an `InputError` says so, unless that would
        lose rows that are in no journal. Then the other rows have the reason as their `failure`.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> rows = mi.sweep(family, {"major_cost": [5, 80]}, ["QS"], workers=1, progress=False)
    >>> [round(row["gap"], 3) for row in rows]
    [0.038, 0.013]
    """
    systems = _read_systems(family)
    points = read_grid(systems, grid) if grid or "" in systems else {}
    known = {name: None for system in systems.values() for name in kind_of(system).optimizers}
    contenders = None if methods is None else read_contenders(methods, known)
    own = getattr(family, "settings", {})
    period = own.get("review_period") if review_period is None else review_period
    length = shared_period(contenders) if period is None else period
    if discount is None and discount_rate is None:
        discount, discount_rate = own.get("discount"), own.get("discount_rate")
    rate, *others = {rate_of(x, discount, discount_rate, length) for x in systems.values()}
    if others:
        raise InputError("the cases' periods differ in length, so give a discount_rate")
    origin = (
        start
        if start is None or isinstance(start, int)
        else checks.whole("start", start)
        if np.isscalar(start)
        else checks.wholes("start", start)
    )
    settings = read_settings(optimal, seed, precision, period, rate, origin)
    count = worker_count() if workers is None else checks.whole("workers", workers, 1, 1024)
    path = None if journal is None else read_path(journal)
    marks = {
        label: fingerprint(entry, label) if path else None
        for label, entry in (contenders or {}).items()
    }
    names = [name or number for name in systems for number in range(size(points))]
    cases = [
        Case(system, point, settings, contenders, marks)
        for system, point in product(systems.values(), points_of(points))
    ]
    with showing_progress() if progress else nullcontext():
        tables = _run(cases, path, count, scheduler)
    figures = [figures_for(family, *named) for named in zip(names, cases, strict=True)]
    add_figures(tables, cases, figures)
    rows = [
        {"case": name, **case.point, **row}
        for name, case, table in zip(names, cases, tables, strict=True)
        for row in table
    ]
    described = {"methods": contenders and list(contenders), **details_of(settings)}
    return Sweep(
        rows=tuple(rows), grid=points, settings={"methods": None, "optimal": None} | described
    )


def _read_systems(given: object) -> dict[str, object]:
    """A lone system has an empty name."""
    if not isinstance(given, Mapping):
        kind_of(given)
        return {"": given}
    if not given:
        raise InputError("the cases must hold at least one system, got none")
    for name, system in given.items():
        with checks.about(f"case {checks.show(name)}"):
            kind_of(system)
    systems = {str(name): system for name, system in given.items()}
    if "" in systems or len(systems) < len(given):
        raise InputError("each case needs a name of its own")
    return systems


def _run(
    cases: list[Case], path: Path | None, workers: int, scheduler: object
) -> list[list[Record]]:
    otherwise = "the case ended its worker's process"
    with journal_at(path) as (kept, keep):
        keys = [case.key() if path else None for case in cases]
        works = [Work(x, case, dict(kept.get(keys[x] or "?", {}))) for x, case in enumerate(cases)]
        left = [work for work in works if not work.is_done()]
        done, began, warned = len(works) - len(left), time.monotonic(), False
        try:
            for work, results in run_cases(do_work, left, workers, scheduler):
                lasting, passing = results or ({}, {})
                if lasting and (key := keys[work.number]):
                    keep(key, lasting)
                work.known.update(lasting | passing)
                done += 1
                if not warned and (new := done + len(left) - len(works)) > workers:
                    seconds = (time.monotonic() - began) / new * (len(works) - done)
                    warned = time.monotonic() - began > 5 and warn_if_long(seconds, "The sweep")
                reporting.report(f"{done:,} of {len(works):,} cases", done / len(works))
        except WorkersError as error:
            tally, otherwise = f"{done:,} of {len(works):,} cases", f"{NOT_RUN}{error}"
            if not done:
                raise
            if path is not None:
                raise WorkersError(
                    f"{error}. {tally} are done; run it again to go on from {path}"
                ) from None
            LOG.warning("%s. The table has the figures of %s", error, tally)
    return [rows_of(work.case, work.known, otherwise) for work in works]
