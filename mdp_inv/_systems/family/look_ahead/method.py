"""The method "look-ahead": the items' values and trial runs in turn, and then a threshold."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mdp_inv._model.discounting import (
    Discounting,
    Total,
    interest,
    with_total,
)
from mdp_inv._model.distribution import normalised
from mdp_inv._model.item import subject
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._model.states import NoStates
from mdp_inv._simulation.discounted import simulate_total
from mdp_inv._simulation.run import read_seed
from mdp_inv._simulation.scenario import HORIZONS
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Targets
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._support.threads import in_threads
from mdp_inv._systems.family.can_order_search.at_reviews import renewal_at_reviews
from mdp_inv._systems.family.common import planner
from mdp_inv._systems.family.common.limits import LOOK_AHEAD_RESULT_WORK
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.decompositions.renewal_search import optimize_renewal
from mdp_inv._systems.family.decompositions.routes import Renewal
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.stock import Stock, later_purchases
from mdp_inv._systems.item.policies import CanOrder

from .outlook import Clock, Outlook, clock_for
from .policy import LARGEST_SCORE, LookAhead, on_levels
from .routes import ROUTES, raised_floors
from .trials import Run, Trials

_PATHS, _COURSES = 2000, 10
_THRESHOLDS = (1, 1.015, 0.985, 1.04, 1.08, 0.96)  # as shares of the gain


class _Effort(NamedTuple):
    rounds: int
    iterations: int  # of an item's stopping problem, in a round
    places: int  # a faster mover is valued in larger units
    round_work: float  # demands
    tuning_work: float
    final_work: float


_THOROUGH, _QUICK = _Effort(5, 6, 600, 3e6, 2e7, 1.5e8), _Effort(3, 4, 120, 1e6, 4e6, 2e7)
_QUICK_PAST = 1000  # positions in all, if there is a budget


class _Simulated(NamedTuple):
    kept_can_order: bool
    cost_half_width: float | None = None


def optimize_look_ahead(
    family: Family, budget: Budget | None = None, *, seed: int = 0
) -> Optimization:
    """`seed` is that of the trial runs."""
    _refuse_targets(family)
    with progress.stage("start from renewal"):
        base = optimize_renewal(family)
    return _improved(
        family, on_levels(base.policy, None), 1 / base.order_rate, read_seed(seed), None, budget
    )


def look_ahead_at_reviews(
    reviews: Reviews, budget: Budget | None = None, *, seed: int = 0
) -> Optimization:
    family = reviews.family
    _refuse_targets(family)
    with progress.stage("start from renewal"):
        plain = renewal_at_reviews(reviews).policy
    cycle = 1 / Renewal(family, plain.policy, reviews.period).long_run().order_rate
    return _improved(
        family,
        on_levels(plain.policy, reviews.period),
        cycle,
        read_seed(seed),
        reviews.discounting,
        budget,
    )


def _refuse_targets(family: Family) -> None:
    for index, item in enumerate(family.items):
        if item.fill_rate:
            raise InputError(
                f"{subject(item, index)}: look-ahead takes no fill_rate. Give a shortage_cost in "
                "its place, or use 'renewal'"
            )


def _improved(
    family: Family,
    plain: LookAhead,
    cycle: float,
    seed: int,
    discounting: Discounting | None,
    budget: Budget | None,
) -> Optimization:
    period, rate = plain.review_period, discounting.rate if discounting else 0
    stocks = stocks_of(family, period)
    effort = _QUICK if budget and sum(plain.S) - sum(plain.s) > _QUICK_PAST else _THOROUGH
    trials, long_run = (Trials(stocks, family.major_cost, cycle, own) for own in (rate, 0))
    with quiet_blas():
        history = _tuned(stocks, plain, trials, clock_for(cycle, period, rate), seed, effort)
        rivals = (history[-1].policy, plain)
        if discounting:
            found, kept = (
                _total(family, trials, own, discounting, seed + 2, effort) for own in rivals
            )
            result = _judged(
                family, long_run, rivals[keeps := kept.cost <= found.cost], seed + 2, effort
            )
            if (total := kept if keeps else found).half_width:
                result = with_total(result, discounting, lambda _: total)
        else:
            results = [_judged(family, long_run, own, seed + 2, effort) for own in rivals]
            result = results[keeps := results[1].cost <= results[0].cost]
    note = "Looking ahead gained nothing here, so this is the can-order policy of 'renewal'."
    return chosen(
        result,
        "look-ahead",
        [
            *(Step(own, cost + result.purchase_cost) for own, cost in history[:-1] if not rate),
            Step(result.policy, result.cost),
        ],
        notes=(note,) * keeps,
        figures=_Simulated(keeps),
    )


def _tuned(
    stocks: Sequence[Stock],
    plain: LookAhead,
    trials: Trials,
    clock: Clock,
    seed: int,
    effort: _Effort,
) -> list[Step]:
    """The rules that were tried, with the best last. Their costs leave out purchases."""
    sorts = [
        (replace(x.item, name=None), *own)
        for x, *own in zip(stocks, plain.s, plain.c, plain.S, strict=True)
    ]
    places = {sort: index for index, sort in enumerate(sorts)}  # identical items share an outlook
    distinct = {
        x: Outlook(stocks[x], CanOrder(plain.s[x], plain.c[x], plain.S[x]), clock, effort.places)
        for x in places.values()
    }
    outlooks = [distinct[places[sort]] for sort in sorts]
    courses, gain = (
        _Courses(outlooks, clock, seed),
        trials.run(plain, seed + 1, effort.round_work).cost,
    )
    history = []
    own = list(distinct.values())
    _settle(own, [_fixed_times(clock, gain)] * len(own), 5 * effort.iterations)
    for number in range(effort.rounds + 1):
        progress.report(f"round {number + 1}")
        policy = _rule(outlooks, gain)
        run = trials.run(policy, seed + 1, effort.round_work)
        history.append(Step(policy, run.cost))
        gain = min(gain, run.cost)
        if number < effort.rounds:
            _settle(own, list(courses.of_others(run, gain, distinct)), effort.iterations)

    @cache
    def priced(policy: LookAhead) -> Step:
        progress.report("tuning the threshold")
        return Step(policy, trials.run(policy, seed + 1, effort.tuning_work).cost)

    def cheapest(policies: Iterable[LookAhead]) -> Step:
        return min(map(priced, policies), key=lambda step: step.cost)

    best = cheapest([history[-1].policy, min(history, key=lambda step: step.cost).policy]).policy
    if clock.periods and not any(stock.item.order_cost for stock in stocks):
        # Each item's own S takes no account of how a higher one puts off everybody's order.
        lifted = cache(partial(_rule, outlooks, gain))
        lift = descend(0, lambda x: (x + 1, max(x - 1, 0)), lambda x: priced(lifted(x)).cost)
        best = cheapest([best, lifted(lift)]).policy
    scaled = (
        replace(best, thresholds=tuple(round(x + (share - 1) * abs(x)) for x in best.thresholds))
        for share in _THRESHOLDS
    )
    last = cheapest(scaled)
    return [*history, Step(raised_floors(last.policy), last.cost)]


def _settle(outlooks: Sequence[Outlook], courses: Sequence[Floats], iterations: int) -> None:
    in_threads(lambda x: outlooks[x].settle(courses[x], iterations), range(len(outlooks)), 2)


def _fixed_times(clock: Clock, gain: float) -> Floats:
    """Courses under which the order comes at a set time, about a cycle on."""
    ends = clock.cycle * np.linspace(0.7, 1.3, _COURSES)
    return 100 * abs(gain) * np.sign(clock.step * (np.arange(clock.steps)[:, None] + 0.5) - ends)


class _Courses:
    """Paths of demand with no order, from which typical courses of the sum of φ are taken."""

    def __init__(self, outlooks: Sequence[Outlook], clock: Clock, seed: int) -> None:
        self._outlooks, self._clock = outlooks, clock
        self._draws: dict[int, tuple[Floats, Targets]] = {}
        for index in turn_order([own.stock.item for own in outlooks]):
            random, law = np.random.default_rng([seed, len(self._draws)]), outlooks[index].law
            steps = random.choice(
                law.values, (clock.steps + 1, _PATHS), p=law.probabilities / law.probabilities.sum()
            )
            self._draws[index] = (
                random.random(_PATHS),
                (steps.cumsum(axis=0) - steps[0]).astype(np.int32),
            )

    def _urges(self, index: int, run: Run) -> Floats:
        (shares, demands), after = self._draws[index], run.counts[index][1].cumsum()
        starts = after.searchsorted(shares * after[-1], side="right")
        return self._outlooks[index].urge().take(starts - demands, mode="clip")

    def of_others(self, run: Run, gain: float, indices: Iterable[int]) -> Iterator[Floats]:
        """For each item, the mean over paths that would call for an order at about one time."""
        total = np.array(-gain)
        for index in self._draws:
            total = total + self._urges(index, run)
        for index in indices:
            own = self._urges(index, run)
            rest = total - own
            stops = (rest + own.mean(axis=1, keepdims=True)).cumsum(axis=0).argmin(axis=0)
            means = (
                rest[:, stops.argsort(kind="stable")].reshape(len(rest), _COURSES, -1).mean(axis=2)
            )
            yield means[:-1] if self._clock.periods == 1 else (means[:-1] + means[1:]) / 2


def _rule(outlooks: Sequence[Outlook], gain: float, lift: int = 0) -> LookAhead:
    levels = [own.levels(lift) for own in outlooks]
    scores = [own.scores()[: S - s + 1] for own, (s, _, S) in zip(outlooks, levels, strict=True)]
    unit = max(abs(gain), sum(float(np.abs(own[-1]).max()) for own in scores)) / 10**6 or 1.0
    tables = [np.clip(np.round(own / unit), -LARGEST_SCORE, LARGEST_SCORE) for own in scores]
    s, c, S = zip(*levels, strict=True)
    return LookAhead(s, c, S, tables, [round(gain / unit)] * HORIZONS, outlooks[0].stock.period)


def _total(
    family: Family,
    trials: Trials,
    policy: LookAhead,
    discounting: Discounting,
    seed: int,
    effort: _Effort,
) -> Total:
    """Exactly if that takes seconds, and otherwise on demands that no tuning has seen."""
    rate, start = discounting
    exactly = planner.totals(ROUTES, family, policy, rate, budget=Budget(LOOK_AHEAD_RESULT_WORK))
    if total := planner.if_within_reach(partial(exactly, start)):
        return total
    if any(map(int.__gt__, start, policy.S)):
        scenario = replace(
            policy._scenario(family.items), family=True, major_cost=family.major_cost
        )
        return simulate_total(scenario, discounting, seed, 1e-3)
    run, owed = (
        trials.run(policy, seed, effort.final_work, start),
        interest(rate, policy.review_period),
    )
    purchases = later_purchases(stocks_of(family, policy.review_period), rate, start)
    return Total(run.cost / owed + purchases, half_width=run.half_width / owed)


def _judged(
    family: Family, trials: Trials, policy: LookAhead, seed: int, effort: _Effort
) -> Evaluation:
    """Exactly if that takes seconds, and otherwise on demands that no tuning has seen."""
    budget = Budget(LOOK_AHEAD_RESULT_WORK)
    if result := planner.if_within_reach(
        lambda: planner.long_run(ROUTES, family, policy, budget=budget)
    ):
        return result
    progress.report("a last run")
    run, marginals = trials.run(policy, seed, effort.final_work), []
    for stock, s, c, (steps, _, joins, triggers) in zip(
        stocks_of(family, policy.review_period), policy.s, policy.c, run.counts, strict=True
    ):
        rates = [
            float(own.sum()) / run.time for own in (joins, joins if stock.period else triggers)
        ]
        marginals.append(Marginal(stock, normalised(s, steps.astype(float)), c, *rates))
    order_rate = run.orders / run.time
    return assemble(
        marginals,
        NoStates("they are simulated", len(marginals)),
        policy=policy,
        method="look-ahead",
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
        solver_error=math.inf,
        figures=_Simulated(False, run.half_width),
        notes=("The figures are simulated, on demands that the tuning did not see.",),
    )
