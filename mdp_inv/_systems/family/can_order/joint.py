"""The exact cost of any can-order policy, on the chain of all the items' positions.

The cost rate is a sum over the items, so every measure follows from their marginal laws.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, place_in
from mdp_inv._support.arrays import EPSILON, Floats, Ints, combine
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.cycle_map import FEWEST_SWEEPS
from mdp_inv._systems.family.common.results import assemble_family
from mdp_inv._systems.family.common.space import CanOrderSpace, early_cost_rates, still_owed
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .box_sweeps import Groups, JointSweeps, Sweeps
from .lumped import LumpedSweeps, Ranking, groups_of, lumped_states, worth_lumping

_BOUND_TOLERANCE = 1e-11  # of the values that bound the cost, relative to the cost of a cycle
_VALUE_TOLERANCE = 1e-14  # of the values that a user sees


class _Effort(NamedTuple):
    sweeps: int
    states_solved: int


def evaluate_joint(
    family: Family, levels: FamilyLevels, budget: Budget | None = None
) -> Evaluation:
    chain = joint_chain(family, stocks_of(family), levels, budget)
    return assemble_family(
        family, chain.marginals, chain, "exact", chain.error_bound, chain.figures
    )


def least_work(family: Family, levels: FamilyLevels) -> float:
    """With one term for each sort of item."""
    groups = groups_of(family, levels)
    return FEWEST_SWEEPS * lumped_states(groups, levels) * len(groups)


def joint_chain(
    family: Family, stocks: Sequence[Stock], levels: FamilyLevels, budget: Budget | None = None
) -> "JointChain":
    chain = LumpedChain if worth_lumping(groups_of(family, levels), levels) else JointChain
    return chain(family, stocks, levels, budget)


class JointChain(CanOrderSpace):
    """Holds the solution on the states just after an order; one more sweep gives all the rest."""

    def __init__(
        self, family: Family, stocks: Sequence[Stock], levels: FamilyLevels, budget: Budget | None
    ) -> None:
        super().__init__(family, levels)
        self._stocks, self._steps = stocks, [stock.steps for stock in stocks]
        self._tops = tuple(S for _, _, S in levels)
        sweeps = self._sweeps(self._tops, budget)
        self._law = sweeps.law_after_order()
        self.marginals = list(map(can_order_marginal, stocks, levels, sweeps.marginals(self._law)))
        order_rate = math.fsum(marginal.trigger_rate for marginal in self.marginals)
        rates = self._cost_rates(self._tops)
        self._gains = [
            float(rate @ marginal.position.probabilities)
            for rate, marginal in zip(rates, self.marginals, strict=True)
        ]
        excess = self._excess(rates)
        self._cycle_cost = sum(float(np.abs(rate).mean()) for rate in excess) / order_rate
        self._after_order, residual = sweeps.values_after_order(
            excess, _BOUND_TOLERANCE * self._cycle_cost
        )
        self.error_bound = self._bound(excess, residual)
        self.figures = _Effort(sweeps.done, sweeps.count)
        self._values: tuple[State, Floats] | None = None

    def _sweeps(self, tops: State, budget: Budget | None = None) -> JointSweeps:
        return Sweeps(self._steps, self.levels, tops, budget)

    def _place(self, state: State, tops: State) -> int:
        axes = [range(levels.s + 1, top + 1) for levels, top in zip(self.levels, tops, strict=True)]
        return place_in(axes, state)

    def _cost_rates(self, tops: State) -> list[Floats]:
        members = zip(self._stocks, self.levels, tops, strict=True)
        return [
            early_cost_rates(stock, self.family.major_cost, levels, top)
            for stock, levels, top in members
        ]

    def _excess(self, rates: Sequence[Floats]) -> list[Floats]:
        return [rate - gain for rate, gain in zip(rates, self._gains, strict=True)]

    def _bound(self, excess: Sequence[Floats], residual: float) -> float:
        """The gain is off by the order rate times the mean residual, plus the sweep's rounding."""
        pairs = list(zip(self._stocks, self.axes, strict=True))
        most_orders = sum(
            min(stock.demand_rate / len(axis), stock.steps.rate) for stock, axis in pairs
        )
        longest_cycle = min(len(axis) / stock.steps.rate for stock, axis in pairs)
        largest_value = float(np.abs(self._after_order).max()) + longest_cycle * sum(
            float(np.abs(rate).max()) for rate in excess
        )
        terms = 2 + sum(1 + min(len(stock.steps.sizes), len(axis)) for stock, axis in pairs)
        total_rate = sum(steps.rate for steps in self._steps)
        return most_orders * residual + terms * EPSILON * largest_value * total_rate

    @cached_property
    def _shares(self) -> Floats:
        visits = self._sweeps(self._tops).visits(self._law)
        visits /= visits.sum()
        return visits

    def stationary(self) -> Floats:
        return self._shares

    def probability(self, state: State) -> float:
        return float(self._shares[self._place(state, self._tops)]) if self.holds(state) else 0.0

    def relative_values(self) -> Floats:
        values, self._values = self._values_up_to(self._tops), None
        stride = len(values)
        for owed in self._owed():  # in place, since the values may fill the memory
            stride //= len(owed)
            values.reshape(-1, len(owed), stride)[:] += owed[:, None]
        return values

    def _owed(self) -> list[Floats]:
        return list(map(still_owed, self.family.items, self.levels, map(np.array, self.axes)))

    def waiting_value(self, state: State) -> float:
        tops = self._values[0] if self._values else self._tops
        if any(map(int.__gt__, state, tops)):
            tops = self._tops_over(state)
        members = zip(self.family.items, self.levels, state, strict=True)
        owed = sum(still_owed(*member) for member in members)
        return float(self._values_up_to(tops)[self._place(state, tops)] + owed)

    def _tops_over(self, state: State) -> State:
        return tuple(map(max, state, self._tops))

    def _values_up_to(self, tops: State) -> Floats:
        """Values without what is still owed, on a box that may reach above S."""
        if self._values is None or self._values[0] != tops:
            sweeps, excess = self._sweeps(tops), self._excess(self._cost_rates(tops))
            start = self._after_order if tops == self._tops else None
            scale = self._cycle_cost * sweeps.count / self.figures.states_solved
            after_order, _ = sweeps.values_after_order(excess, _VALUE_TOLERANCE * scale, start)
            values = sweeps.values(after_order, excess)
            values -= values[self._place(self._tops, tops)]
            self._values = (tops, values)
        return self._values[1]


class LumpedChain(JointChain):
    """Look-ups work at any size that can be solved. Arrays are spread over all the states."""

    @cached_property
    def _groups(self) -> Groups:
        return groups_of(self.family, self.levels)

    def _sweeps(self, tops: State, budget: Budget | None = None) -> LumpedSweeps:
        return LumpedSweeps(self._groups, self._steps, self.levels, tops, budget)

    def _ranking(self, tops: State) -> Ranking:
        extents = [tops[group[0]] - self.levels[group[0]].s for group in self._groups]
        return Ranking(self._groups, tops, extents)

    def _place(self, state: State, tops: State) -> int:
        return int(self._ranking(tops).places(np.array([state]))[0])

    def _tops_over(self, state: State) -> State:
        tops = np.maximum(state, self._tops)
        for group in self._groups:
            tops[group] = tops[group].max()
        return tuple(tops.tolist())

    def _probabilities(self, states: Ints) -> Floats:
        ranking = self._ranking(self._tops)
        return self._shares[ranking.places(states)] / ranking.copies(states)

    def _all_states(self) -> Ints:
        self.require_room(32 * len(self.axes) + 48)
        return self.states()

    def stationary(self) -> Floats:
        return self._probabilities(self._all_states())

    def probability(self, state: State) -> float:
        return float(self._probabilities(np.array([state]))[0]) if self.holds(state) else 0.0

    def relative_values(self) -> Floats:
        places = self._ranking(self._tops).places(self._all_states())
        return self._values_up_to(self._tops)[places] + combine(np.add, self._owed())
