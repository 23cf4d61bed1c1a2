"""A lower bound at reviews, from how little the moment of ordering can say of each item.

Let an order be free to lower a position too, and leave out the items' own order costs. Then only
one cycle matters, from some S. If it lasts into period n with chance p, then for any T > 0 (Donsker
and Varadhan)

    E(Σ Gᵢ | it lasts) ≥ Σ gᵢₙ(Sᵢ) + T log p,     gᵢₙ(S) = −T log E exp(−Gᵢ(S − Dᵢ(n)) / T)

Share out both A and the term in log p. Each item then picks an S and a falling p for itself, and
the sum of their least costs per period is at most the optimum.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from mdp_inv._kernels.survival import cheapest_survival
from mdp_inv._model.discounting import interest
from mdp_inv._model.item import ItemData
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._systems.family.common.limits import ENTROPY_WORK
from mdp_inv._systems.family.common.time_grid import counts
from mdp_inv._systems.family.optimum.shares import SharedBound
from mdp_inv._systems.item.analysis.stock import Stock, discounted_rates, later_purchases

# Any values of these give a valid bound. They decide only how high it is, and the work.
_CYCLES = 5  # that are looked at period by period; what lasts longer is bounded as a whole
_ROUNDS = 5  # of moving the shares, for each T
_POWERS = (-1, -0.5, 0, 0.5, 1)  # of the time since the order, by which T may change
_NEWTON_STEPS = 30  # what is then left of the excess is taken off

_NOISE = 1e-14  # of a convolution; it is added to E exp(−G / T), which errs on the safe side


class _Item:
    """Costs are per period. Rows run by S; the last stands for every higher one."""

    def __init__(
        self, stock: Stock, rate: float, weights: Floats, cycle: float, budget: Budget
    ) -> None:
        self._stock, self._rate, self._weights = stock, rate, weights
        steps, periods = stock.steps, len(weights)
        self.period = period = steps.period or 0
        mean = stock.demand_rate * cycle
        deviation = math.sqrt(steps.rate * cycle * steps.chances @ steps.sizes**2.0)
        # An S that is more than all the cycles' demand above the cheapest position cannot be best.
        cheapest = int(self._costs(np.arange(stock.first, stock.last + 1)).argmin())
        self._rows = cheapest + math.ceil((_CYCLES + 2) * mean + 4 * deviation) + 4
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

    def g(self, T: Floats) -> Floats:
        """By S and period. Demand past the table's width leads to the cheapest place it can."""
        width, costs = self._demand.shape[1], self._by_position - self.least
        used, scale = width + self._rows, 1 / T[:, None]
        means = convolved(np.exp(-scale * costs[:used]), self._demand, used)[:, width:]
        beyond = np.maximum(1 - self._demand.sum(axis=1, keepdims=True), 0)
        means += beyond * np.exp(-scale * np.minimum.accumulate(costs)[: self._rows])
        from_here_up = np.minimum.accumulate(costs[::-1])[::-1][used - width : used][::-1]
        means[:, -1] = (self._demand * np.exp(-scale * from_here_up)).sum(axis=1) + beyond[:, 0]
        table = self.least - T[:, None] * np.log(np.minimum(means + _NOISE, 1))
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
        early = self._demand[:-1] @ below
        beyond = (1 - self._demand[:-1].sum(axis=1)) * max(gain - self.least, 0)
        late = self.most_saved(gain)
        if start < self._stock.first + self._rows:  # it only counts while it is above the dear ones
            cheap = self._positions[self._by_position < gain]
            if len(cheap) and cheap[0] > self._positions[0] and start - cheap[0] < width:
                beyond = 0
                late *= float(self._demand[-1, : max(start - cheap[0] + 1, 0)].sum())
        return float(self._weights[:-1] @ (early + beyond) + self._weights[-1] * late)

    def gain(self, g: Floats, fixed: float, T: Floats) -> tuple[float, float]:
        """Its least cost per period, from below, and the length of that cycle.

        That is the gain at which the best cycle has no excess cost (Dinkelbach's method).
        """

        def excess_at(gain: float) -> tuple[float, float]:
            g[:, -1] = gain - min(self.most_saved(gain), 1e100)  # for all later periods
            total, length = cheapest_survival(g, gain, self._weights, T)
            return fixed + total, length

        weights = self._weights[:-1]
        gain = float(((fixed + (g[:, :-1] * weights).cumsum(axis=1)) / weights.cumsum()).min())
        excess, length = excess_at(gain)
        for _ in range(_NEWTON_STEPS):
            if excess >= -1e-9 * abs(gain):
                break
            gain += max(excess / length, -0.5 * abs(gain - self.least) - 1e-9)
            excess, length = excess_at(gain)
        return gain + min(excess, 0), length  # a cycle lasts at least one period


def entropy_bound(
    stocks: Sequence[Stock], major_cost: float, cycle: float, rate: float, start: State
) -> SharedBound:
    """Of the long-run cost, or with a `rate` of the discounted cost from `start`."""
    period, budget = stocks[0].period or 0, Budget(ENTROPY_WORK)
    budget.spend(periods := math.ceil(_CYCLES * cycle / period) + 3, "the bound")
    n = np.arange(periods)
    weights = np.exp(-rate * period * n)
    numbers: dict[ItemData, int] = {}  # identical items are solved once
    kinds = [numbers.setdefault(replace(x.item, name=None), len(numbers)) for x in stocks]
    items = [
        _Item(stocks[kinds.index(kind)].discounted(rate), rate, weights, cycle, budget)
        for kind in numbers.values()
    ]
    copies = np.bincount(kinds)
    holding = np.array([stock.item.holding_cost * stock.demand_rate for stock in stocks])
    first_shares = np.bincount(kinds, holding / holding.sum()) / copies

    @cache
    def tried(point: tuple[int, int]) -> tuple[float, Floats, Floats]:
        """T starts at half of A per period, and moves by factors of √2."""
        progress.report("pricing the entropy")
        T = major_cost * period / cycle * 2 ** (point[0] / 2 - 1)
        in_cycles = (np.maximum(n, 1) * period / cycle).clip(0.2, 2)  # when most orders come
        return _shared_out(
            items, copies, first_shares, major_cost, T * in_cycles ** _POWERS[point[1]]
        )

    best = descend((0, _POWERS.index(0)), _neighbours, lambda point: -tried(point)[0])
    gain, gains, shares = tried(best)
    if rate:  # the first order can be put off, which saves at most A
        saved = sum(items[k].saved_from(x, gains[k]) for k, x in zip(kinds, start, strict=True))
        cost = gain / period / interest(rate, period) - min(saved, major_cost)
        cost += later_purchases(stocks, rate, start)
    else:
        cost = gain / period + math.fsum(x.item.unit_cost * x.demand_rate for x in stocks)
    return SharedBound(cost, shares[kinds], np.zeros(len(stocks)))


def _shared_out(
    items: Sequence[_Item], copies: Ints, shares: Floats, major_cost: float, T: Floats
) -> tuple[float, Floats, Floats]:
    """The best sum of gains that was met, with the gains and the shares.

    At the best shares all cycles are equally long, so an item with a short one gets more. The
    steps are cut short, since a length in whole periods jumps.
    """
    tables, found = [item.g(T) for item in items], []
    for _ in range(_ROUNDS):
        parts = zip(items, tables, shares, strict=True)
        gains, lengths = np.transpose([item.gain(g, x * major_cost, x * T) for item, g, x in parts])
        found.append((float(copies @ gains), gains, shares))
        shares = shares * (lengths.mean() / lengths).clip(0.7, 1.4) ** 1.3
        shares /= copies @ shares
    return max(found, key=lambda entry: entry[0])


def _neighbours(point: tuple[int, int]) -> list[tuple[int, int]]:
    near = [(point[0] + x, point[1] + y) for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))]
    return [(x, y) for x, y in near if abs(x) < 30 and 0 <= y < len(_POWERS)]
