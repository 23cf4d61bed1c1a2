"""Runs of one warehouse and its retailers, in which no stock is taken back."""

from collections import deque
from typing import Any

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._simulation.lanes import LANES, Lanes
from mdp_inv._simulation.rare_events import Stake, stake_of
from mdp_inv._systems.serial.policies import EchelonLevels
from mdp_inv._systems.serial.simulation import require_transit

from .policies import Ranking
from .system import OneWarehouse


class Shipments(Lanes):
    def __init__(
        self, system: OneWarehouse, policy: EchelonLevels, seed: int, start: State | None
    ) -> None:
        require_transit(sum(system.lead_times) + system.warehouse_lead_time, start)
        self._system, self._tops, self._echelon = system, np.array(policy[:-1], float), policy[-1]
        self._ranking, slowest = Ranking(system, policy), min(own.mean for own in system.demands)
        names = tuple(str(index + 1) for index in range(len(self._tops)))
        super().__init__(
            seed,
            names,
            1,
            1 + (max(system.lead_times) + system.warehouse_lead_time + 1 / slowest) / 4,
            by_item=True,
        )
        self.places = [*names, "warehouse"]
        self._positions = np.tile(self._ranking.lows, (LANES, 1))
        self._stock, self._held = self._positions.copy(), np.zeros(LANES)
        self._echelons = self._positions.sum(axis=1)
        self._supply = deque([np.zeros(LANES)] * system.warehouse_lead_time)
        self._transit = [deque([np.zeros(LANES)] * lead) for lead in system.lead_times]

    def stakes(self) -> list[Stake]:
        system = self._system
        return [
            stake_of(demand, 1, system.warehouse_lead_time + lead + 1, holding, backorder)
            for demand, lead, holding, backorder in zip(
                system.demands,
                system.lead_times,
                system.holding_costs,
                system.backorder_costs,
                strict=True,
            )
        ]

    def watch(self) -> Any:
        demanded = self.step()["demanded"][0]
        return [*self._positions[0] + demanded, self._echelon], [*self._stock[0], self._held[0]]

    def step(self) -> dict[str, Any]:
        system, stock, positions = self._system, self._stock, self._positions
        self._supply.append(self._echelon - self._echelons)
        self._held += self._supply.popleft()
        raised = np.maximum(self._tops, positions)
        if (scarce := (raised - positions).sum(axis=1) > self._held).any():
            raised[scarce] = self._ranking.allocation(
                positions[scarce], np.maximum(self._held[scarce], 0)
            )
        sent = raised - positions
        self._held -= sent.sum(axis=1)
        for index, transit in enumerate(self._transit):
            transit.append(sent[:, index])
            stock[:, index] += transit.popleft()
        owed = np.maximum(-stock, 0)
        demanded = np.column_stack([self.demand_in(own, 1) for own in system.demands])
        stock -= demanded
        self._positions, self._echelons = raised - demanded, self._echelon - demanded.sum(axis=1)
        held, backorders = np.maximum(stock, 0), np.maximum(-stock, 0)
        holding = held * system.holding_costs
        holding[:, 0] += system.warehouse_holding_cost * self._held
        return {
            "holding_cost": holding,
            "backorder_cost": backorders * system.backorder_costs,
            "demanded": demanded,
            "short": backorders - owed,
            "ready": stock > 0,
            "deliveries": np.ones(stock.shape),
            "in_time": stock >= 0,
            "on_hand": held,
            "backorders": backorders,
            "orders": sent > 1e-9,
        }
