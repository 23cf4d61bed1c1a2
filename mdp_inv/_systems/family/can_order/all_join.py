"""The exact analysis at reviews of a policy whose every order returns the family to S.

That is (s, S − 1, S), or QS. With γ what a period keeps, the discounted time that item i spends d
units below its start, before the first order, is

    mᵢ(d) = t Σₙ γⁿ P(Dᵢ(n) = d, and the others' demand has not called for an order)

A cycle's discounted cost over its discounted length is then ρ, the policy's cost per unit of time.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdp_inv._model.discounting import Total, interest
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._systems.family.common.results import assemble_reviewed
from mdp_inv._systems.family.common.space import CanOrderSpace, review_cost_rates, still_owed
from mdp_inv._systems.family.common.time_grid import counts, grid_for
from mdp_inv._systems.item.analysis.stock import later_purchases

from .on_table import AboveReorderPoints, OnTable
from .van_eijs import times_until_order


class AllJoin(CanOrderSpace):
    """A state above S does not return there with one order, and needs the table of all states."""

    most_depth = math.inf  # of all items together, before an order

    def __init__(self, table: OnTable) -> None:
        """`table` holds the family, the levels, the period and the discount."""
        super().__init__(table.family, table.policy)
        self._table, self._rate = table, table.rate
        self._stocks = [stock.discounted(table.rate) for stock in table.stocks]
        self.steps, self.tops = [x.steps for x in self._stocks], tuple(S for _, _, S in self.levels)
        self._times = self.times_from(self.tops)
        self._length = float(self._times[0].sum())
        self._gain = (self.family.major_cost + self._cost(self.tops, self._times)) / self._length

    def times_from(self, state: State) -> list[Floats]:
        """m for each item."""
        spans = [x - levels.s for x, levels in zip(state, self.levels, strict=True)]
        return times_until_order(self.steps, spans)

    def result(self) -> Evaluation:
        """Every item's times sum to the cycle's length, so how far they miss it is the error."""
        result = assemble_reviewed(
            self.family, self._stocks, self._times, self._length, self.levels, self, "exact", 0
        )
        miss = max(abs(float(times.sum()) / self._length - 1) for times in self._times)
        return replace(result, error_bound=result.error_bound + (4 * miss + 1e-13) * result.cost)

    def _cost(self, state: State, times: Sequence[Floats]) -> float:
        members = zip(self._stocks, self.levels, state, times, strict=True)
        return math.fsum(
            review_cost_rates(stock, own.c, x - np.arange(len(time)), self._rate) @ time
            for stock, own, x, time in members
        )

    def _is_above(self, state: State) -> bool:
        return any(map(int.__gt__, state, self.tops))

    def _on_table(self) -> CanOrderSpace:
        if budget := self._table.budget:
            budget.require(self._table.work(), "the chain of all states")
        return AboveReorderPoints(self._table)

    def value(self, state: State) -> float:
        return self._on_table().value(state) if self._is_above(state) else super().value(state)

    def waiting_value(self, state: State) -> float:
        if state == self.tops:
            return 0.0
        members = zip(self.family.items, self.levels, state, strict=True)
        value = self.family.major_cost + sum(float(still_owed(*member)) for member in members)
        if sum(self.tops) - sum(state) > self.most_depth:
            return value
        times = self.times_from(state)
        return value + self._cost(state, times) - self._gain * float(times[0].sum())

    def total_from(self, start: State) -> Total:
        if self._is_above(start):
            self._on_table()  # which asks the budget
            return self._table.total_from(start)
        at_top = self._gain / interest(self._rate, self._table.period) - self.family.major_cost
        return Total(
            self.value(start) + at_top + later_purchases(self._stocks, self._rate, self.tops)
        )

    def _shares(self, depths: Sequence[Sequence[int]]) -> Floats:
        spans = [max(own) + 1 for own in depths]
        times, weights = grid_for(self.steps, spans)
        tables = [
            counts(x, times, span)[:, own]
            for x, span, own in zip(self.steps, spans, depths, strict=True)
        ]
        found = sum(w * combine(np.multiply, [x[n] for x in tables]) for n, w in enumerate(weights))
        waits = combine(np.add, [np.array(own, float) for own in depths]) <= self.most_depth
        return found * waits / self._length

    def probability(self, state: State) -> float:
        depths = [[S - x] for S, x in zip(self.tops, state, strict=True)]
        return float(self._shares(depths)[0]) if self.holds(state) else 0.0

    def stationary(self) -> Floats:
        self.require_room(40)
        return self._shares([range(len(axis))[::-1] for axis in self.axes])

    def relative_values(self) -> Floats:
        self.require_room(96)
        return self._on_table().relative_values()
