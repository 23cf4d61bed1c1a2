"""A period of the horizon, for Q-values and regret. A state is a period and a stock."""

import math
from typing import Any

import numpy as np

from mdp_inv._kernels.lots import walk
from mdp_inv._model.dynamics import Dynamics, Orders, Rows, Values, Visits
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.lots.data import LotData
from mdp_inv._systems.lots.policies import LotPolicy, Plan, planned, rules_of

from .known import snapped
from .laws import laws_of, require_reach
from .passes import by_period, stocks_of
from .scarf import period_costs


class LotDynamics(Dynamics):
    fields, choices, time = ("period", "stock"), ("order",), 0

    def __init__(self, system: LotData, policy: LotPolicy, rate: float) -> None:
        self._system, self._policy, self._kept = system, policy, math.exp(-rate)
        self.whole = system._random
        self._demands: Any = (
            laws_of(system.demands) if self.whole else np.array(system.demands, float)
        )

    def ahead(self, states: Rows, orders: Rows, values: Values) -> Floats:
        found, allowed = np.full(len(states), np.inf), np.flatnonzero(orders[:, 0] >= 0)
        parts, ends = [], []
        for period, members in by_period(states[allowed, 0]):
            progress.report("following the states", period / len(self._demands))
            rows = allowed[members]
            stocks, places = np.unique(states[rows, 1] + orders[rows, 0], return_inverse=True)
            costs, left, chances = (self._random if self.whole else self._known)(period, stocks)
            goes_on = (costs < np.inf) & (period + 1 < len(self._demands))
            distinct = np.unique(left[goes_on])
            ends.append(np.column_stack([np.full(len(distinct), period + 1), distinct]))
            columns = distinct.searchsorted(left[goes_on]).astype(np.int32)
            parts.append((rows, places, costs, goes_on, columns, chances))
        counts = np.cumsum([0, *map(len, ends)])
        later = values(np.vstack(ends)) if counts[-1] else np.zeros(0)
        for (rows, places, costs, goes_on, columns, chances), x in zip(parts, counts, strict=False):
            costs[goes_on] += self._kept * (later[x:][columns] @ chances)
            found[rows] = costs[places] + self._system.order_cost * (orders[rows, 0] > 0)
        return found

    def _random(self, period: int, stocks: Rows) -> tuple[Floats, Rows, Floats]:
        """The period's cost from each stock, the stocks that it may leave, and their chances."""
        law, system = self._demands[period], self._system
        points = len(stocks) * len(law.probabilities)
        require_memory(40 * points, f"a period with {count_text(points)} outcomes")
        costs = period_costs(law, stocks, system.holding_cost, system.backorder_cost or 0)
        return costs, stocks[:, None] - law.values, law.probabilities

    def _known(self, period: int, stocks: Rows) -> tuple[Floats, Rows, Floats]:
        system, left = self._system, self._snapped(period + 1, stocks - self._demands[period])
        owed = np.inf if system.backorder_cost is None else -system.backorder_cost * left
        return np.where(left < 0, owed, system.holding_cost * left), left[:, None], np.ones(1)

    def _snapped(self, period: int, stocks: Rows) -> Floats:
        return snapped(self._system, np.append(0, self._demands[period:].cumsum()), stocks)

    def visits(self, orders_at: Orders, start: State) -> Visits:
        system = self._system
        if self.whole:
            laws = [
                x for x, *_ in stocks_of(self._demands, rules_of(system, self._policy), start[1])
            ]
            periods = np.repeat(np.arange(len(laws)), [len(x.probabilities) for x in laws])
            stocks = np.concatenate([x.values for x in laws])
            chances = np.concatenate([x.probabilities for x in laws])
            states, chances = np.column_stack([periods, stocks])[chances > 0], chances[chances > 0]
            return Visits(states, orders_at(states), chances * self._kept ** states[:, 0])
        policy = planned(system, self._policy, (0, start[1]))
        require_reach(len(policy), len(policy) / 2, "Take fewer periods.")  # each is planned anew
        rules, periods = np.reshape(policy, (len(policy), -1)).astype(float), np.arange(len(policy))
        before, after, _ = walk(self._demands, rules, start[1], system._rounding)
        orders = rules if isinstance(policy, Plan) else (after - before)[:, None]
        states = np.column_stack([periods, list(map(self._snapped, periods.tolist(), before))])
        return Visits(states, orders, np.power(self._kept, periods))
