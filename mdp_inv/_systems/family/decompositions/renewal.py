"""The renewal decomposition: an approximation that keeps the true time between orders.

It assumes only that the items are independent just after an order. With qⱼ the law of item j's
depth below S at that moment, and Δ = S − s:

    Fⱼ(t) = Σ_d qⱼ(d) P(Dⱼ(t) < Δⱼ − d)            Hᵢ(t) = Πⱼ≠ᵢ Fⱼ(t)
    m(j) = ∫ Hᵢ(t) P(Dᵢ(t) = j) dt                   time with j units demanded since an order
    stop(j) = [j = 0] + λ Σ_d f(d) m(j − d) − λ m(j)
    u(d) = [d = 0] + Σₑ≤d u(e) stop(d − e)           orders per cycle that leave it at d < S − c
    T = u * m, cut at Δ                              time at each depth per cycle

and qᵢ = u / Σ u is iterated to a fixed point. It is exact when every c is S − 1 or every c is s.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._systems.family.can_order.separate_items import SeparateItems
from mdp_inv._systems.family.common.results import assemble_family
from mdp_inv._systems.family.common.space import early_cost_rates, still_owed
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import FULL, counts, grid_for
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.demand_laws import convolve
from mdp_inv._systems.item.analysis.marginals import can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .renewal_grid import RenewalGrid

TOLERANCE = 1e-12  # of the fixed point, so that the cases in which it is exact come out so
_ACCURACY = FULL._replace(most_items=8)  # so that the grid does not grow with the items


def evaluate_renewal(family: Family, levels: FamilyLevels) -> Evaluation:
    stocks = stocks_of(family)
    tables = RenewalGrid(stocks, [S - s for s, _, S in levels], _ACCURACY)
    tables.solve(levels, TOLERANCE)
    times, orders = zip(*tables.kernel.laws(), strict=True)
    model = _Model(
        family.major_cost, stocks, levels, [counted / counted.sum() for counted in orders]
    )
    items = [_Member(model, index, time) for index, time in enumerate(times)]
    marginals = [item.marginal for item in items]
    return assemble_family(family, marginals, SeparateItems(family, items), "renewal", math.inf)


class _Model(NamedTuple):
    major_cost: float
    stocks: Sequence[Stock]
    levels: FamilyLevels
    laws: Sequence[Floats]  # q

    def time_to_opportunity(self, index: int, width: int) -> Floats:
        """m(j) for j below `width`, which may reach past the item's span."""
        spans = [S - s for s, _, S in self.levels]
        spans[index] = width
        steps = [stock.steps for stock in self.stocks]
        times, weights = grid_for(steps, spans, _ACCURACY)
        for other, law in enumerate(self.laws):
            if other != index:
                at_most = counts(steps[other], times, spans[other]).cumsum(axis=1)
                weights = weights * (at_most[:, ::-1][:, : len(law)] @ law)
        return weights @ counts(steps[index], times, width)


class _Member:
    """One item, whose relative values are those with the next opportunity a fresh wait away."""

    def __init__(self, model: _Model, index: int, times: Floats) -> None:
        self._model, self._index, self.levels = model, index, model.levels[index]
        self.marginal = can_order_marginal(model.stocks[index], self.levels, times)
        self._values = np.empty(0)

    def position_values(self, top: int) -> Floats:
        if len(self._values) < top - self.levels.s:
            self._values = self._solve(max(top, self.levels.S))
        return self._values[: top - self.levels.s]

    def value(self, state: State) -> float:
        return float(self.position_values(state[0])[-1])

    def _solve(self, top: int) -> Floats:
        stock, (s, c, S) = self.marginal.stock, self.levels
        rates = early_cost_rates(stock, self._model.major_cost, self.levels, top)
        excess = rates - rates[: S - s] @ self.marginal.position.probabilities
        between = self._model.time_to_opportunity(self._index, top - s)
        sizes = np.pad(stock.steps.law.probabilities, (stock.steps.law.first, 0))
        stops = stock.steps.rate * (convolve(between, sizes)[: top - s] - between)
        values = np.convolve(excess, between)[: top - s]
        for place in range(c - s, top - s):  # above c it sits out the opportunity and waits again
            later = stops[1 : place - (c - s) + 1] @ values[c - s : place][::-1]
            values[place] = (values[place] + later) / -stops[0]
        return (
            values
            - values[S - s - 1]
            + still_owed(stock.item, self.levels, np.arange(s + 1, top + 1))
        )
