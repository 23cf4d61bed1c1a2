"""Runs of a serial system, with each stage's stock and what is in transit."""

import math
from abc import abstractmethod
from collections import deque
from typing import Any

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._model.discounting import Discounting, Total
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates
from mdp_inv._simulation.lanes import LANES, Lanes
from mdp_inv._simulation.rare_events import Stake, stake_of
from mdp_inv._simulation.run import require_events
from mdp_inv._simulation.totals import REPLICATIONS, Totals
from mdp_inv._support import progress
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.machine import require_memory

from .orders import Layout, SerialPolicy, decider, resting_state
from .policies import EchelonLevels, EchelonRQ
from .system import Serial

_LEFT_OUT = 5e-6  # of a discounted cost, past the horizon; far below any interval
_DRIFT = 0.1  # of the demand; a settled position, averaged over the lanes, moves far less


def require_transit(periods: int, start: State | None) -> None:
    if start is not None:
        raise InputError("a system of several stages takes no start")
    require_memory(16 * LANES * periods, "simulating the stock in transit")


class Stages(Lanes):
    """It starts empty. Its start is forgotten once about `slack` units are sold."""

    def __init__(self, system: Serial, slack: float, seed: int) -> None:
        require_transit(sum(system.lead_times), None)
        super().__init__(
            seed, ("1",), 1, 1 + (sum(system.lead_times) + slack / system.demand.mean) / 4
        )
        self._system = system
        self.places = [f"stage {x + 1}" for x in range(len(system.lead_times))]
        self._stock, self._positions = np.zeros((2, len(system.lead_times), LANES))
        self._transit = [deque([np.zeros(LANES)] * lead) for lead in system.lead_times]

    @abstractmethod
    def _wanted(self) -> Any:
        """A row of units for each stage."""

    def stakes(self) -> list[Stake]:
        system = self._system
        holding, duration = max(system.holding_costs), sum(system.lead_times) + 1
        return [stake_of(system.demand, 1, duration, holding, system.backorder_cost)]

    def watch(self) -> Any:
        demanded = self.step()["demanded"][0]
        return self._positions[:, 0] + demanded, self._stock[:, 0].copy()

    def step(self) -> dict[str, Any]:
        system, stock, ordered, wanted = self._system, self._stock, None, self._wanted()
        for stage in reversed(range(len(stock))):
            units = wanted[stage]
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


class LevelStages(Stages):
    def __init__(self, system: Serial, policy: EchelonLevels | EchelonRQ, seed: int) -> None:
        self._batches = policy.Q if isinstance(policy, EchelonRQ) else ()
        self._tops = (
            np.add(policy.R, policy.Q) if isinstance(policy, EchelonRQ) else np.array(policy)
        )
        # It starts with all its stock at stage 1.
        largest = max(self._batches, default=0)
        super().__init__(system, np.ptp(self._tops) + largest, seed)
        self._returns = isinstance(system.demand, Normal)
        depths = largest * self.random.random(LANES)
        self._stock[0] = self._tops[-1] - (depths if self._returns else np.floor(depths))
        self._positions[:] = self._stock[0]

    def _wanted(self) -> Any:
        units = self._tops[:, None] - self._positions
        if self._batches:
            batches = np.array(self._batches)[:, None]
            units = batches * np.floor(units / batches)
        return units if self._returns else np.maximum(units, 0)


class RuleStages(Stages):
    """Any policy in whole units, asked by the state."""

    def __init__(self, system: Serial, rule: SerialPolicy, seed: int, start: State | None) -> None:
        layout, home = Layout(system), start or resting_state(system, rule)
        self._decide = decider(system, rule)
        first = int(self._decide(np.array([home])).max())
        super().__init__(system, 1 + first + sum(map(abs, home)), seed)
        for stage, (low, end) in enumerate(zip(layout.firsts, layout.ends, strict=True)):
            self._stock[stage], self._positions[stage] = home[low], sum(home[:end])
            for place, units in enumerate(home[low + 1 : end], 1):
                self._transit[stage][place] = np.full(LANES, units)

    def _wanted(self) -> Any:
        fields = [self._positions[0]]
        for stock, transit in zip(self._stock[1:], self._transit[1:], strict=True):
            due, *later = transit or [0]
            fields += [stock + due, *later]
        return self._decide(np.column_stack(fields).astype(np.int64)).T

    def charged(self) -> Any:
        """One period's cost, in which that of stage 1's position counts at once."""
        self.step()
        system = self._system
        later = sum(self.demand_in(system.demand, 1) for _ in range(system.lead_times[0]))
        level = self._positions[0] - later
        stocks = np.vstack([np.maximum(level, 0), self._stock[1:]])
        return system.holding_costs @ stocks + system.backorder_cost * np.maximum(-level, 0)

    def record(self, time: float) -> Totals:
        before = self._positions.mean(axis=1)
        totals = super().record(time)
        self._drift = (self._positions.mean(axis=1) - before) / self._system.demand.mean
        self._recorded = totals.time
        return totals

    def estimate(self, totals: Totals) -> Estimates:
        stage = int(np.abs(self._drift).argmax())
        if abs(self._drift[stage]) > _DRIFT * max(self._recorded, self.settling_time()):
            way = "more" if self._drift[stage] > 0 else "less"
            raise TooLargeError(
                f"the rule's states do not end: stage {stage + 1} orders {way} than is demanded"
            )
        return super().estimate(totals)


def simulated_total(
    system: Serial, policy: SerialPolicy, discounting: Discounting, seed: int, precision: float
) -> Total:
    """The mean of independent runs from the start, as many as the precision needs."""
    (rate, start), random = discounting, np.random.default_rng(seed)
    periods, batches, totals = math.ceil(-math.log(_LEFT_OUT) / rate), 1, list[Any]()
    while len(totals) < batches:
        progress.report("simulating the discounted cost", len(totals) / batches)
        runs = RuleStages(system, policy, int(random.integers(2**63)), start)
        require_events(
            batches * REPLICATIONS * periods * runs.event_rate, "to discount this little"
        )
        totals.append(sum(math.exp(-rate * period) * runs.charged() for period in range(periods)))
        if len(totals) == batches:
            mean = float(np.mean(totals))
            width = 1.96 * float(np.std(totals, ddof=1)) / math.sqrt(LANES * batches)
            if width > precision * mean:
                batches = math.ceil(1.2 * batches * (width / (precision * mean)) ** 2)
    return Total(mean, half_width=width + _LEFT_OUT * mean)
