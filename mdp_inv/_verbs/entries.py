"""One row of a comparison: a method's policy, and its true cost."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.comparison import TRUNCATED, Row
from mdp_inv._model.discounting import Start, Total, read_discounting, read_rate, started
from mdp_inv._model.item import items_of, read_review_period, shortfalls
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation, Optimization, Simulation
from mdp_inv._simulation.run import read_precision, read_seed, run
from mdp_inv._support import checks
from mdp_inv._support.budget import QUICK_WORK, Budget
from mdp_inv._support.errors import (
    ConvergenceError,
    InputTypeError,
    NoExactRouteError,
    TooLargeError,
)
from mdp_inv._systems.registry import kind_of

from .best_known import quick_runs
from .contenders import Choice
from .discounting import quick_totals
from .simulate import simulate

_TOLERANCE = 1e-7  # a digit more than the table shows; the next would double the time
# A run that was over at once is made finer, so that it ranks close rows and shows the fill rates.
_SPARE_DEMANDS, _MOST_FINER = 2e7, 5  # half a second, at most


class Settings(NamedTuple):
    optimal: bool | None
    seed: int
    precision: float
    review_period: float | None = None
    discount_rate: float | None = None
    start: Start = None

    @property
    def options(self) -> dict[str, Any]:
        """Those that go to each method."""
        own = zip(self._fields[3:], self[3:], strict=True)
        return {name: value for name, value in own if value is not None}


def read_settings(
    optimal: object,
    seed: object,
    precision: object,
    review_period: object,
    discount_rate: object = None,
    start: Start = None,
) -> Settings:
    if optimal not in (None, True, False):
        raise InputTypeError(f"optimal must be True, False or None, got {checks.show(optimal)}")
    wanted = None if optimal is None else bool(optimal)
    period, rate = read_review_period(review_period), read_rate(discount_rate) or None
    return Settings(wanted, read_seed(seed), read_precision(precision), period, rate, start)


class Entry(NamedTuple):
    """All that a comparison keeps of a method. It is small, as it may come from another process."""

    row: Row
    items: tuple[str, ...]
    targets: tuple[float | None, ...]
    notes: list[str]
    method: str | None  # if it is ours


class Truth(NamedTuple):
    total: Total  # or the long-run cost, where there is no discount
    measures: Evaluation | Simulation

    @property
    def by(self) -> str:
        if self.total.half_width is not None:
            return "simulation"
        if box_matters(self.measures) or self.total.doubts:
            return TRUNCATED
        return "exact" if self.total.error_estimate is None else "tensor-train"

    @property
    def notes(self) -> tuple[str, ...]:
        """About the box of a system that has one."""
        if "outside" not in self.measures.details:
            return ()
        if isinstance(self.measures, Evaluation):
            return (*self.measures.notes, *self.total.doubts)
        note = (
            f"In {self.measures.details['outside']:.2g} of the simulated periods the state ends "
            "outside the box, and is moved to its edge. That changes the model: widen the box."
        )
        return (note,) * box_matters(self.measures)


def box_matters(result: Evaluation | Simulation) -> bool:
    if isinstance(result, Simulation):
        return bool(result.details.get("outside"))
    return "outside" in result.details and not result.exact


class Judge:
    def __init__(self, system: object, settings: Settings) -> None:
        self.kind, self.settings = kind_of(system), settings
        self.system = started(system, settings.start)
        self.discounting = read_discounting(system, settings.discount_rate, settings.start)

    def entry(self, label: str, choice: Choice) -> Entry:
        truth, found = self._truth(choice), choice.result
        names = truth.measures._names
        targets = tuple(item.fill_rate for item in items_of(self.system)) or (None,) * len(names)
        notes = labelled(label, (*(found.notes if found else ()), *truth.notes))
        method = found.method if found else None
        return Entry(_row(label, targets, choice, truth), names, targets, notes, method)

    def _truth(self, choice: Choice) -> Truth:
        measures = self._long_run(choice)
        if self.discounting is None:
            if isinstance(measures, Simulation):
                return Truth(Total(measures.cost, half_width=measures.half_width.cost), measures)
            return Truth(Total(_long_run_cost(measures), measures.error_estimate), measures)
        if choice.result is not None and (choice.result.exact or box_matters(choice.result)):
            return Truth(Total(predicted_by(choice.result)), measures)
        (rate, start), (_, seed, precision, *_) = self.discounting, self.settings
        totals = quick_totals(self.system, choice.policy, rate, seed, precision)
        return Truth(totals(start), measures)

    def _long_run(self, choice: Choice) -> Evaluation | Simulation:
        kind, system, policy, found = self.kind, self.system, choice.policy, choice.result
        if found is not None:
            if found.exact or found.error_estimate is not None or box_matters(found):
                return found
            if found.method == kind.optimal_method:  # its cost is a bound, and the rest is exact
                return replace(found, cost=found.details["policy_cost"])
        try:
            if kind.quick_evaluator:
                return kind.quick_evaluator(system, policy, Budget(QUICK_WORK, _TOLERANCE))
            return kind.evaluators["exact"](system, policy)
        except (TooLargeError, ConvergenceError, NoExactRouteError):
            seed, precision = self.settings.seed, self.settings.precision
            # A quick run can be too short to tell whether a fill rate meets its target.
            targets = any(item.fill_rate for item in items_of(system))
            if not kind.common_scenarios or (targets and not policy._is_function):
                return simulate(system, policy, seed=seed, precision=precision, progress=False)
            return _quickly_simulated(system, policy, seed, precision)


def _quickly_simulated(system: object, policy: Policy, seed: int, precision: float) -> Simulation:
    def to(target: float) -> Simulation:
        return run(quick_runs(system, [policy], seed, None)[0], policy, seed, target)

    first = to(precision)
    if policy._is_function or first.demands > _SPARE_DEMANDS / 3 or not first.half_width.cost:
        return first
    affordable = first.half_width.cost / abs(first.cost) * (first.demands / _SPARE_DEMANDS) ** 0.5
    return to(max(affordable, precision / _MOST_FINER))


def predicted_by(found: Optimization) -> float:
    if found.discounted_cost is None:
        return _long_run_cost(found)
    low, high = found.details["bounds"] if "outside" in found.details else (1, 1)
    return 0.0 if low <= 0 <= high else found.discounted_cost


def labelled(label: str, notes: Iterable[str]) -> list[str]:
    """A result's own fields are not in a comparison, so a note on them is left out."""
    return [f"{label}: {x}" for x in dict.fromkeys(notes) if "value(state)" not in x]


def _row(label: str, targets: tuple[float | None, ...], choice: Choice, truth: Truth) -> Row:
    (cost, estimate, half_width, _), measures = truth
    predicted, fill_rate = choice.predicted_cost, np.atleast_1d(measures.fill_rate)
    widths = measures.half_width if isinstance(measures, Simulation) else None
    fill_width = np.zeros(len(targets)) if widths is None else np.atleast_1d(widths.fill_rate)
    may_miss = shortfalls(targets, fill_rate - fill_width)
    misses = shortfalls(targets, fill_rate + fill_width)
    met = tuple(
        False if miss else None if doubt else True
        for miss, doubt in zip(misses, may_miss, strict=True)
    )
    return Row(
        method=label,
        policy=choice.policy,
        predicted_cost=predicted,
        true_cost=cost,
        true_by=truth.by,
        half_width=half_width or 0.0,
        error_estimate=estimate,
        error=None if predicted is None else _excess(predicted, cost),
        fill_rate=fill_rate,
        fill_rate_half_width=fill_width,
        fill_rate_met=met,
        meets_targets=False if False in met else None if None in met else True,
        gap=None,
        gap_to_bound=None,
        gap_to_cheapest=None,
    )


def _long_run_cost(result: Evaluation) -> float:
    """A cost that cannot be told from 0 is 0, or a gap would be a share of rounding error."""
    return 0.0 if result.exact and abs(result.cost) <= result.error_bound else result.cost


def _excess(cost: float, base: float) -> float | None:
    """As a share of the size of the base, which may be a profit."""
    if not base:
        return None if cost else 0.0
    return cost / base - 1 if base > 0 else 1 - cost / base


def gap_of(cost: float, least: float | None) -> float | None:
    if least is None:
        return None
    return _excess(cost, least) if abs(cost - least) > 1e-11 * abs(cost) else 0.0
