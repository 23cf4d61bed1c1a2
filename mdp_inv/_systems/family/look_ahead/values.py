"""One item's v, u and φ, in the symbols of docs/methods/other-policies.md.

    v(x)                                   its relative value just after an order
    u(x) = min(v(x), a + v(S))             the same just before one
    φ(x) = G(x) + λ (E u(x − d) − u(x))    what putting the order off costs it, per unit of time

It finds v from a stopping problem, in which the others' Σφ − g follows a known path.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from mdp_inv._kernels.look_ahead import values_until_order
from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._model.discounting import interest
from mdp_inv._model.distribution import Distribution
from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.demand_laws import demand_in, period_demand
from mdp_inv._systems.item.analysis.stock import Stock, discounted_rates
from mdp_inv._systems.item.policies import CanOrder

_STEPS_PER_CYCLE = 16  # so the best moment to order is missed by at most 3 % of a cycle
_LONGEST_WAIT = 2.5  # cycles; the stopping problem has to end, and few cycles last so long
_HORIZONS = (0, 0.13, 0.3, 0.6)  # cycles; each about twice the last, to see past a peak of φ
_DAMPING = 0.7  # of a change in v; a precaution against swings, since v and u feed each other
_LONGEST_DIRECT = 500  # terms of a law; past them an FFT is quicker
_RARE = 1e-9  # beside the likeliest size; leaving such sizes out saves the kernel a pass each


class TimeSteps(NamedTuple):
    """A wait is cut into `steps` of one `length`. Each has `periods` periods, or 0 if none."""

    cycle: float  # the mean time between orders
    length: float
    steps: int
    periods: int
    discount_rate: float


def time_steps(cycle: float, period: float | None, discount_rate: float) -> TimeSteps:
    periods = max(round(cycle / period / _STEPS_PER_CYCLE), 1) if period else 0
    length = periods * period if period else cycle / _STEPS_PER_CYCLE
    steps = math.ceil(_LONGEST_WAIT * cycle / length) + 1
    return TimeSteps(cycle, length, steps, periods, discount_rate)


class ItemValues:
    """Its arrays run by position, from `lowest` up. `demand` is that of one time step."""

    def __init__(self, stock: Stock, levels: CanOrder, time: TimeSteps, most_points: int) -> None:
        """`levels` are about right. v is solved at up to `most_points`, and is linear between."""
        self.stock, self._time, self.demand = stock, time, _step_demand(stock, time)
        positions = _positions(levels, self.demand, time)
        self.lowest = int(positions[0])
        self.G = discounted_rates(stock, positions, time.discount_rate)
        self.v = np.zeros(len(positions))
        self._unit = math.ceil(len(positions) / most_points)
        self._sizes, self._chances = in_larger_units(self.demand, self._unit, len(positions))
        # G is linear in time between a step's ends. At reviews it is paid at each period's start.
        at_end = 0.5 - 0.5 / time.periods if time.periods else 0.5
        costs = time.length * (self.G + at_end * (mean_after(self.G, self.demand) - self.G))
        self._step_costs = costs[:: self._unit].copy()

    def u(self) -> Floats:
        return np.minimum(self.v, self.stock.item.order_cost + self.v.min())

    def phi(self) -> Floats:
        """With a discount, a later u counts for less."""
        u, steps = self.u(), self.stock.steps
        r = interest(self._time.discount_rate, steps.period)
        change = steps.rate * (mean_after(u, steps.law) - u)
        return self.G + change * (1 - r * (steps.period or 0)) - r * u

    def levels(self, lift: int = 0) -> CanOrder:
        """S is where v is least, and c the highest position below it from which joining pays."""
        S = int(self.v[1:].argmin()) + 1
        joins = np.flatnonzero(self.v[:S] >= self.stock.item.order_cost + self.v[S])
        shift = self.lowest + min(lift, len(self.v) - 1 - S)
        return CanOrder(self.lowest, shift + int(joins.max(initial=0)), shift + S)

    def scores(self) -> Floats:
        """By position and horizon, the mean of φ over a wait of that length."""
        time, ahead = self._time, [self.phi()]
        waits = [max(round(x * time.cycle / time.length), k) for k, x in enumerate(_HORIZONS)]
        for _ in range(waits[-1]):
            ahead.append(mean_after(ahead[-1], self.demand))
        trim = 0 if time.periods == 1 else 0.5  # a sum over periods, or the trapezoid rule
        means = [
            (np.sum(ahead[: k + 1], axis=0) - trim * (ahead[0] + ahead[k])) / (k + 1 - 2 * trim)
            for k in waits[1:]
        ]
        return np.column_stack([ahead[0], *means])

    def solve(self, others: Floats, iterations: int) -> None:
        """Bring v nearer to its fixed point. `others` is their Σφ − g, by step and path."""
        unit, time, places = self._unit, self._time, np.arange(len(self.v))
        others = np.ascontiguousarray(time.length * others)
        discount = math.exp(-time.discount_rate * time.length)
        for _ in range(iterations):
            u = self.u()[::unit].copy()
            by_path = values_until_order(
                u, self._step_costs, others, self._sizes, self._chances, discount
            )
            v = np.interp(places, places[::unit], by_path.mean(axis=0))
            self.v += _DAMPING * (v - v.min() - self.v)


def mean_after(values: Floats, demand: Distribution) -> Floats:
    """E f(x − D), where the first position stands for all lower ones."""
    lowest = values[0]
    chances = np.concatenate([np.zeros(demand.first), demand.probabilities])[: len(values)]
    if len(chances) < _LONGEST_DIRECT:
        return np.convolve(values - lowest, chances)[: len(values)] + lowest
    return convolved(values - lowest, chances, len(values)) + lowest


def in_larger_units(demand: Distribution, unit: int, largest: int) -> tuple[Ints, Floats]:
    """Sizes and chances. A size is split between the two nearest, which keeps the mean."""
    whole, rest = np.divmod(demand.values, unit)
    weights = demand.probabilities * [1 - rest / unit, rest / unit]
    chances = np.bincount(np.append(whole, whole + 1).clip(0, largest // unit), weights.ravel())
    sizes = np.flatnonzero(chances > _RARE * chances[1:].max())
    return sizes, chances[sizes] / chances[sizes].sum()


def _step_demand(stock: Stock, time: TimeSteps) -> Distribution:
    if stock.period:
        return period_demand(stock.item.demand, stock.period, time.periods)
    return demand_in(cast(CompoundPoisson, stock.item.demand), time.length)


def _positions(levels: CanOrder, step_demand: Distribution, time: TimeSteps) -> Ints:
    """The item forces an order at the lowest, so that lies a rare fall below c.

    Such a fall is a long cycle's demand, five deviations and three large customers. The highest
    leaves S room to rise by half an order and half a cycle's demand.
    """
    s, c, S = levels
    mean, variance = (
        x * time.cycle / time.length for x in (step_demand.mean, step_demand.variance)
    )
    fall = math.ceil(1.5 * mean + 5 * math.sqrt(variance) + 3 * variance / mean)
    lowest = min(c - fall, max(s - 2, c - 5 * fall))  # below s too, unless that is out of reach
    highest = S + (S - c) // 2 + math.ceil(mean / 2 + math.sqrt(variance)) + 2
    require_levels(highest - lowest, 8)
    return np.arange(lowest, highest + 1)
