"""A lower bound at reviews, from how little the moment of ordering can say of each item.

Let an order be free to lower a position too, and leave out the items' own order costs. Then only
one cycle matters, from some S. If it lasts into period n with chance p, then for any T > 0 (Donsker
and Varadhan)

    E(Σ Gᵢ | it lasts) ≥ Σ gᵢₙ(Sᵢ) + T log p,     gᵢₙ(S) = −T log E exp(−Gᵢ(S − Dᵢ(n)) / T)

Share out both A and the term in log p. Each item then picks its own S and its own falling p, and
the sum of their least costs per period is at most the optimum.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.survival import cheapest_survival
from mdp_inv._model.discounting import interest
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._systems.family.common.limits import ENTROPY_WORK
from mdp_inv._systems.family.common.time_grid import counts
from mdp_inv._systems.item.analysis.stock import Stock, discounted_rates, later_purchases

_CYCLES = 5  # that are looked at period by period
_NOISE = 1e-14  # of a convolution
_ROUNDS = 5
_RISES = (-1, -0.5, 0, 0.5, 1)  # powers of the time, by which T may change


class _Item:
    """Costs are per period. Rows run by S; the last stands for every higher one."""

    def __init__(
        self, stock: Stock, rate: float, weights: Floats, cycle: float, budget: Budget
    ) -> None:
        self._stock, self._rate, self._weights = stock, rate, weights
        steps, periods = stock.steps, len(weights)
        self.period = period = steps.period or 0
        mean, square = (
            stock.demand_rate * cycle,
            steps.rate * cycle * steps.chances @ steps.sizes**2.0,
        )
        cheapest = stock.first + int(self._costs(np.arange(stock.first, stock.last + 1)).argmin())
        self._rows = (
            cheapest - stock.first + math.ceil((_CYCLES + 2) * mean + 4 * math.sqrt(square)) + 4
        )
        width = self._rows + self._rows // 2
        budget.spend(periods * width, "the bound")
        self._demand = counts(steps, period * np.arange(periods, dtype=np.float64), width)
        top = stock.first + self._rows - 1
        self._positions = np.arange(stock.first - width, max(top, stock.last) + 1)
        self._by_position = self._costs(self._positions)
        self.least = float(self._by_position.min())
        self._most_visits = 1 / (1 - steps.kept * (1 - steps.rate * period))  # to any one position

    def _costs(self, positions: Ints) -> Floats:
        return self.period * discounted_rates(self._stock, positions, self._rate)

    def table(self, prices: Floats) -> Floats:
        """g, by S and period."""
        width, costs = self._demand.shape[1], self._by_position - self.least
        used, scale = width + self._rows, 1 / prices[:, None]
        means = convolved(np.exp(-scale * costs[:used]), self._demand, used)[:, width:]
        lost = np.maximum(1 - self._demand.sum(axis=1, keepdims=True), 0)
        means += lost * np.exp(-scale * np.minimum.accumulate(costs)[: self._rows])
        from_here_up = np.minimum.accumulate(costs[::-1])[::-1][used - width : used][::-1]
        means[:, -1] = (self._demand * np.exp(-scale * from_here_up)).sum(axis=1) + lost[:, 0]
        table = self.least - prices[:, None] * np.log(np.minimum(means + _NOISE, 1))
        table[0, :-1] = self._by_position[width : used - 1]
        return np.ascontiguousarray(table.T)

    def most_saved(self, gain: float) -> float:
        """No stretch without an order, from any position, costs less than the gain by more."""
        slopes = np.diff(self._by_position)[[0, -1]] * (-1, 1)
        below = np.maximum(gain - self._by_position, 0)
        if below[0] and slopes[0] <= 0:
            return math.inf
        beyond = sum(
            x * x / (2 * slope) for x, slope in zip(below[[0, -1]], slopes, strict=True) if x
        )
        return self._most_visits * float(below.sum() + beyond)

    def saved_from(self, start: int, gain: float) -> float:
        """The same from one position."""
        width = self._demand.shape[1]
        below = np.maximum(gain - self._costs(start - np.arange(width)), 0)
        reach = self._demand[:-1] @ below + (1 - self._demand[:-1].sum(axis=1)) * max(
            gain - self.least, 0
        )
        late = self.most_saved(gain)
        if start < self._stock.first + self._rows:  # it only counts while it is above the dear ones
            cheap = self._positions[self._by_position < gain]
            if len(cheap) and cheap[0] > self._positions[0] and start - cheap[0] < width:
                reach = self._demand[:-1] @ below
                late *= float(self._demand[-1, : max(start - cheap[0] + 1, 0)].sum())
        return float(self._weights[:-1] @ reach + self._weights[-1] * late)

    def gain(self, table: Floats, fixed: float, prices: Floats) -> tuple[float, float]:
        """Its least cost per period, from below, and the length of that cycle."""

        def excess(gain: float) -> tuple[float, float]:
            table[:, -1] = gain - min(self.most_saved(gain), 1e100)
            total, length = cheapest_survival(table, gain, self._weights, prices)
            return fixed + total, length

        lengths = self._weights[:-1].cumsum()
        gain = float(
            ((fixed + (table[:, :-1] * self._weights[:-1]).cumsum(axis=1)) / lengths).min()
        )
        for _ in range(30):
            over, length = excess(gain)
            if over >= -1e-9 * abs(gain):
                break
            gain += max(over / length, -0.5 * abs(gain - self.least) - 1e-9)
        else:
            over, length = excess(gain)
        return gain + min(over, 0), length


class EntropyBound(NamedTuple):
    cost: float
    shares: Floats


def entropy_bound(
    stocks: Sequence[Stock], major_cost: float, cycle: float, rate: float, start: State
) -> EntropyBound:
    """Of the long-run cost, or with a `rate` of the discounted cost from `start`."""
    period, budget = stocks[0].period or 0, Budget(ENTROPY_WORK)
    budget.spend(periods := math.ceil(_CYCLES * cycle / period) + 3, "the bound")
    times, sorts = np.arange(periods), Counter(replace(own.item, name=None) for own in stocks)
    weights, places = (
        np.exp(-rate * period * times),
        [list(sorts).index(replace(x.item, name=None)) for x in stocks],
    )
    items = [
        _Item(stocks[places.index(x)].discounted(rate), rate, weights, cycle, budget)
        for x in range(len(sorts))
    ]
    copies = np.array(list(sorts.values()))
    holding = np.array([own.item.holding_cost * own.demand_rate for own in stocks])
    first_shares = np.bincount(places, holding / holding.sum()) / copies

    @cache
    def tried(point: tuple[int, int]) -> tuple[float, Floats, Floats]:
        progress.report("pricing the entropy")
        prices = major_cost * period / cycle * 2 ** (point[0] / 2 - 1)
        by_period = (
            prices * (np.maximum(times, 1) * period / cycle).clip(0.2, 2) ** _RISES[point[1]]
        )
        tables, shares, found = [own.table(by_period) for own in items], first_shares, []
        for _ in range(_ROUNDS):
            members = zip(items, tables, shares, strict=True)
            gains, lengths = np.transpose(
                [
                    x.gain(table, share * major_cost, share * by_period)
                    for x, table, share in members
                ]
            )
            found.append((float(copies @ gains), gains, shares))
            shares = shares * (lengths.mean() / lengths).clip(0.7, 1.4) ** 1.3
            shares /= copies @ shares
        return max(found, key=lambda own: own[0])

    def neighbours(point: tuple[int, int]) -> list[tuple[int, int]]:
        near = [(point[0] + x, point[1] + y) for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        return [(x, y) for x, y in near if abs(x) < 30 and 0 <= y < len(_RISES)]

    gain, gains, shares = tried(descend((0, 2), neighbours, lambda own: -tried(own)[0]))
    if not rate:
        purchases = math.fsum(own.item.unit_cost * own.demand_rate for own in stocks)
        return EntropyBound(gain / period + purchases, shares[places])
    # The first order can be put off, which saves at most A.
    saved = sum(items[x].saved_from(at, gains[x]) for x, at in zip(places, start, strict=True))
    total = gain / period / interest(rate, period) - min(saved, major_cost)
    return EntropyBound(total + later_purchases(stocks, rate, start), shares[places])
