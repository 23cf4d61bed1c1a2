"""One item's part in a look-ahead rule.

With v its values just after an order, it is worth u(x) = min(v(x), a + v(S)) just before one. So
putting the order off costs it, for each unit of time,

    φ(x) = G(x) + λ (E u(x − d) − u(x))

and the family should order once the sum of these has passed the gain for good. The item finds v
from its own stopping problem, in which the others' sum runs one of a few typical courses.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from mdp_inv._kernels.look_ahead import values_until_order
from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._model.discounting import interest
from mdp_inv._model.distribution import Distribution
from mdp_inv._support.arrays import Floats, convolved
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.demand_laws import demand_in, period_demand
from mdp_inv._systems.item.analysis.stock import Stock, discounted_rates
from mdp_inv._systems.item.policies import CanOrder

_STEPS_PER_CYCLE = 16
_CYCLES = 2.5  # the longest wait that is looked at
_HORIZONS = (0, 0.13, 0.3, 0.6)  # in cycles


class Clock(NamedTuple):
    """The steps in which a cycle is looked at. Under periodic review each is whole periods."""

    cycle: float
    step: float
    steps: int
    periods: int
    discount_rate: float


def clock_for(cycle: float, period: float | None, discount_rate: float) -> Clock:
    periods = max(round(cycle / period / _STEPS_PER_CYCLE), 1) if period else 0
    step = periods * period if period else cycle / _STEPS_PER_CYCLE
    return Clock(cycle, step, math.ceil(_CYCLES * cycle / step) + 1, periods, discount_rate)


def mean_after(values: Floats, law: Distribution) -> Floats:
    """E f(x − D), where the first place stands for all lower ones."""
    least, chances = values[0], np.pad(law.probabilities, (law.first, 0))[: len(values)]
    if len(chances) < 500:
        return np.convolve(values - least, chances)[: len(values)] + least
    return convolved(values - least, chances, len(values)) + least


class Outlook:
    """Its arrays run by place, from the position `lowest` up."""

    def __init__(self, stock: Stock, levels: CanOrder, clock: Clock, most_places: int) -> None:
        """`levels` are about right, and size the range."""
        self.stock, self._clock, demand, period = stock, clock, stock.item.demand, stock.period
        if period:
            self.law = period_demand(demand, period, clock.periods)
        else:
            self.law = demand_in(cast(CompoundPoisson, demand), clock.step)
        mean, variance = (x * clock.cycle / clock.step for x in (self.law.mean, self.law.variance))
        reach = math.ceil(1.5 * mean + 5 * math.sqrt(variance) + 3 * variance / mean)
        self.lowest = min(levels.c - reach, max(levels.s - 2, levels.c - 5 * reach))
        highest = (
            levels.S + (levels.S - levels.c) // 2 + math.ceil(mean / 2 + math.sqrt(variance)) + 2
        )
        require_levels(highest - self.lowest, 8)
        self.cost_rates = discounted_rates(
            stock, np.arange(self.lowest, highest + 1), clock.discount_rate
        )
        self.values = np.zeros(len(self.cost_rates))
        self._stride = stride = math.ceil(len(self.values) / most_places)
        lumps, parts = np.divmod(self.law.values, stride)
        weights = self.law.probabilities * [1 - parts / stride, parts / stride]  # the mean is kept
        chances = np.bincount(
            np.append(lumps, lumps + 1).clip(0, len(self.values) // stride), weights.ravel()
        )
        self._sizes = np.flatnonzero(chances > 1e-9 * chances[1:].max())
        self._chances = chances[self._sizes] / chances[self._sizes].sum()
        at_end = 0.5 - 0.5 / clock.periods if period else 0.5
        self._step_costs = clock.step * (
            self.cost_rates + at_end * (mean_after(self.cost_rates, self.law) - self.cost_rates)
        )

    def at_order(self) -> Floats:
        return np.minimum(self.values, self.stock.item.order_cost + self.values.min())

    def levels(self, lift: int = 0) -> CanOrder:
        top = int(self.values[1:].argmin()) + 1
        joining = np.flatnonzero(self.values[:top] >= self.stock.item.order_cost + self.values[top])
        lift = min(lift, len(self.values) - 1 - top)
        return CanOrder(
            self.lowest, *(self.lowest + lift + x for x in (int(joining.max(initial=0)), top))
        )

    def urge(self) -> Floats:
        """φ."""
        worth, steps = self.at_order(), self.stock.steps
        owed = interest(self._clock.discount_rate, steps.period)
        change = steps.rate * (mean_after(worth, steps.law) - worth)
        return self.cost_rates + change * (1 - owed * (steps.period or 0)) - owed * worth

    def scores(self) -> Floats:
        """By place and horizon, the mean of φ over a wait of that length."""
        clock, ahead = self._clock, [self.urge()]
        lengths = [
            max(round(x * clock.cycle / clock.step), index) for index, x in enumerate(_HORIZONS)
        ]
        for _ in range(lengths[-1]):
            ahead.append(mean_after(ahead[-1], self.law))
        trim = 0 if clock.periods == 1 else 0.5  # the trapezoid rule
        means = [
            (np.sum(ahead[: k + 1], axis=0) - trim * (ahead[0] + ahead[k])) / (k + 1 - 2 * trim)
            for k in lengths[1:]
        ]
        return np.column_stack([ahead[0], *means])

    def settle(self, others: Floats, iterations: int) -> None:
        """`others` is the rest of the family's φ less the gain, by step and course."""
        stride, places = self._stride, np.arange(len(self.values))
        costs, kept = (
            self._step_costs[::stride].copy(),
            math.exp(-self._clock.discount_rate * self._clock.step),
        )
        for _ in range(iterations):
            by_course = values_until_order(
                self.at_order()[::stride].copy(),
                costs,
                np.ascontiguousarray(self._clock.step * others),
                self._sizes,
                self._chances,
                kept,
            )
            values = np.interp(places, places[::stride], by_course.mean(axis=0))
            self.values += 0.7 * (values - values.min() - self.values)
