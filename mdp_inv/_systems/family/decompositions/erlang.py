"""The Erlang decomposition, after van Eijs and after Schultz and Johansen.

Each item's opportunities are Erlang, fitted to the first two moments of the time until another
item triggers, as the renewal decomposition gives it. It is an approximation.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz

from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, convolved
from mdp_inv._support.loops import at_most
from mdp_inv._support.memo import once
from mdp_inv._systems.family.can_order.separate_items import evaluate_separately
from mdp_inv._systems.family.common.placement import Floors, MinS, placed
from mdp_inv._systems.family.common.space import early_cost_rates, trigger_rates
from mdp_inv._systems.family.common.stocks import best_response, others, read_floors, stocks_of
from mdp_inv._systems.family.common.time_grid import ROUGH
from mdp_inv._systems.family.common.turns import MANY_ITEMS, turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

from .federgruen import optimize_federgruen
from .opportunities import Opportunities
from .renewal_grid import RenewalGrid, widened

MOST_PHASES = 200  # the time is then nearly fixed, and the work grows with the phases
_MOST_ROUNDS = 10_000  # only to end an iteration that does not settle
_SETTLED = 2e-5  # what a round must gain, where many items step together
_RESPONSE_WORK = 2 * 10**7  # terms in all phases: some hundredths of a second for a response
_MANY_TERMS = 10**5  # past these transforms are quicker, and a far longer span is dear to try
_WIDEST_EXHAUSTED = 250  # the work grows as the cube of the span


def evaluate_erlang(family: Family, levels: FamilyLevels) -> Evaluation:
    return _Model(family).evaluate(levels)


def optimize_erlang(family: Family, *, min_s: MinS = None) -> Optimization:
    """Plain best response drifts, each item leaving the triggering to the others. So a step
    toward an item's best response is taken only if the family's predicted total falls."""
    return once(_optimized, family, floors=read_floors(family, min_s))


def _optimized(family: Family, floors: Floors) -> Optimization:
    model = _Model(family)
    start = optimize_federgruen(family, min_s=floors, strict=False).policy
    history = [model.predict(start, floors)]
    order = turn_order(family.items, floors)
    for _ in at_most(_MOST_ROUNDS, "the Erlang decomposition"):
        progress.report(f"round {len(history)}")
        best = history[-1]
        settings = model.settings(best.policy)
        if len(order) > MANY_ITEMS:
            best = _all_at_once(model, best, floors, order)
        for index in order if len(order) <= MANY_ITEMS else ():
            levels = best.policy
            response = _response(settings[index], index, floors, levels[index], True)
            for moved in _steps_toward(levels[index], response):
                trial = model.predict((*levels[:index], moved, *levels[index + 1 :]), floors)
                if trial.cost < best.cost * (1 - 1e-7):
                    best, settings = trial, model.settings(trial.policy)
                    break
        if best is history[-1]:
            break
        history.append(best)
        if len(order) > MANY_ITEMS and best.cost > history[-2].cost * (1 - _SETTLED):
            break
    return chosen(model.evaluate(best.policy), "erlang", history)


def _response(
    setting: Setting, index: int, floors: Floors, levels: CanOrder, exhaustive: bool
) -> CanOrder:
    """It gives only the direction of a step, so a rough one will do where the work is great."""
    span, terms = levels.S - levels.s, _terms(setting, levels)
    if terms * setting.phases > _RESPONSE_WORK:
        setting = replace(setting, phases=min(max(_RESPONSE_WORK // terms, 4), setting.phases))
    s, c, S = best_response(
        setting, index, floors, levels, exhaustive and span <= _WIDEST_EXHAUSTED
    )
    return CanOrder(max(s, min(S - 2 * span, c)) if terms > _MANY_TERMS else s, c, S)


def _terms(setting: Setting, levels: CanOrder) -> int:
    """Of the recursion down the levels, in one phase."""
    span = levels.S - levels.s
    return span * int(setting.stock.steps.sizes.searchsorted(span) + 1)


def times_in_all_phases(setting: Setting, levels: CanOrder) -> Floats:
    """By depth. With many terms it takes powers of one phase's law, by repeated squaring."""
    (s, c, S), clock = levels, setting.rate * setting.phases
    if setting.phases == 1 or _terms(setting, levels) <= _MANY_TERMS:
        return np.asarray(setting.times(levels).sum(axis=1))
    in_one = Setting(setting.stock, 0, clock).times(CanOrder(s, S - 1, S))[:, 0]
    in_one /= in_one[0] * (clock + setting.stock.steps.rate)  # as if it ended at S too
    found = np.array([in_one, clock * in_one])  # the time in some phases, and the demand in them
    for bit in f"{setting.phases:b}"[1:]:
        found = convolved(found, found[1], S - s) + found * [[1], [0]]
        if bit == "1":
            found = convolved(found, clock * in_one, S - s) + np.outer([1, 0], in_one)
    start = np.eye(1, S - c)[0]
    passed_up = solve_toeplitz((start - found[1, : S - c], start * (1 - found[1, 0])), start)
    return np.maximum(convolved(found[0], passed_up, S - s), 0)


def _all_at_once(model: "_Model", held: Step, floors: Floors, order: Sequence[int]) -> Step:
    """The same steps, each judged by a price on the item's triggers, and taken in one batch."""
    levels, settings = held.policy, model.settings(held.policy)
    present = [model.alone(x, levels[x], settings[x], floors) for x in range(len(levels))]
    faster = [
        model.alone(x, levels[x], replace(settings[x], rate=1.02 * settings[x].rate), floors)
        for x in order
    ]
    more = 0.02 * float(np.mean([setting.rate for setting in settings]))
    cost_slope, trigger_slope = (
        np.sum([x[1:] for x in faster], axis=0) - np.sum([x[1:] for x in present], axis=0)
    ) / more
    price, steps = cost_slope / (1 - min(trigger_slope, 0)), []
    for index in order:
        ragged = bool(settings[index].stock.item.fill_rate)
        response = _response(settings[index], index, floors, levels[index], ragged)
        trials = [
            model.alone(index, x, settings[index], floors)
            for x in _steps_toward(levels[index], response)
        ]
        gains = [
            present[index].cost - x.cost + price * (present[index].triggers - x.triggers)
            for x in trials
        ]
        if max(gains, default=0) > 0:
            steps.append((max(gains), index, trials[int(np.argmax(gains))].levels))
    steps.sort(key=lambda step: -step[0])
    best = held
    while steps:
        moved = {index: new for _, index, new in steps}
        trial = model.predict(tuple(moved.get(x, old) for x, old in enumerate(levels)), floors)
        if trial.cost < best.cost * (1 - 1e-7):
            return trial
        steps = steps[: len(steps) // 3]
    return best


class _Alone(NamedTuple):
    levels: CanOrder
    cost: float
    triggers: float


def _steps_toward(present: CanOrder, response: CanOrder) -> Iterator[CanOrder]:
    """The whole step, half of it, a quarter, and last the step with s left where it is."""
    tried = {present}
    for shares in ((1,) * 3, (0.5,) * 3, (0.25,) * 3, (0, 1, 1)):
        s, c, S = (
            x + round(k * (y - x)) for x, y, k in zip(present, response, shares, strict=True)
        )
        if s <= c < S and (levels := CanOrder(s, c, S)) not in tried:
            tried.add(levels)
            yield levels


class _Model:
    def __init__(self, family: Family) -> None:
        self._family = family
        self._stocks: Sequence[Stock] = stocks_of(family)
        self._tables: RenewalGrid | None = None
        self._rates: dict[tuple[int, CanOrder], Floats] = {}

    def settings(self, levels: FamilyLevels) -> list[Setting]:
        if len(levels) == 1:
            return [Setting(self._stocks[0], self._family.major_cost)]
        spans = np.array([S - s for s, _, S in levels])
        if self._tables is None or (spans > self._tables.widest_spans).any():
            self._tables = RenewalGrid(self._stocks, widened(spans), ROUGH, spare_one=True)
        self._tables.solve(levels, 1e-9)
        times, weights = self._tables.grid
        no_other_order = others(self._tables.kernel.survival, np.multiply)
        means, squares = no_other_order @ weights, no_other_order @ (2 * times * weights)
        phases = np.round(1 / np.clip(squares / means**2 - 1, 1 / MOST_PHASES, 1))
        return [
            Setting(stock, self._family.major_cost, 1 / mean, int(count))
            for stock, mean, count in zip(self._stocks, means.tolist(), phases, strict=True)
        ]

    def predict(self, levels: FamilyLevels, floors: Floors) -> Step:
        """The predicted total, once each item with a target is at the best S that meets it."""
        found = [
            self.alone(x, levels[x], setting, floors)
            for x, setting in enumerate(self.settings(levels))
        ]
        return Step(tuple(item.levels for item in found), math.fsum(item.cost for item in found))

    def alone(self, index: int, levels: CanOrder, setting: Setting, floors: Floors) -> _Alone:
        stock, times = setting.stock, times_in_all_phases(setting, levels)
        if stock.item.fill_rate:
            levels = placed(stock, levels, times, floors[index])
        if (index, levels) not in self._rates:
            costs = early_cost_rates(stock, setting.major_cost, levels, levels.S)[::-1]
            triggers = trigger_rates(stock.steps, len(costs))
            purchases = stock.item.unit_cost * stock.demand_rate
            self._rates[index, levels] = np.array(
                [costs + purchases, triggers, np.ones(len(costs))]
            )
        cost, triggering, time = (self._rates[index, levels] @ times).tolist()
        return _Alone(levels, cost / time, triggering / time)

    def evaluate(self, levels: FamilyLevels) -> Evaluation:
        settings = self.settings(levels)
        rates, phases = zip(*((setting.rate, setting.phases) for setting in settings), strict=True)
        figures = Opportunities(np.array(rates), np.array(phases))
        return evaluate_separately(self._family, settings, levels, "erlang", figures=figures)
