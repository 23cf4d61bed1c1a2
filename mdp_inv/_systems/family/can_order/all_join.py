"""The exact analysis at reviews of a policy whose every order returns the family to S.

That is (s, S − 1, S), or QS. With γ what a period keeps, the discounted time that item i spends d
units below its start, before the first order, is

    mᵢ(d) = t Σₙ γⁿ P(Dᵢ(n) = d, and the others' demand has not called for an order)

A cycle's discounted cost over its discounted length is then ρ, the policy's cost per unit of time.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce

import numpy as np

from mdp_inv._model.discounting import Total, interest
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, combine, convolved
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.family.common.space import CanOrderSpace, review_cost_rates, still_owed
from mdp_inv._systems.family.common.time_grid import Grid, counts, grid_for, require_tables
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.family.total_demand.policies import QS
from mdp_inv._systems.item.analysis.demand_laws import total
from mdp_inv._systems.item.analysis.stock import Steps, Stock, later_purchases, steps_of
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels, Levels

from .on_table import OnTable
from .van_eijs import times_until_order


def levels_of(policy: Periodic) -> FamilyLevels:
    """Under QS, those that hold each item's positions."""
    if isinstance(own := policy.policy, QS):
        return tuple(CanOrder(S - own.Q, S - 1, S) for S in own.S)
    assert isinstance(own, Levels)
    return own


class Shares:
    """Each item's demand by period, and the chance that the others' stays within each number."""

    def __init__(self, steps: Sequence[Steps], most: int) -> None:
        self.grid = _grid_of_total(steps, most)
        require_tables(len(self.grid.times), most * len(steps))
        self._own = [counts(own, self.grid.times, most) for own in steps]
        nothing = np.eye(1, most).repeat(len(self.grid.times), axis=0)
        later = [nothing]
        for own in self._own[:0:-1]:
            later.append(convolved(later[-1], own, most))
        earlier, self._others = nothing, []
        for own in self._own:
            self._others.append(convolved(earlier, later.pop(), most).cumsum(axis=1))
            earlier = convolved(earlier, own, most)

    def times(self, threshold: int) -> Iterator[Floats]:
        for own, rest in zip(self._own, self._others, strict=True):
            below = rest[:, threshold - 1 :: -1]
            yield np.maximum(
                np.einsum("n,nd,nd->d", self.grid.weights, own[:, :threshold], below), 0
            )


def _grid_of_total(steps: Sequence[Steps], threshold: int) -> Grid:
    def capped(law: Distribution) -> Distribution:
        return Distribution(
            0, np.bincount(np.minimum(law.values, threshold), law.probabilities).astype(float)
        )

    laws = (capped(Distribution(0, own.whole_law())) for own in steps)
    whole = reduce(lambda left, right: capped(total(left, right)), laws)
    return grid_for([steps_of(whole, steps[0].period or 0, steps[0].kept)], [threshold])


class AllJoin(CanOrderSpace):
    """A state above S does not return there with one order, and needs the table of all states."""

    def __init__(
        self,
        family: Family,
        policy: Periodic,
        stocks: Sequence[Stock],
        rate: float,
        budget: Budget | None = None,
    ) -> None:
        super().__init__(family, levels_of(policy))
        self._policy, self._rate, self._budget = policy, rate, budget
        self._stocks, self._tops = [stock.discounted(rate) for stock in stocks], policy._start()
        self._steps = [stock.steps for stock in self._stocks]
        self._threshold = policy.policy.Q if isinstance(policy.policy, QS) else math.inf
        self.times = self._times_from(self._tops)
        self.length = float(self.times[0].sum())
        self._gain = (family.major_cost + self._cost(self._tops, self.times)) / self.length

    def _times_from(self, state: State) -> list[Floats]:
        if self._threshold == math.inf:
            spans = [x - own.s for x, own in zip(state, self.levels, strict=True)]
            return times_until_order(self._steps, spans)
        left = int(self._threshold) - sum(self._tops) + sum(state)
        return list(Shares(self._steps, left).times(left))

    def _cost(self, state: State, times: Sequence[Floats]) -> float:
        members = zip(self._stocks, self.levels, state, times, strict=True)
        return math.fsum(
            review_cost_rates(stock, own.c, x - np.arange(len(time)), self._rate) @ time
            for stock, own, x, time in members
        )

    def _is_above(self, state: State) -> bool:
        return any(map(int.__gt__, state, self._tops))

    @cached_property
    def _table(self) -> OnTable:
        return OnTable(self.family, self._policy._as_scores(), self.levels, self._budget)

    def value(self, state: State) -> float:
        return self._table.value(state) if self._is_above(state) else super().value(state)

    def waiting_value(self, state: State) -> float:
        if state == self._tops:
            return 0.0
        members = zip(self.family.items, self.levels, state, strict=True)
        value = self.family.major_cost + sum(float(still_owed(*member)) for member in members)
        if sum(self._tops) - sum(state) >= self._threshold:
            return value
        times = self._times_from(state)
        return value + self._cost(state, times) - self._gain * float(times[0].sum())

    def total_from(self, start: State) -> Total:
        if self._is_above(start):
            return self._table.totals(self._rate)(start)
        at_top = (
            self._gain / interest(self._rate, self._policy.review_period) - self.family.major_cost
        )
        return Total(
            self.value(start) + at_top + later_purchases(self._stocks, self._rate, self._tops)
        )

    def _shares(self, depths: Sequence[Sequence[int]]) -> Floats:
        spans = [max(own) + 1 for own in depths]
        times, weights = grid_for(self._steps, spans)
        tables = [
            counts(x, times, span)[:, own]
            for x, span, own in zip(self._steps, spans, depths, strict=True)
        ]
        found = sum(w * combine(np.multiply, [x[n] for x in tables]) for n, w in enumerate(weights))
        waits = combine(np.add, [np.array(own, float) for own in depths]) < self._threshold
        return found * waits / self.length

    def probability(self, state: State) -> float:
        depths = [[S - x] for S, x in zip(self._tops, state, strict=True)]
        return float(self._shares(depths)[0]) if self.holds(state) else 0.0

    def stationary(self) -> Floats:
        self.require_room(40)
        return self._shares([range(len(axis))[::-1] for axis in self.axes])

    def relative_values(self) -> Floats:
        self.require_room(96)
        return self._table.relative_values()
