"""The search for a rule: rounds of values and trial runs, and then the thresholds."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Step
from mdp_inv._simulation.scenario import HORIZONS
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.descent import descend
from mdp_inv._support.threads import in_threads
from mdp_inv._systems.item.policies import CanOrder

from .paths import SampledDemand, first_paths
from .policy import LARGEST_SCORE, LookAhead
from .routes import with_highest_s
from .trials import Trials
from .values import ItemValues, TimeSteps, time_steps

# Multiples of g. The rule and g are both approximate, so the best is near 1 but seldom at it.
_THRESHOLDS = (1, 1.015, 0.985, 1.04, 1.08, 0.96)
_SCORE_OF_G = 10**6  # far finer than a run can tell, with room for 500 g below LARGEST_SCORE
_FIRST_ITERATIONS = 5  # times the usual number, since v starts from 0


class Effort(NamedTuple):
    rounds: int
    iterations: int  # of an item's stopping problem, in a round
    points: int  # at which an item's v is solved
    round_demands: float  # a round's run needs only g and the positions after an order
    tuning_demands: float  # these runs have to rank rules that differ little
    final_demands: float  # and this one gives the cost that is reported


def tuned(start: LookAhead, trials: Trials, seed: int, effort: Effort) -> list[Step]:
    """The rules that were tried, with the best last. Their costs leave out purchases."""
    time = time_steps(trials.cycle, start.review_period, trials.discount_rate)
    items, distinct = _item_values(start, trials, time, effort.points)
    demand = SampledDemand(items, time, seed)
    run_of = partial(trials.run, seed=seed + 1)  # all rules meet the same demands

    def solve(paths: Sequence[Floats], iterations: int) -> None:
        in_threads(lambda k: items[distinct[k]].solve(paths[k], iterations), range(len(paths)), 2)

    g, history = run_of(start, effort.round_demands).cost, []
    solve([first_paths(time, g)] * len(distinct), _FIRST_ITERATIONS * effort.iterations)
    for number in range(effort.rounds + 1):
        progress.report(f"round {number + 1}")
        rule = rule_of(items, g)
        run = run_of(rule, effort.round_demands)
        history.append(Step(rule, run.cost))
        g = min(g, run.cost)
        if number < effort.rounds:
            solve(list(demand.paths(run, g, distinct)), effort.iterations)

    @cache
    def cost(rule: LookAhead) -> float:
        progress.report("tuning the threshold")
        return run_of(rule, effort.tuning_demands).cost

    best = min(history[-1].policy, min(history, key=lambda step: step.cost).policy, key=cost)
    if time.periods and not any(stock.item.order_cost for stock in trials.stocks):
        # An item's S takes no account of how a higher one puts off everybody's order.
        lifted = cache(partial(rule_of, items, g))
        lift = descend(0, lambda x: (x + 1, max(x - 1, 0)), lambda x: cost(lifted(x)))
        best = min(best, lifted(lift), key=cost)
    best = min(_with_other_thresholds(best), key=cost)
    return [*history, Step(with_highest_s(best), cost(best))]


def rule_of(items: Sequence[ItemValues], g: float, lift: int = 0) -> LookAhead:
    """Order when Σφ reaches g at every horizon. Each c and S is raised by `lift`."""
    levels = [item.levels(lift) for item in items]
    scores = [item.scores()[: S - s + 1] for item, (s, _, S) in zip(items, levels, strict=True)]
    at_S = sum(float(np.abs(table[-1]).max()) for table in scores)
    unit = max(abs(g), at_S) / _SCORE_OF_G or 1.0
    tables = [np.clip(np.round(table / unit), -LARGEST_SCORE, LARGEST_SCORE) for table in scores]
    s, c, S = zip(*levels, strict=True)
    return LookAhead(s, c, S, tables, [round(g / unit)] * HORIZONS, items[0].stock.period)


def _item_values(
    start: LookAhead, trials: Trials, time: TimeSteps, points: int
) -> tuple[list[ItemValues], list[int]]:
    """Identical items share theirs. The second list has one index of each kind."""
    stocks, levels = trials.stocks, list(map(CanOrder, start.s, start.c, start.S))
    kinds = [(replace(stock.item, name=None), x) for stock, x in zip(stocks, levels, strict=True)]
    indices = {kind: index for index, kind in enumerate(kinds)}
    values = {kind: ItemValues(stocks[i], levels[i], time, points) for kind, i in indices.items()}
    return [values[kind] for kind in kinds], list(indices.values())


def _with_other_thresholds(rule: LookAhead) -> Iterable[LookAhead]:
    for factor in _THRESHOLDS:
        thresholds = tuple(round(x + (factor - 1) * abs(x)) for x in rule.thresholds)
        yield replace(rule, thresholds=thresholds)
