"""The errors and the gaps of a sweep's methods."""

import math
from typing import Any, TypeGuard

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._workbench.sweeps.table import Sweep

from ._canvas import short
from ._methods import Key, Point, draw_against, parameter_of, rows
from ._scales import NOTHING
from ._spread import draw_spread

# In per cent. An approximation may be judged by its fifth digit, but nobody chooses a policy by it.
_FINEST_ERROR, _FINEST_GAP = 0.001, 0.1


def errors(sweep: Sweep, ax: Any = None, *, against: str | None = None) -> Any:
    """Each method's error against a parameter of a sweep, or its spread over all the cases.

    The error is the predicted cost over the true cost, less 1, in per cent and with its sign. A
    hollow marker has a simulated true cost. Bare policies and failed rows have no error, and are
    left out.

    Parameters
    ----------
    sweep : Sweep
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    against : str, optional
        A parameter of the grid, "case", or a part of the cases' names, such as "L" of "p=4,L=2".
        Where other things vary too, a marker is the mean and a bar is the range. By default each
        method gets a row with all its errors, and a box from quartile to quartile.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> rows = mi.sweep(family, {"major_cost": [5, 80]}, ["erlang"], workers=1, progress=False)
    >>> mi.plot.errors(rows, against="major_cost").get_ylabel()
    'prediction error, %'
    """
    _check("errors", sweep)
    parameter = None if against is None else parameter_of(sweep, against)
    methods: dict[str, list[Point]] = {row["method"]: [] for row in sweep}
    noise = 0.0
    for place, row in enumerate(sweep):
        if _known(row["error"]):
            simulated = row["true_by"] == "simulation"
            methods[row["method"]].append(Point(place, 100 * row["error"], simulated))
            if simulated and row["true_cost"]:
                noise = max(noise, abs(row["half_width"] * (1 + row["error"]) / row["true_cost"]))
    if not (methods := {name: own for name, own in methods.items() if own}):
        reason = "a bare policy predicts no cost. Give sweep a method, or draw plot.gaps"
        raise InputError(f"no row of this sweep has an error: {_all_failed(sweep) or reason}")
    key = Key(
        "prediction error, %",
        _FINEST_ERROR,
        hollow=f"simulated: up to ±{100 * noise:.2g} %",
        notes=_failures(sweep),
        signed=True,
    )
    if parameter is None:
        return draw_spread(ax, methods, key)
    exact = [name for name, own in methods.items() if all(abs(x.per_cent) < NOTHING for x in own)]
    if exact and len(exact) < len(methods):  # their lines would lie on each other, and on zero
        key = key._replace(notes=[*key.notes, f"no error: {', '.join(map(short, exact))}"])
        methods = {name: own for name, own in methods.items() if name not in exact}
    return draw_against(ax, parameter, methods, key)


def gaps(sweep: Sweep, ax: Any = None, *, against: str = "major_cost") -> Any:
    """Each method's gap against a parameter of a sweep; the mean and range, if others vary too.

    Gaps to a lower bound, where the optimum is not known, have hollow markers and a dashed line of
    their own. With neither, gaps are to the cheapest method. A cross is a policy that misses a
    fill-rate target.

    Parameters
    ----------
    sweep : Sweep
    ax : matplotlib.axes.Axes, optional
        By default a new figure's.
    against : str
        A parameter of the grid, "case", or a part of the cases' names, such as "L" of "p=4,L=2".

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> rows = mi.sweep(family, {"major_cost": [5, 80]}, ["QS"], workers=1, progress=False)
    >>> mi.plot.gaps(rows).get_xlabel()
    'major cost'
    """
    _check("gaps", sweep)
    try:
        parameter = parameter_of(sweep, against)
    except InputError as error:
        if sweep.grid:
            raise
        raise InputError(f"this sweep has no grid, so {error}") from None
    kinds, label = ["gap", "gap_to_bound"], "gap to the optimum, %"
    if not any(_known(row[kind]) for row in sweep for kind in kinds):
        kinds, label = ["gap_to_cheapest"], "gap to the cheapest method, %"
    methods: dict[str, list[Point]] = {}
    for place, row in enumerate(sweep):
        for kind in kinds:
            if row["method"] != "optimal" and _known(row[kind]):
                missed = row["meets_targets"] is False
                point = Point(place, 100 * row[kind], kind == "gap_to_bound", missed)
                methods.setdefault(row["method"], []).append(point)
    if not methods:
        reason = _all_failed(sweep)
        raise InputError("no row of this sweep has a gap" + f": {reason}" * bool(reason))
    if any(x.hollow for own in methods.values() for x in own):
        label = "gap, % (dashed and hollow: to a bound)"
    crossed = "misses a fill-rate target"
    key = Key(label, _FINEST_GAP, crossed=crossed, notes=_failures(sweep), hollow_apart=True)
    return draw_against(ax, parameter, methods, key)


def _check(plot: str, sweep: object) -> None:
    if not isinstance(sweep, Sweep):
        raise InputTypeError(f"{plot} takes the result of sweep, got {checks.show(sweep)}")


def _known(figure: float | None) -> TypeGuard[float]:
    return figure is not None and math.isfinite(figure)


def _failures(sweep: Sweep) -> list[str]:
    """A note, since a mean without them may flatter a method."""
    failed = sum(row["failure"] is not None for row in sweep)
    return [f"left out: {rows(failed, 'failed ')}"] if failed else []


def _all_failed(sweep: Sweep) -> str:
    if all(row["failure"] is not None for row in sweep):
        return f"every row failed, the first with {checks.show(sweep.rows[0]['failure'])}"
    return ""
