"""The exact cost of any can-order policy, on the chain of all the items' positions.

The cost rate is a sum over the items, so every measure follows from their marginal laws.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._model.arrays import EPSILON, Floats
from .._model.machine import count_text, require_memory
from .._model.policies import FamilyLevels
from .._model.results import Evaluation
from .._model.states import State, place_in
from .._model.systems import Family
from .._single.profile import can_order_profile
from .._single.stock import Stock
from .decomposition import assemble_family, stocks_of
from .space import CanOrderSpace, early_cost_rates, still_owed
from .sweeps import BYTES_PER_STATE, Sweeps

_LAW_TOLERANCE = 1e-13
_BOUND_TOLERANCE = 1e-11  # of the values that bound the cost, relative to the cost of a cycle
_VALUE_TOLERANCE = 1e-14  # of the values that a user sees


def evaluate_joint(
    family: Family, levels: FamilyLevels, work_limit: float = math.inf
) -> Evaluation:
    _require_box([S for _, _, S in levels], levels, "the joint chain")
    chain = JointChain(family, stocks_of(family), levels, work_limit)
    details = {"sweeps": chain.sweeps_done}
    return assemble_family(family, chain.profiles, chain, "exact", chain.error_bound, details)


def _require_box(tops: Sequence[int], levels: FamilyLevels, name: str) -> None:
    extents = [top - s for top, (s, _, _) in zip(tops, levels, strict=True)]
    count = math.prod(extents)
    require_memory(
        BYTES_PER_STATE * count + 160 * sum(extents),
        f"{name} has {count_text(count)} states and",
        "Use simulate(family, policy), or the approximation evaluate(family, policy, 'renewal').",
    )


class JointChain(CanOrderSpace):
    """Holds the solution on the states just after an order; one more sweep gives all the rest."""

    def __init__(
        self, family: Family, stocks: Sequence[Stock], levels: FamilyLevels, work_limit: float
    ) -> None:
        super().__init__(family, levels)
        self._stocks = stocks
        self._tops = tuple(S for _, _, S in levels)
        sweeps = self._sweeps(self._tops, work_limit)
        self._law = sweeps.law_after_order(_LAW_TOLERANCE)
        self.profiles = [
            can_order_profile(stock, own, visits)
            for stock, own, visits in zip(stocks, levels, sweeps.marginals(self._law), strict=True)
        ]
        order_rate = math.fsum(profile.trigger_rate for profile in self.profiles)
        rates = self._cost_rates(self._tops)
        self._gains = [
            float(rate @ profile.position.probabilities)
            for rate, profile in zip(rates, self.profiles, strict=True)
        ]
        excess = self._excess(rates)
        self._cycle_cost = sum(float(np.abs(rate).mean()) for rate in excess) / order_rate
        self._after_order, residual = sweeps.values_after_order(
            excess, _BOUND_TOLERANCE * self._cycle_cost
        )
        self.error_bound = self._bound(sweeps, excess, residual)
        self.sweeps_done = sweeps.done
        self._stationary: Floats | None = None
        self._values: tuple[tuple[int, ...], Floats] | None = None

    def _sweeps(self, tops: Sequence[int], work_limit: float = math.inf) -> Sweeps:
        return Sweeps([stock.steps for stock in self._stocks], self.levels, tops, work_limit)

    def _cost_rates(self, tops: Sequence[int]) -> list[Floats]:
        members = zip(self._stocks, self.levels, tops, strict=True)
        return [
            early_cost_rates(stock, self.family.major_cost, own, top) for stock, own, top in members
        ]

    def _excess(self, rates: Sequence[Floats]) -> list[Floats]:
        return [rate - gain for rate, gain in zip(rates, self._gains, strict=True)]

    def _bound(self, sweeps: Sweeps, excess: Sequence[Floats], residual: float) -> float:
        """The gain is off by the order rate times the mean residual, plus the sweep's rounding."""
        pairs = list(zip(self._stocks, self.axes, strict=True))
        most_orders = sum(
            min(stock.demand_rate / len(axis), stock.steps.rate) for stock, axis in pairs
        )
        longest_cycle = min(len(axis) / stock.steps.rate for stock, axis in pairs)
        largest_value = float(np.abs(self._after_order).max()) + longest_cycle * sum(
            float(np.abs(rate).max()) for rate in excess
        )
        rounding = (sweeps.terms + len(pairs) + 2) * EPSILON * largest_value * sweeps.total_rate
        return most_orders * residual + rounding

    def stationary(self) -> Floats:
        if self._stationary is None:
            self.require_room(16)
            visits = self._sweeps(self._tops).visits(self._law)
            visits /= visits.sum()
            self._stationary = visits
        return self._stationary

    def probability(self, state: State) -> float:
        return float(self.stationary()[place_in(self.axes, state)]) if self.holds(state) else 0.0

    def relative_values(self) -> Floats:
        if self._values is None or self._values[0] != self._tops:
            self._values = (self._tops, self._values_up_to(self._tops))
        return self._values[1]

    def waiting_value(self, state: State) -> float:
        if self._values is None or any(map(int.__gt__, state, self._values[0])):
            tops = tuple(map(max, state, self._tops))
            self._values = (tops, self._values_up_to(tops))
        tops, values = self._values
        axes = [range(s + 1, top + 1) for (s, _, _), top in zip(self.levels, tops, strict=True)]
        return float(values[place_in(axes, state)])

    def _values_up_to(self, tops: tuple[int, ...]) -> Floats:
        """Relative values on a box that may reach above S, where the states are transient."""
        _require_box(tops, self.levels, "the chain up to this state")
        sweeps, excess = self._sweeps(tops), self._excess(self._cost_rates(tops))
        start = self._after_order if tops == self._tops else None
        scale = self._cycle_cost * max(sweeps.count / self.count, 1)
        after_order, _ = sweeps.values_after_order(excess, _VALUE_TOLERANCE * scale, start)
        values = sweeps.values(after_order, excess)
        axes = [range(s + 1, top + 1) for (s, _, _), top in zip(self.levels, tops, strict=True)]
        values -= values[place_in(axes, self._tops)]
        run = len(values)
        for item, levels, axis in zip(self.family.items, self.levels, axes, strict=True):
            owed = still_owed(item, levels, np.arange(axis.start, axis.stop))
            run //= len(axis)
            values.reshape(-1, len(axis), run)[:] += owed[:, None]
        return values
