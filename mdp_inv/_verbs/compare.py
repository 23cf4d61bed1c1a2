"""The verb `compare`."""

from collections.abc import Iterable
from contextlib import nullcontext

import numpy as np

from .._family.decomposition import shortfalls
from .._family.exact import evaluate_can_order
from .._model import checks
from .._model.comparison import Comparison, Row
from .._model.errors import (
    ConvergenceError,
    InputError,
    InputTypeError,
    NeverOrderError,
    TooLargeError,
)
from .._model.progress import stage
from .._model.progress_display import showing_progress
from .._model.results import Evaluation, Optimization, Simulation
from .._model.systems import Family, item_names
from .methods import OPTIMIZERS
from .optimize import optimize
from .simulate import read_precision, read_seed, simulate

# A few seconds of sweeps. It is work rather than time, so every machine takes the same route.
_EXACT_WORK = 4e9


def compare(
    family: Family,
    methods: Iterable[str] | None = None,
    *,
    seed: int | None = 0,
    precision: float = 1e-3,
    progress: bool = True,
) -> Comparison:
    """Each method's policy, the cost that it predicts, and what that policy truly costs.

    The true cost is exact where that takes seconds, and simulated otherwise.

    Parameters
    ----------
    family : Family
    methods : sequence of str, optional
        Methods of `optimize`; by default all. One that has no answer for this family is left
        out, with a note that says why.
    seed, precision
        For the simulations; see `simulate`.
    progress : bool
        Whether work that takes over a second reports on standard error.
    """
    if not isinstance(family, Family):
        raise InputTypeError(f"family must be a Family, got {checks.show(family)}")
    names = _read_methods(methods)
    seed, precision = read_seed(seed), read_precision(precision)
    rows, notes, failures = [], [], []
    with showing_progress() if progress else nullcontext():
        for method in names:
            try:
                with stage(method):
                    found = optimize(family, method)
                    truth = _true_measures(family, found, seed, precision)
            except (NeverOrderError, TooLargeError, ConvergenceError) as error:
                failures.append(error)
                notes.append(f"{method} is left out: {error}")
            else:
                rows.append(_row(family, found, truth))
                notes += [f"{method}: {note}" for note in found.notes]
    if not rows:
        raise failures[0]
    return Comparison(
        rows=tuple(rows),
        items=item_names(family.items),
        fill_rate_targets=tuple(item.fill_rate for item in family.items),
        seed=seed,
        precision=precision,
        notes=tuple(notes),
    )


def _read_methods(methods: Iterable[str] | None) -> list[str]:
    known = OPTIMIZERS[Family]
    if methods is None:
        return list(known)
    given = [methods] if isinstance(methods, str) else checks.listed("methods", methods, "names")
    if not given:
        raise InputError("methods must name at least one method, got none")
    return list(dict.fromkeys(checks.choice("a method", method, known) for method in given))


def _true_measures(
    family: Family, found: Optimization, seed: int, precision: float
) -> Evaluation | Simulation:
    if found.exact:
        return found
    try:
        return evaluate_can_order(family, found.policy, _EXACT_WORK)
    except (TooLargeError, ConvergenceError):
        return simulate(family, found.policy, seed=seed, precision=precision)


def _row(family: Family, found: Optimization, truth: Evaluation | Simulation) -> Row:
    simulated = isinstance(truth, Simulation)
    widths = truth.half_width if isinstance(truth, Simulation) else None
    fill_width = np.zeros(len(family.items)) if widths is None else widths.fill_rate
    may_miss = shortfalls(family, truth.fill_rate - fill_width)
    misses = shortfalls(family, truth.fill_rate + fill_width)
    met = tuple(
        False if miss else None if doubt else True
        for miss, doubt in zip(misses, may_miss, strict=True)
    )
    return Row(
        method=found.method,
        policy=found.policy,
        predicted_cost=found.cost,
        true_cost=truth.cost,
        true_by="simulation" if simulated else "exact",
        half_width=0.0 if widths is None else widths.cost,
        error=found.cost / truth.cost - 1 if truth.cost else 0.0,
        fill_rate=truth.fill_rate,
        fill_rate_half_width=fill_width,
        fill_rate_met=met,
        meets_targets=False if False in met else None if None in met else True,
        gap=None,
    )
