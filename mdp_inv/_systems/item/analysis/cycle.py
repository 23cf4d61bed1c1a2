"""One item's order cycle under given levels (s, c, S), with or without opportunities.

Every order puts the item at S and restarts the opportunity clock, so the cycle is regenerative.
One recursion down the levels gives the time spent at each; one up gives the relative values.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._model.states import ArraySpace, State, chances_at
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.item.policies import CanOrder

from .marginals import Marginal, can_order_marginal
from .stock import Stock


@dataclass(frozen=True)
class Setting:
    """An item, the extra cost of triggering an order, and the opportunities to avoid that."""

    stock: Stock
    major_cost: float = 0.0
    rate: float = 0.0
    phases: int = 1

    def times(self, levels: CanOrder) -> Floats:
        """The mean time per cycle, by depth below S and phase."""
        require_levels(levels.S - levels.s, self.phases)
        times = np.empty((levels.S - levels.s, self.phases))
        cycle.occupancy(self.stock.steps, self.rate, levels.S - levels.c, times)
        return times

    def trigger_rate(self, levels: CanOrder) -> float:
        """Under Poisson opportunities, or none."""
        require_levels(span := levels.S - levels.s, 1)
        return cycle.trigger_rate(self.stock.steps, self.rate, levels.S - levels.c, span)


class Terms(NamedTuple):
    """An item's figures under Poisson opportunities, as lines in the major cost that it pays."""

    trigger_rate: float
    value_when_free: float  # of an opportunity
    value_slope: float
    cost_when_free: float


def terms_of(stock: Stock, rate: float, levels: CanOrder) -> Terms:
    (s, c, S), steps = levels, stock.steps
    require_levels(S - s, 1)
    rates = stock.cost_rates_from(s, S)
    return Terms(*cycle.terms(steps, rate, c - s, rates, stock.item.order_cost))


def require_levels(count: int, phases: int) -> None:
    if count * phases < 10_000:  # searches ask this very often
        return
    require_memory(
        count * (96 + 32 * phases),
        f"a range of {count_text(count)} positions",
        "Count demand in larger units.",
    )


class Cycle(ArraySpace):
    """The chain of one item on its positions, and on the Erlang phases if there are several."""

    def __init__(self, setting: Setting, levels: CanOrder) -> None:
        self.setting, self.levels = setting, levels
        self._times = setting.times(levels)
        phases = [range(setting.phases)] if setting.phases > 1 else []
        super().__init__([range(levels.s + 1, levels.S + 1), *phases])
        self._waiting = np.empty((0, setting.phases))

    @cached_property
    def marginal(self) -> Marginal:
        return can_order_marginal(self.setting.stock, self.levels, self._times.sum(axis=1))

    @cached_property
    def gain(self) -> float:
        """The cost per unit of time, without purchases."""
        stock, marginal = self.setting.stock, self.marginal
        return float(
            stock.cost_rates(marginal.position.values) @ marginal.position.probabilities
            + stock.item.order_cost * marginal.order_rate
            + self.setting.major_cost * marginal.trigger_rate
        )

    def opportunity_value(self) -> float:
        """δ, the mean saving from an opportunity offered at a random time."""
        joining = self.levels.c - self.levels.s
        shares = self._times[::-1][:joining] / self._times.sum()
        return float(np.sum(shares * self._costs_to_order(self.levels.S)[1 : joining + 1]))

    def stationary(self) -> Floats:
        return self._times[::-1].ravel() / float(self._times.sum())

    def relative_values(self) -> Floats:
        return self.values_up_to(self.levels.S).ravel()

    def position_values(self, top: int) -> Floats:
        """Relative values from s + 1 to `top`, in phase 0."""
        return self.values_up_to(top)[:, 0]

    def values_up_to(self, top: int) -> Floats:
        """Relative values by position, from s + 1 to `top`, and phase."""
        s, _, S = self.levels
        waiting = self._costs_to_order(max(top, S))
        purchases = self.setting.stock.item.unit_cost * (S - np.arange(s + 1, top + 1))
        return np.asarray(waiting[1 : top - s + 1] - waiting[S - s, 0] + purchases[:, None])

    def read(self, given: Any) -> State:
        if np.isscalar(given):
            return (checks.whole("state", given),)
        state = super().read(given)
        return (
            state[0],
            *(checks.whole("phase", p, 0, self.setting.phases - 1) for p in state[1:]),
        )

    def probabilities_at(self, states: Ints) -> Floats:
        """With no phase, it is that of the position."""
        depths, law = self.levels.S - states[:, 0], self._times / self._times.sum()
        if states.shape[1] == 1:
            return chances_at(law.sum(axis=1), depths)
        return chances_at(law.ravel(), depths * self.setting.phases + states[:, 1])

    def values_at(self, states: Ints) -> Floats:
        (s, _, S), item = self.levels, self.setting.stock.item
        positions, phases = states[:, 0], states[:, 1:].sum(axis=1)
        waiting = self._costs_to_order(int(positions.max(initial=S)))
        waits = waiting[np.maximum(positions - s, 0), phases] - waiting[S - s, 0]
        ordering = self.setting.major_cost + item.order_cost
        return np.where(positions <= s, ordering, waits) + item.unit_cost * (S - positions)

    def _costs_to_order(self, top: int) -> Floats:
        """The cost until the next order, less the gain and the order cost, from s up."""
        s, c, _ = self.levels
        if len(self._waiting) <= top - s:
            require_levels(top - s, self.setting.phases)
            excess = self.setting.stock.cost_rates(np.arange(s, top + 1)) - self.gain
            waiting = np.full((len(excess), self.setting.phases), self.setting.major_cost)
            cycle.costs_to_order(
                self.setting.stock.steps, self.setting.rate, c - s, excess, waiting
            )
            self._waiting = waiting
        return self._waiting
