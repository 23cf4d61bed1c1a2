"""The chain from order to order, as tables for each item.

A state has each item's depth below its top, just after an order. Until the next order the items
move independently. If that order comes at time t, an item that did not trigger it moves by M(t):
its depth grows by its demand, or returns to that of S if it has fallen to c. An item that did
trigger it moves by F(t), which always leads to S. So the chain's matrix is

    K = ∫ Σᵢ Fᵢ(t) ⊗ ⊗ⱼ≠ᵢ Mⱼ(t) dt,

and b and τ, the cost and the length of a cycle, are integrals of the same form. At reviews the
integrals are sums over periods, and the unit of time is the period. The weights carry a discount.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._systems.family.common.space import review_cost_rates, trigger_rates
from mdp_inv._systems.family.common.time_grid import Accuracy, counts, grid_for, require_tables
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

_WIDEST_BY_MATRIX = 100  # of spans; past it an FFT is quicker than a product of matrices


class ItemChain:
    """One item's levels as depths: it triggers at `s`, joins at `c`, and is ordered up to `S`."""

    def __init__(self, stock: Stock, levels: CanOrder, top: int, start: int) -> None:
        self.stock, self.levels, self.top = stock, levels, top
        self.s, self.c, self.S = (top - level for level in levels)
        self.start = top - start
        self.depths = max(self.c, self.start + 1)  # only a start can be at c or below


class Moves(NamedTuple):
    """One item's tables by time. All but `demand` are by the depth that it starts from."""

    item: ItemChain
    demand: Floats  # the chance of each number of units
    waits: Floats  # the chance that it has not triggered
    joins: Floats  # that it has not, but is at or below c
    triggers: Floats  # the rate at which it triggers; at reviews, the chance
    costs: Floats  # its mean cost rate, counted only if it has not triggered

    def at(self, times: Ints | slice) -> "Moves":
        return Moves(self.item, *(table[times] for table in self[1:]))


class Quadrature(NamedTuple):
    """The integrals over t, as sums with these weights."""

    times: Floats
    weights: Floats
    moves: Sequence[Moves]

    def at(self, times: Ints | slice) -> "Quadrature":
        moves = [tables.at(times) for tables in self.moves]
        return Quadrature(self.times[times], self.weights[times], moves)


class Cycle(NamedTuple):
    """The integrands of τ, b and the row sums of K, by time and state."""

    length: Floats
    cost: Floats
    order: Floats


class OrderChain:
    """`tops` are the S, unless a state above them is of interest; `start` is such a state."""

    def __init__(
        self,
        stocks: Sequence[Stock],
        levels: FamilyLevels,
        major_cost: float,
        rate: float = 0.0,
        start: State | None = None,
    ) -> None:
        starts = start or [member.S for member in levels]
        self.items = [
            ItemChain(stock.discounted(rate), member, max(member.S, position), position)
            for stock, member, position in zip(stocks, levels, starts, strict=True)
        ]
        self.major_cost, self.rate = major_cost, rate
        self.period = stocks[0].period
        self.at_reviews = self.period is not None
        # The law from one start needs a far higher rank than v, and then gains little on it.
        self.by_values_alone = bool(rate) and not self.at_reviews
        self.time_unit = self.period or 1.0
        self.interest = self.time_unit * self.items[0].stock.steps.interest  # at reviews, 1 − γ

    def quadrature(self, accuracy: Accuracy) -> Quadrature:
        spans = [item.s for item in self.items]
        times, weights = grid_for([item.stock.steps for item in self.items], spans, accuracy)
        require_tables(len(times), 3 * sum(spans))
        moves = [self._moves(item, times) for item in self.items]
        return Quadrature(times, weights / self.time_unit, moves)

    def cycle(self, quadrature: Quadrature, states: Ints) -> Cycle:
        """From each of these states, which have a row each."""
        none = np.repeat(quadrature.weights[:, None], len(states), axis=1)  # has triggered
        cost, order = np.zeros((2, *none.shape))
        for moves, depths in zip(quadrature.moves, states.T, strict=True):
            waits, triggers = moves.waits[:, depths], moves.triggers[:, depths]
            cost = cost * waits + none * moves.costs[:, depths]
            order = order * waits + (none + self.at_reviews * order) * triggers
            none = none * waits
        return Cycle(none, cost, order)

    def _moves(self, item: ItemChain, times: Floats) -> Moves:
        steps = item.stock.steps
        demand = before = counts(steps, times, item.s)
        at_most = demand.cumsum(axis=1)
        waits, joins = at_most[:, ::-1], at_most[:, ::-1].copy()
        joins[:, : item.c] -= at_most[:, item.c - 1 :: -1]
        if self.at_reviews:  # it triggers from where it was a period before
            before = np.vstack([np.zeros(item.s), demand[:-1]])
        reaching_s = self.time_unit * steps.rate * steps.reaching(np.arange(item.s, 0, -1))
        costs = _mean_after(demand, self._cost_rates(item))
        if self.at_reviews:  # several items may trigger one order, so a cycle pays A at its start
            costs[0] += self.major_cost / len(self.items)
        return Moves(item, demand, waits, joins, _mean_after(before, reaching_s), costs)

    def _cost_rates(self, item: ItemChain) -> Floats:
        """By depth, with the order costs charged as soon as they are certain."""
        positions = item.top - np.arange(item.s)
        rates = self.time_unit * review_cost_rates(item.stock, item.levels.c, positions, self.rate)
        if self.at_reviews:
            return rates
        return rates + self.major_cost * trigger_rates(item.stock.steps, item.s)


def _mean_after(demand: Floats, by_depth: Floats) -> Floats:
    """E f(d + D) by time and depth d, where f is 0 past the last depth."""
    span = len(by_depth)
    if span > _WIDEST_BY_MATRIX:
        return convolved(demand, by_depth[::-1], span)[:, ::-1]
    return demand @ sliding_window_view(np.append(by_depth, np.zeros(span - 1)), span).T.copy()
