"""Runs of a serial system, with each stage's stock and what is in transit."""

from collections import deque
from typing import Any

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._model.states import State
from mdp_inv._simulation.lanes import LANES, Lanes
from mdp_inv._simulation.rare_events import Stake, stake_of
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory

from .policies import EchelonLevels, EchelonRQ
from .system import Serial


def require_transit(periods: int, start: State | None) -> None:
    if start is not None:
        raise InputError("a system of several stages takes no start")
    require_memory(16 * LANES * periods, "simulating the stock in transit")


class Stages(Lanes):
    def __init__(
        self, system: Serial, policy: EchelonLevels | EchelonRQ, seed: int, start: State | None
    ) -> None:
        require_transit(sum(system.lead_times), start)
        self._system, count = system, len(system.lead_times)
        self._batches = policy.Q if isinstance(policy, EchelonRQ) else (0,) * count
        self._tops = (
            np.add(policy.R, policy.Q) if isinstance(policy, EchelonRQ) else np.array(policy)
        )
        # It starts with all its stock at stage 1, which takes this long to sell.
        slack = (np.ptp(self._tops) + self._batches[-1]) / system.demand.mean
        super().__init__(seed, ("1",), 1, 1 + (sum(system.lead_times) + slack) / 4)
        self._returns = isinstance(system.demand, Normal)
        depths = self._batches[-1] * self.random.random(LANES)
        self._stock = np.zeros((count, LANES))
        self._stock[0] = self._tops[-1] - (depths if self._returns else np.floor(depths))
        self._transit = [deque([np.zeros(LANES)] * lead) for lead in system.lead_times]
        self._positions = np.tile(self._stock[0], (count, 1))

    def stakes(self) -> list[Stake]:
        system = self._system
        holding, duration = max(system.holding_costs), sum(system.lead_times) + 1
        return [stake_of(system.demand, 1, duration, holding, system.backorder_cost)]

    def step(self) -> dict[str, Any]:
        system, stock, ordered = self._system, self._stock, None
        for stage in reversed(range(len(stock))):
            units = self._tops[stage] - self._positions[stage]
            if batch := self._batches[stage]:
                units = batch * np.floor(units / batch)
            units = units if self._returns else np.maximum(units, 0)
            if ordered is None:
                ordered = units > 0
            else:
                units = np.minimum(units, stock[stage + 1])
                stock[stage + 1] -= units
            self._positions[stage] += units
            self._transit[stage].append(units)
            stock[stage] += self._transit[stage].popleft()
        owed, demanded = np.maximum(-stock[0], 0), self.demand_in(system.demand, 1)
        stock[0] -= demanded
        self._positions -= demanded
        held, backorders = np.maximum(stock, 0), np.maximum(-stock[0], 0)
        return {
            "holding_cost": system.holding_costs @ held,
            "backorder_cost": system.backorder_cost * backorders,
            "demanded": demanded,
            "short": backorders - owed,
            "ready": stock[0] > 0,
            "deliveries": np.ones(LANES),
            "in_time": stock[0] >= 0,
            "on_hand": held.sum(axis=0),
            "backorders": backorders,
            "orders": ordered,
        }
