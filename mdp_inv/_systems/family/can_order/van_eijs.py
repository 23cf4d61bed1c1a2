"""The exact analysis of (s, S − 1, S), after van Eijs, chapter 6, for any number of items.

Every order returns the family to S, and until then the items are independent. With Δ = S − s,

    Fᵢ(t) = P(Dᵢ(t) < Δᵢ)
    mᵢ(j) = ∫ P(Dᵢ(t) = j) Πₖ≠ᵢ Fₖ(t) dt

are the chance that item i has not triggered, and its mean time in a cycle j units below S. This
holds for compound demand too. At reviews the integral is a sum over the periods, each weighted by
its discount. Either way the gain, the cost per unit of time, is a cycle's cost over its length.
"""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints, combine
from mdp_inv._systems.family.common.space import CanOrderSpace, review_cost_rates, still_owed
from mdp_inv._systems.family.common.stocks import others
from mdp_inv._systems.family.common.time_grid import counts, grid_for, time_at_depths
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Steps, Stock
from mdp_inv._systems.item.policies import FamilyLevels


def times_until_order(steps: Sequence[Steps], spans: Sequence[int]) -> list[Floats]:
    """m: for each item, the mean time at each depth until some item has had its span of demand."""
    times, weights = grid_for(steps, spans)
    members = list(zip(steps, spans, strict=True))
    F = np.array([counts(step, times, span).sum(axis=1) for step, span in members])
    rows = zip(weights * others(F, np.multiply), members, strict=True)
    return [row @ counts(step, times, span) for row, (step, span) in rows]


class OrderCycle(CanOrderSpace):
    """From S to the next order. Each kind of review adds the states above S, which take longer."""

    most_depth = math.inf  # of all items together, before an order

    def __init__(
        self, family: Family, stocks: Sequence[Stock], levels: FamilyLevels, rate: float = 0.0
    ) -> None:
        super().__init__(family, levels)
        self.stocks, self.rate = stocks, rate
        self.steps, self.tops = [x.steps for x in stocks], tuple(S for _, _, S in levels)
        self.times = self.times_from(self.tops)
        self.length = float(self.times[0].sum())
        self.gain = self._cost(self.tops, self.times) / self.length

    def spans_from(self, state: State) -> list[int]:
        return [x - levels.s for x, levels in zip(state, self.levels, strict=True)]

    def times_from(self, state: State) -> list[Floats]:
        return times_until_order(self.steps, self.spans_from(state))

    def is_above(self, state: State) -> bool:
        return any(map(int.__gt__, state, self.tops))

    def _cost(self, state: State, times: Sequence[Floats]) -> float:
        members = zip(self.stocks, self.levels, state, times, strict=True)
        return self.family.major_cost + math.fsum(
            review_cost_rates(stock, levels.c, x - np.arange(len(m)), self.rate) @ m
            for stock, levels, x, m in members
        )

    def excess_cost(self, state: State) -> float:
        """The cost up to and with the next order, less the gain and what is `still_owed`."""
        if sum(self.tops) - sum(state) > self.most_depth:
            return self.family.major_cost
        times = self.times_from(state)
        return self._cost(state, times) - self.gain * float(times[0].sum())

    def waiting_value(self, state: State) -> float:
        if state == self.tops:
            return 0.0
        owed = map(still_owed, self.family.items, self.levels, state)
        return self.excess_cost(state) + float(sum(owed))

    def _probabilities(self, depths: Sequence[Ints]) -> Floats:
        found = time_at_depths(self.steps, depths) / self.length
        if self.most_depth < math.inf:
            found *= combine(np.add, [x.astype(float) for x in depths]) <= self.most_depth
        return found

    def probability(self, state: State) -> float:
        depths = [np.array([S - x]) for S, x in zip(self.tops, state, strict=True)]
        return float(self._probabilities(depths)[0]) if self.holds(state) else 0.0

    def stationary(self) -> Floats:
        self.require_room(32)
        return self._probabilities([np.arange(len(axis))[::-1] for axis in self.axes])
