"""One item between two orders of the family.

Its state just after an order is its depth below the top, which is short of c. Until the next order
it moves on its own, so all that it does is a table by time and by the depth that it starts from.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mdp_inv._support.arrays import Floats, convolved
from mdp_inv._systems.family.analysis.reviews.on_table import review_cost_rates
from mdp_inv._systems.family.analysis.space import early_cost_rates
from mdp_inv._systems.family.analysis.time_grid import counts
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder


class Tables(NamedTuple):
    """By time, and but for `demand` by the depth at the start."""

    demand: Floats  # the chance of each number of units
    alive: Floats  # the chance that it has not triggered
    joins: Floats  # that it has not, but is at or below c
    fires: Floats  # the rate at which it triggers; at reviews, the chance


class Axis:
    """The top is S, unless values are wanted above it."""

    def __init__(
        self, stock: Stock, levels: CanOrder, major_cost: float, top: int, rate: float = 0
    ) -> None:
        self.stock, self.levels = stock, levels
        self.span, self.size, self.home = top - levels.s, top - levels.c, top - levels.S
        self._triggering = stock.steps.rate * stock.steps.reaching(np.arange(self.span, 0, -1))
        if period := stock.period:  # the unit of time is then the period
            positions = np.arange(top, levels.s, -1)
            self.cost_rates = period * review_cost_rates(stock, levels.c, positions, rate)
            self._triggering *= period
        else:
            self.cost_rates = early_cost_rates(stock, major_cost, levels, top)[::-1]

    def tables(self, times: Floats) -> Tables:
        """From each state after an order."""
        return self.tables_from(times, counts(self.stock.steps, times, self.span), slice(self.size))

    def tables_from(self, times: Floats, demand: Floats, starts: slice) -> Tables:
        at_most = demand.cumsum(axis=1)
        alive, staying = at_most[:, ::-1], np.zeros_like(at_most)
        staying[:, : self.size] = at_most[:, self.size - 1 :: -1]
        before = demand
        if period := self.stock.period:
            before = counts(self.stock.steps, times - period, self.span) * (times > 0)[:, None]
        fires = self.mean_ahead(before, self._triggering, starts)
        return Tables(demand, alive[:, starts], (alive - staying)[:, starts], fires)

    def mean_ahead(self, demand: Floats, rates: Floats, starts: slice | None = None) -> Floats:
        """The mean of rates by depth, while it is alive."""
        starts = starts or slice(self.size)
        windows = sliding_window_view(np.append(rates, np.zeros(self.span)), self.span)[starts]
        if len(windows) <= 100:
            return demand @ windows.T.copy()
        return convolved(demand, rates[::-1], self.span)[:, ::-1][:, starts]

    def spread(self, tables: Tables, starts: Floats) -> Floats:
        """The time at each depth, from weights by time and start."""
        return np.maximum(convolved(tables.demand, starts, self.span).sum(axis=0), 0)

    def carried(self, tables: Tables, laws: Floats) -> Floats:
        """By time, each law after an order that another item triggers."""
        moved = convolved(tables.demand[:, None, : self.size], laws, self.size)
        moved[:, :, self.home] += tables.joins @ laws.T
        return moved

    def expected(self, tables: Tables, values: Floats) -> Floats:
        """By time, each function's mean after such an order, from every start."""
        ahead = convolved(tables.demand[:, None, : self.size], values[:, ::-1], self.size)
        return ahead[:, :, ::-1] + tables.joins[:, None] * values[:, self.home, None]

    def drifted(self, law: Floats, rows: Floats, back: bool) -> Floats:
        """Laws, or with `back` functions, summed over all orders until it joins one."""
        step = -1 if back else 1
        return convolved(rows[:, ::step], law[self.home :], self.size)[:, ::step]

    def settled(self, tables: Tables, quiet: Floats, hazard: Floats) -> Floats:
        """Solve its own chain, given by time and start how the others wait and trigger.

        A train has these ratios better than it has the law of an item that seldom joins.
        """
        quiet, hazard = (
            np.maximum(x, 0) + 1e-14 * np.abs(x.sum(axis=1, keepdims=True)) for x in (quiet, hazard)
        )
        unopposed = quiet + hazard if self.stock.period else quiet
        masses = (hazard * tables.alive + unopposed * tables.fires).sum(axis=0)
        visits, hazard = np.eye(1, self.size, self.home)[0], (hazard / masses).T
        for depth in range(self.home, self.size):
            moves = hazard[depth] @ tables.demand[:, : self.size - depth]
            visits[depth] /= max(1 - moves[0], 1e-14)
            visits[depth + 1 :] += visits[depth] * moves[1:]
        return self.spread(tables, quiet * (visits / masses))


class Pairing:
    """An item's moves, from some laws to some functions."""

    def __init__(self, axis: Axis, laws: Floats, values: Floats) -> None:
        self._laws, self.at_home = laws, values[:, axis.home]
        by_demand = convolved(laws[:, None], values[:, ::-1], axis.size)[:, :, ::-1]
        self._by_demand = np.ascontiguousarray(np.moveaxis(by_demand, 2, 0))

    def moves(self, tables: Tables, laws: int, values: int) -> tuple[Floats, Floats, Floats]:
        """Of the first so many: by time, law and function; by time and law; by function."""
        by_demand, at_home = self._by_demand[:, :laws, :values], self.at_home[:values]
        stay = (tables.demand[:, : len(by_demand)] @ by_demand.reshape(len(by_demand), -1)).reshape(
            -1, laws, values
        )
        stay += (tables.joins @ self._laws[:laws].T)[:, :, None] * at_home
        return stay, tables.fires @ self._laws[:laws].T, at_home
