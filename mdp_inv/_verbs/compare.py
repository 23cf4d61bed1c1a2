"""The verb `compare`."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_inv._analyses.constant.heuristics import relaxed_cycles
from mdp_inv._analyses.echelons.common import suited_methods
from mdp_inv._analyses.echelons.exact import evaluate_echelons
from mdp_inv._analyses.family.cycle_map import Budget
from mdp_inv._analyses.family.decomposition import shortfalls
from mdp_inv._analyses.family.exact.routes import evaluate_can_order
from mdp_inv._analyses.family.methods.best_can_order import optimize_best_can_order
from mdp_inv._analyses.family.optimal.method import optimize_optimal, read_problem
from mdp_inv._analyses.family.optimal.shares import shared_bound
from mdp_inv._model.comparison import Comparison, Row
from mdp_inv._model.constant import ConstantDemand
from mdp_inv._model.echelons import TwoEchelon
from mdp_inv._model.results import Evaluation, Optimization, Simulation
from mdp_inv._model.systems import Family
from mdp_inv._simulation.run import read_precision, read_seed
from mdp_inv._support import checks
from mdp_inv._support.errors import (
    ConvergenceError,
    InputError,
    InputTypeError,
    NeverOrderError,
    NoExactRouteError,
    OverBudgetError,
    TooLargeError,
)
from mdp_inv._support.progress import stage
from mdp_inv._support.progress_display import showing_progress

from .methods import OPTIMIZERS, entry_for
from .simulate import simulate

# Each is a few seconds of sweeps.
_EXACT_WORK = 4e9
_SEARCH_WORK = 2e9
_OPTIMUM_WORK = 1e10
_NO_ANSWER = (NeverOrderError, TooLargeError, ConvergenceError)

Comparable = Family | ConstantDemand | TwoEchelon


def compare(
    family: Comparable,
    methods: Iterable[str] | None = None,
    *,
    optimal: bool | None = None,
    seed: int | None = 0,
    precision: float = 1e-3,
    progress: bool = True,
) -> Comparison:
    """Each method's policy, the cost that it predicts, its true cost and its gap to the optimum.

    The true cost is exact where that takes seconds, and simulated otherwise. Where the optimum is
    not known, the gap is to a lower bound on it.

    Parameters
    ----------
    family : Family, ConstantDemand or TwoEchelon
    methods : sequence of str, optional
        Methods of `optimize`. By default all, with "best-can-order" for two or three items.
        One that has no answer for this family is left out, with a note that says why.
    optimal : bool, optional
        Seek the optimum wherever memory allows (True), or never (False). By default it is
        sought if that takes seconds.
    seed, precision
        For the simulations; see `simulate`.
    progress : bool
        Whether work that takes over a second reports on standard error.
    """
    if not isinstance(family, Comparable):
        raise InputTypeError(
            f"compare takes a Family, ConstantDemand or TwoEchelon, got {type(family).__name__}. "
            "For another system, optimize by each method, then evaluate or simulate its policy"
        )
    names, optimal = read_methods(methods, family), read_optimal(optimal)
    seed, precision = read_seed(seed), read_precision(precision)
    results: list[tuple[Optimization, Evaluation | Simulation]] = []
    failures: dict[str, Exception] = {}
    no_answer = _NO_ANSWER if isinstance(family, Family) else (InputError,)
    with showing_progress() if progress else nullcontext():
        for method in names:
            try:
                with stage(method):
                    if isinstance(family, Family) and (method, methods) == ("best-can-order", None):
                        found = optimize_best_can_order(family, Budget(_SEARCH_WORK))
                    else:
                        found = entry_for(family, OPTIMIZERS)[method](family)
                    results.append((found, _true_measures(family, found, seed, precision)))
            except no_answer as error:
                failures[method] = error
        if not results:
            raise next(iter(failures.values()))
        notes = [f"{method} is left out: {error}" for method, error in failures.items()]
        notes += [f"{found.method}: {note}" for found, _ in results for note in found.notes]
        best = next((found for found, _ in results if found.method == "optimal"), None)
        if isinstance(family, Family) and "optimal" not in names and optimal is not False:
            best = _optimum(family, None if optimal else Budget(_OPTIMUM_WORK), notes)
            results += [(best, best)] if best and best.exact and methods is None else []
        optimum = best.cost if best and best.exact else None
        bound, bound_by = _lower_bound(family, best, notes)
    items, targets = results[0][0]._names, _targets(family)
    rows = [_row(targets, *result, optimum, bound) for result in results]
    cheapest = min((x.true_cost for x in rows if x.meets_targets is not False), default=None)
    return Comparison(
        rows=tuple(replace(x, gap_to_cheapest=_gap(x.true_cost, cheapest)) for x in rows),
        items=items,
        fill_rate_targets=targets,
        optimum=optimum,
        lower_bound=bound,
        lower_bound_by=bound_by,
        seed=seed,
        precision=precision,
        left_out={method: str(error) for method, error in failures.items()},
        notes=tuple(notes),
    )


def read_methods(methods: Iterable[str] | None, family: Comparable) -> list[str]:
    known = entry_for(family, OPTIMIZERS)
    if methods is None and isinstance(family, TwoEchelon):
        return suited_methods(family)
    if methods is None:
        few = len(_targets(family)) in (2, 3)
        dear = {"optimal", "levelled"} if few else {"optimal", "levelled", "best-can-order"}
        return [method for method in known if method not in dear]
    given = [methods] if isinstance(methods, str) else checks.listed("methods", methods, "names")
    if not given:
        raise InputError("methods must name at least one method, got none")
    return list(dict.fromkeys(checks.choice("a method", method, known) for method in given))


def _targets(family: Comparable) -> tuple[float | None, ...]:
    if isinstance(family, ConstantDemand):
        return (None,) * len(family.rates)
    items = (family.retailers if isinstance(family, TwoEchelon) else family).items
    return tuple(item.fill_rate for item in items)


def read_optimal(optimal: Any) -> bool | None:
    if optimal not in (None, True, False):
        raise InputTypeError(f"optimal must be True, False or None, got {checks.show(optimal)}")
    return None if optimal is None else bool(optimal)


def _optimum(family: Family, budget: Budget | None, notes: list[str]) -> Optimization | None:
    try:
        with stage("optimal"):
            return optimize_optimal(family, budget)
    except OverBudgetError:
        notes.append(
            "The optimum would take more than seconds; --optimal, or optimal=True, seeks it."
        )
    except (InputError, ConvergenceError) as error:
        notes.append(f"The optimum is not known: {error}")
    return None


def _lower_bound(
    family: Comparable, best: Optimization | None, notes: list[str]
) -> tuple[float | None, str | None]:
    if isinstance(family, ConstantDemand):
        return relaxed_cycles(family)[1], "relaxation"
    if isinstance(family, TwoEchelon):
        return None, None
    if best is not None:
        return (None, None) if best.exact else (best.cost, "lagrangian")
    try:
        return shared_bound(read_problem(family)).cost, "shares"
    except (InputError, ConvergenceError) as error:
        notes.append(f"No lower bound is known: {error}")
        return None, None


def _true_measures(
    family: Any, found: Optimization, seed: int, precision: float
) -> Evaluation | Simulation:
    if found.exact:
        return found
    if found.method == "optimal":
        return replace(found, cost=found.details["policy_cost"])
    try:
        if isinstance(family, TwoEchelon):
            return evaluate_echelons(family, found.policy, Budget(_EXACT_WORK))
        return evaluate_can_order(family, found.policy, Budget(_EXACT_WORK))
    except (TooLargeError, ConvergenceError, NoExactRouteError):
        return simulate(family, found.policy, seed=seed, precision=precision)


def _row(
    targets: tuple[float | None, ...],
    found: Optimization,
    truth: Evaluation | Simulation,
    optimum: float | None,
    bound: float | None,
) -> Row:
    simulated = isinstance(truth, Simulation)
    widths = truth.half_width if isinstance(truth, Simulation) else None
    fill_width = np.zeros(len(targets)) if widths is None else widths.fill_rate
    may_miss = shortfalls(targets, truth.fill_rate - fill_width)
    misses = shortfalls(targets, truth.fill_rate + fill_width)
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
        gap=_gap(truth.cost, optimum),
        gap_to_bound=_gap(truth.cost, bound),
        gap_to_cheapest=None,
    )


def _gap(cost: float, least: float | None) -> float | None:
    if least is None or least <= 0 < cost:
        return None
    return cost / least - 1 if abs(cost - least) > 1e-11 * cost else 0.0
