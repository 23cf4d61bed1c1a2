"""The Erlang decomposition, after van Eijs and after Schultz and Johansen.

Each item's opportunities are Erlang, fitted to the first two moments of the time until another
item triggers, as the renewal decomposition gives it. It is an approximation.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.loops import at_most
from mdp_inv._systems.family.analysis.decomposition import (
    Opportunities,
    best_response,
    evaluate_separately,
    read_floors,
    stocks_of,
)
from mdp_inv._systems.family.analysis.placement import Floors, MinS, placed
from mdp_inv._systems.family.analysis.space import early_cost_rates
from mdp_inv._systems.family.analysis.time_grid import ROUGH, products_of_others
from mdp_inv._systems.family.analysis.turns import turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

from .federgruen import optimize_federgruen
from .renewal_grid import RenewalGrid, roomy

MOST_PHASES = 200
_MOST_ROUNDS = 10_000


def evaluate_erlang(family: Family, levels: FamilyLevels) -> Evaluation:
    return _Model(family).evaluate(levels)


def optimize_erlang(family: Family, *, min_s: MinS = None) -> Optimization:
    """Plain best response drifts, each item leaving the triggering to the others. So a step
    toward an item's best response is taken only if the family's predicted total falls."""
    floors, model = read_floors(family, min_s), _Model(family)
    start = optimize_federgruen(family, min_s=floors, strict=False).policy
    history = [model.predict(start, floors)]
    order = turn_order(family.items, floors)
    for _ in at_most(_MOST_ROUNDS, "the Erlang decomposition"):
        progress.report(f"round {len(history)}")
        best = history[-1]
        settings = model.settings(best.policy)
        for index in order:
            levels = best.policy
            response = best_response(settings[index], index, floors, levels[index])
            for own in _steps_toward(levels[index], response):
                trial = model.predict((*levels[:index], own, *levels[index + 1 :]), floors)
                if trial.cost < best.cost * (1 - 1e-7):
                    best, settings = trial, model.settings(trial.policy)
                    break
        if best is history[-1]:
            break
        history.append(best)
    return chosen(model.evaluate(best.policy), "erlang", history)


def _steps_toward(own: CanOrder, response: CanOrder) -> Iterator[CanOrder]:
    """The whole step, half of it, a quarter, and last the step with s left where it is."""
    step = np.subtract(response, own)
    tried = {own}
    for shares in (1, 0.5, 0.25, (0, 1, 1)):
        s, c, S = np.add(own, np.round(np.multiply(shares, step)))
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
        if self._tables is None or (spans > self._tables.rooms).any():
            self._tables = RenewalGrid(self._stocks, roomy(spans), ROUGH, spare_one=True)
        self._tables.solve(levels, 1e-9)
        (times, weights), quiet = (
            self._tables.grid,
            products_of_others(self._tables.kernel.survival),
        )
        means, squares = quiet @ weights, quiet @ (2 * times * weights)
        phases = np.round(1 / np.clip(squares / means**2 - 1, 1 / MOST_PHASES, 1))
        return [
            Setting(stock, self._family.major_cost, 1 / mean, int(count))
            for stock, mean, count in zip(self._stocks, means.tolist(), phases, strict=True)
        ]

    def predict(self, levels: FamilyLevels, floors: Floors) -> Step:
        """The predicted total, once each item with a target is at the best S that meets it."""
        moved, cost = list(levels), 0.0
        for index, setting in enumerate(self.settings(levels)):
            stock, times = setting.stock, setting.times(levels[index]).sum(axis=1)
            if stock.item.fill_rate:
                moved[index] = placed(stock, levels[index], times, floors[index])
            own = moved[index]
            if (index, own) not in self._rates:
                rates = early_cost_rates(stock, setting.major_cost, own, own.S)[::-1]
                self._rates[index, own] = rates + stock.item.unit_cost * stock.demand_rate
            cost += self._rates[index, own] @ times / times.sum()
        return Step(tuple(moved), float(cost))

    def evaluate(self, levels: FamilyLevels) -> Evaluation:
        settings = self.settings(levels)
        rates, phases = zip(*((setting.rate, setting.phases) for setting in settings), strict=True)
        figures = Opportunities(np.array(rates), np.array(phases))
        return evaluate_separately(self._family, settings, levels, "erlang", figures=figures)
