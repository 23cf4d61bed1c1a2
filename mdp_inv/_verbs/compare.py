"""The verb `compare`."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.comparison import BEST_KNOWN_COLUMNS, TRUNCATED, Comparison, Row
from mdp_inv._model.discounting import (
    Start,
    Total,
    has_horizon,
    rate_of,
    read_discounting,
    read_rate,
    started,
)
from mdp_inv._model.item import items_of, read_review_period, shortfalls
from mdp_inv._model.results import Evaluation, Optimization, Simulation
from mdp_inv._simulation.rivals import Gap
from mdp_inv._simulation.run import read_precision, read_seed, run
from mdp_inv._support import checks
from mdp_inv._support.budget import QUICK_WORK, Budget
from mdp_inv._support.errors import (
    ConvergenceError,
    InputError,
    InputTypeError,
    NeverOrderError,
    NoExactRouteError,
    OverBudgetError,
    TooLargeError,
)
from mdp_inv._support.memo import remembering
from mdp_inv._support.progress import announce, stage
from mdp_inv._support.progress_display import showing_progress
from mdp_inv._support.time_limit import OutOfTime, within
from mdp_inv._systems.kind import options_of
from mdp_inv._systems.registry import kind_of, optimum_by
from mdp_inv._verbs.discounting import quick_totals

from .best_known import quick_runs, searches, simulated_gap
from .contenders import (
    Choice,
    Methods,
    choice_of,
    read_contenders,
    run_method,
    shared_period,
    usual_contenders,
)
from .simulate import simulate

_FEW_ITEMS = 4  # as one group, their bound would be the optimum
_MANY_ITEMS = 60  # in groups, they would take longer than all the methods
_NO_ANSWER = (NeverOrderError, TooLargeError, ConvergenceError)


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


def compare(
    family: object,
    methods: Methods | None = None,
    *,
    optimal: bool | None = None,
    seed: int | None = 0,
    precision: float = 1e-3,
    progress: bool = True,
    review_period: float | None = None,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
    time_limit: float | None = None,
) -> Comparison:
    """Each method's policy, the cost that it predicts, its true cost and its gap to the optimum.

    The true cost is exact where that takes seconds, and simulated otherwise. Where the optimum is
    not known, the gap is to a lower bound on it, or else to the cheapest row; and your own
    policies also get their gap to the best of ours. Ctrl-C returns the finished rows, if there are
    any.

    Parameters
    ----------
    family
        A system of any kind.
    methods : sequence or mapping, optional
        Names of the methods of `optimize`, and your own functions. A function takes the system,
        and returns a policy, or anything with a `policy` and its predicted `cost`. A mapping gives
        each a label, and may hold fixed policies too. By default it is all that suit the system.
        One that has no answer for this system is left out, with a note that says why.
    optimal : bool, optional
        Seek the optimum wherever memory allows (True), or never (False). By default it is
        sought if that takes seconds. False also keeps the search for the best known policy short.
    seed, precision
        For the simulations; see `simulate`.
    progress : bool
        Whether work that takes over a second reports on standard error, with each row as it is
        ready.
    review_period : float, optional
        For every method, and for the optimum. A method with no periodic form is left out.
    discount_rate, discount, start
        As for `evaluate`. Every cost and gap is then of the total discounted cost.
    time_limit : float, optional
        Seconds for each method, with its true cost. One that passes it is left out, with a note.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> [round(row.gap, 3) for row in mi.compare(family, ["renewal", "RS"], progress=False)]
    [0.003, 0.099]
    """
    known = kind_of(family).optimizers
    contenders = None if methods is None else read_contenders(methods, known)
    period = shared_period(contenders) if review_period is None else review_period
    rate = rate_of(family, discount, discount_rate, period)
    settings = read_settings(optimal, seed, precision, review_period, rate, start)
    contest, reference = Contest(family, settings, time_limit), Reference()
    with showing_progress() if progress else nullcontext(), remembering():
        try:
            for label, entry in (contenders or usual_contenders(family)).items():
                contest.enter(label, entry, quick=contenders is None)
            if not contest.entries:
                raise next(iter(contest.failures.values()))
            reference = contest.reference(with_row=contenders is None)
            if reference.optimum is None:
                contest.meet_best_known(among_rows=True)
        except KeyboardInterrupt:
            if not contest.entries:
                raise
            contest.interrupted = True
        return contest.comparison(reference)


class Truth(NamedTuple):
    total: Total  # or the long-run cost, where there is no discount
    measures: Evaluation | Simulation

    @property
    def by(self) -> str:
        if self.total.half_width is not None:
            return "simulation"
        if _box_matters(self.measures) or self.total.doubts:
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
        return (note,) * _box_matters(self.measures)


def _box_matters(result: Evaluation | Simulation) -> bool:
    if isinstance(result, Simulation):
        return bool(result.details.get("outside"))
    return "outside" in result.details and not result.exact


class Reference(NamedTuple):
    """What the gaps are taken to."""

    optimum: float | None = None
    lower_bound: float | None = None
    lower_bound_by: str | None = None

    def gaps(self, rows: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
        """The three gaps of each row. If the optimum may be 0, nothing bounds the gap."""
        allowed = (row["true_cost"] for row in rows if row["meets_targets"] is not False)
        bound, cheapest = self.lower_bound, min(allowed, default=None)
        for cost in (row["true_cost"] for row in rows):
            yield {
                "gap": _gap(cost, self.optimum),
                "gap_to_bound": None if bound is None or bound <= 0 < cost else _gap(cost, bound),
                "gap_to_cheapest": _gap(cost, cheapest),
            }


class Contest:
    def __init__(self, system: object, settings: Settings, time_limit: float | None = None) -> None:
        self._time_limit = None if time_limit is None else checks.positive("time_limit", time_limit)
        self.interrupted = False
        self._kind, self._settings = kind_of(system), settings
        self._system = started(system, settings.start)
        self.entries: dict[str, tuple[Choice, Truth]] = {}
        self.failures: dict[str, Exception] = {}
        self._notes: list[str] = []
        self._best: Optimization | None = None
        self._sought = False
        self._best_known: dict[str, Any] = {}  # fields of the comparison
        self._gaps: dict[str, Gap] = {}  # to that policy
        self._discounting = read_discounting(system, settings.discount_rate, settings.start)
        if has_horizon(system) and not self._discounting:
            self._notes.append("Costs are means for a period of the horizon.")

    def enter(self, label: str, entry: object, quick: bool) -> None:
        """A fault in the user's own function or policy is raised, and not merely noted."""
        ours = isinstance(entry, str)
        self._sought |= ours and entry == self._kind.optimal_method
        try:
            with stage(label), self._in_time(), checks.about(None if ours else f"method {label!r}"):
                if isinstance(entry, str):
                    found = run_method(self._system, entry, self._settings.options, quick)
                    choice = Choice(found.policy, self._predicted(found), found)
                    self._best = found if entry == self._kind.optimal_method else self._best
                else:
                    choice = choice_of(self._system, entry, bool(self._discounting))
                truth = self._truth(choice)
            self.entries[label] = (choice, truth)
            announce(f"{label}: true cost {truth.total.cost:.6g}, by {truth.by}")
        except (InputError, ConvergenceError) as error:
            if not (ours or isinstance(error, _NO_ANSWER)):
                raise
            self.failures[label] = error

    @contextmanager
    def _in_time(self) -> Iterator[None]:
        try:
            with within(self._time_limit):
                yield
        except OutOfTime:
            raise TooLargeError(f"it passed the time limit of {self._time_limit:g} s") from None

    def _predicted(self, found: Optimization) -> float:
        if found.discounted_cost is None:
            return _long_run_cost(found)
        low, high = found.details["bounds"] if "outside" in found.details else (1, 1)
        return 0.0 if low <= 0 <= high else found.discounted_cost

    def _truth(self, choice: Choice) -> Truth:
        measures = self._long_run(choice)
        if self._discounting is None:
            if isinstance(measures, Simulation):
                return Truth(Total(measures.cost, half_width=measures.half_width.cost), measures)
            return Truth(Total(_long_run_cost(measures), measures.error_estimate), measures)
        if choice.result is not None and (choice.result.exact or _box_matters(choice.result)):
            return Truth(Total(self._predicted(choice.result)), measures)
        (rate, start), (_, seed, precision, *_) = self._discounting, self._settings
        return Truth(
            quick_totals(self._system, choice.policy, rate, seed, precision)(start), measures
        )

    def _long_run(self, choice: Choice) -> Evaluation | Simulation:
        kind, found = self._kind, choice.result
        if found is not None and (
            found.exact or found.error_estimate is not None or _box_matters(found)
        ):
            return found
        if found is not None and found is self._best:  # its cost is a bound, and the rest is exact
            return replace(found, cost=found.details["policy_cost"])
        try:
            if kind.quick_evaluator:
                return kind.quick_evaluator(self._system, choice.policy, Budget(QUICK_WORK))
            return kind.evaluators["exact"](self._system, choice.policy)
        except (TooLargeError, ConvergenceError, NoExactRouteError):
            seed, precision = self._settings.seed, self._settings.precision
            if not (choice.policy._is_function and kind.common_scenarios):
                return simulate(
                    self._system, choice.policy, seed=seed, precision=precision, progress=False
                )
            (runs,) = quick_runs(self._system, [choice.policy], seed, None)
            return run(runs, choice.policy, seed, precision)

    def reference(self, with_row: bool) -> Reference:
        wanted, options = self._settings.optimal, self._settings.options
        route = optimum_by(self._system)
        if wanted and not route:
            self._notes.append("The optimum is not known: no method finds it for this system.")
        if route and not self._sought and wanted is not False:
            system, method = route
            try:
                with stage("optimal"), self._in_time():
                    self._best = best = run_method(system, method, options, quick=not wanted)
                if (
                    best.exact
                    and with_row
                    and method in self._kind.optimizers.keys() - self.entries
                ):
                    self.entries["optimal"] = (
                        own := Choice(best.policy, self._predicted(best), best),
                        self._truth(own),
                    )
            except OverBudgetError:
                self._notes.append(
                    "The optimum would take more than seconds; --optimal, or optimal=True, "
                    "seeks it."
                )
            except (InputError, ConvergenceError) as error:
                self._notes.append(f"The optimum is not known: {error}")
        if self._best is not None:
            cost = self._predicted(self._best)
            if _box_matters(self._best):  # it is then neither the optimum nor a bound on it
                self._notes.append(
                    f"The optimum is not known: the best policy within the box costs {cost:.6g}, "
                    "and the box changes that."
                )
                return Reference()
            return Reference(cost) if self._best.exact else Reference(None, cost, "lagrangian")
        bound = self._kind.lower_bound
        if bound is None or options.keys() - options_of(bound).keys():
            return Reference()
        count = len(items_of(self._system))
        size = math.ceil(count / 2) if count <= _FEW_ITEMS and wanted is False else None
        size = 1 if count > _MANY_ITEMS and not options else size
        try:
            with stage("lower bound"), self._in_time():
                found = bound(self._system, size, **options)
            return Reference(None, found.cost, found.by)
        except (InputError, ConvergenceError) as error:
            self._notes.append(f"No lower bound is known: {error}")
            return Reference()

    def meet_best_known(self, among_rows: bool) -> None:
        """Give each of the user's policies its gap to the cheapest of ours."""
        users = {label: x for label, x in self.entries.items() if x[0].result is None}
        if not users:
            return
        ours = {x: own for x, own in self.entries.items() if among_rows and x not in users}
        with stage("best known policy"):
            ours |= self._rivals([choice.policy for choice, _ in users.values()], ours)
        allowed = [x for x in ours if self._row(x, *ours[x]).meets_targets is not False]
        if not allowed:
            return
        name = min(allowed, key=lambda x: ours[x][1].total.cost)
        (rival, *_), (best, _) = ours[name]
        self._best_known = {
            "best_known": best.cost,
            "best_known_by": name,
            "best_known_policy": rival,
        }
        _, seed, precision, *_ = self._settings
        for label, ((policy, *_), (total, _)) in users.items():
            if total.half_width is None and best.half_width is None:
                if (share := _gap(total.cost, best.cost)) is not None:
                    self._gaps[label] = Gap(share, 0.0)
            elif best.cost > 0:
                try:
                    with stage(f"{label} beside {name}"), self._in_time():
                        self._gaps[label] = simulated_gap(
                            self._system, [policy, rival], self._discounting, seed, precision
                        )
                except (InputError, ConvergenceError) as error:
                    self._notes.append(f"{label} has no gap to the best known policy: {error}")

    def _rivals(
        self, policies: Sequence[Any], rows: Mapping[str, tuple[Choice, Truth]]
    ) -> dict[str, tuple[Choice, Truth]]:
        """A rule can only act at its reviews, so its rivals keep to those."""
        settings, found = self._settings, {}
        period = settings.review_period or shared_period(dict(enumerate(policies)))
        at_reviews = period and all(own._is_function for own in policies)
        options = settings.options | ({"review_period": period} if at_reviews else {})
        done = {choice.result.method for choice, _ in rows.values() if choice.result}
        for name, search in searches(self._system, options, period, settings.seed):
            if name not in done:
                with suppress(InputError, ConvergenceError), stage(name), self._in_time():
                    if isinstance(best := search(), Optimization):
                        choice, label = Choice(best.policy, None, best), name
                    else:
                        choice, label = Choice(best, None), f"{name}, tuned by simulation"
                    found[label] = (choice, self._truth(choice))
            if settings.optimal is False and (found or name in done):
                break
        return found

    def _targets(self) -> tuple[float | None, ...]:
        names = next(iter(self.entries.values()))[1].measures._names
        return tuple(item.fill_rate for item in items_of(self._system)) or (None,) * len(names)

    def _row(self, label: str, choice: Choice, truth: Truth) -> Row:
        return _row(label, self._targets(), choice, truth)

    def _labelled(self, label: str, notes: Iterable[str]) -> list[str]:
        """A result's own fields are not in a comparison, so a note on them is left out."""
        return [f"{label}: {x}" for x in dict.fromkeys(notes) if "value(state)" not in x]

    def comparison(self, reference: Reference) -> Comparison:
        names = next(iter(self.entries.values()))[1].measures._names
        rows = [self._row(label, *entry) for label, entry in self.entries.items()]
        gaps = list(reference.gaps(list(map(vars, rows))))
        for row, own_gaps in zip(rows, gaps, strict=True):
            own_gaps |= zip(BEST_KNOWN_COLUMNS, self._gaps.get(row.method, ()), strict=False)
        notes = [f"{label} is left out: {error}" for label, error in self.failures.items()]
        for label, (choice, truth) in self.entries.items():
            own = (*(choice.result.notes if choice.result else ()), *truth.notes)
            notes += self._labelled(label, own)
        best = self._best
        if (
            best
            and "outside" in best.details
            and all(x.result is not best for x, _ in self.entries.values())
        ):
            notes += self._labelled("the optimum", best.notes)
        return Comparison(
            rows=tuple(replace(row, **own) for row, own in zip(rows, gaps, strict=True)),
            items=names,
            fill_rate_targets=self._targets(),
            **reference._asdict(),
            **self._best_known,
            seed=self._settings.seed,
            precision=self._settings.precision,
            review_period=self._settings.review_period,
            discount_rate=self._settings.discount_rate,
            left_out={label: str(error) for label, error in self.failures.items()},
            interrupted=self.interrupted,
            notes=(*notes, *self._notes, *["It was interrupted."] * self.interrupted),
        )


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


def _gap(cost: float, least: float | None) -> float | None:
    if least is None:
        return None
    return _excess(cost, least) if abs(cost - least) > 1e-11 * abs(cost) else 0.0
