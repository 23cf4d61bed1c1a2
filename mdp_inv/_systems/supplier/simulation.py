"""Replications of a retailer who is told when the supplier's run is full."""

import math
from typing import Any

import numpy as np

from mdp_inv._kernels.production_runs import run_cycles
from mdp_inv._kernels.simulator import TALLIES
from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates, estimate
from mdp_inv._simulation.lanes import drawn, units_of
from mdp_inv._simulation.path import Path, periods_in
from mdp_inv._simulation.rare_events import item_stake, widened
from mdp_inv._simulation.run import Simulator
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._simulation.totals import REPLICATIONS, Totals
from mdp_inv._support import progress

from .policies import ReorderPoints
from .system import SupplierInformation

_DRAWS_PER_CALL = 2**14  # for each replication


class ProductionRuns(Simulator):
    def __init__(
        self, system: SupplierInformation, points: ReorderPoints, seed: int, start: State | None
    ) -> None:
        self._system, self._random = system, np.random.default_rng(seed)
        self._points = np.array(points[::-1])
        self._scenario = Scenario([system.item], [Control(0, 0, 0, batch=system.Q)])
        self._levels = points[-1] + self._random.integers(1, system.Q + 1, REPLICATIONS)
        if start is not None:
            self._levels[:] = start
        demand: Any = system.item.demand
        self.cycle = system.cycle + system.Q / demand.mean
        self.event_rate = 1 if isinstance(demand, PerPeriod) else 1 + demand.rate

    def widen(self, found: Estimates, time: float) -> Estimates:
        system = self._system
        own = item_stake(system.item, 1, system.cycle + 1)
        own = own._replace(batch_cost=system.item.order_cost / system.Q)
        return widened(found, [own], REPLICATIONS * time, 1)

    def settling_time(self) -> float:
        surplus = max(self._levels.max() - self._points[0], 0) / self._system.item.demand.mean
        return float(super().settling_time() + 2 * surplus)

    def record(self, time: float) -> Totals:
        length, tallies = self._system.cycle, np.zeros((REPLICATIONS, len(TALLIES)))
        cycles, at_once = (
            math.ceil(time / length),
            math.ceil(_DRAWS_PER_CALL / length / self.event_rate),
        )
        for done in range(0, cycles, at_once):
            progress.report("simulating", done / cycles)
            shape = (REPLICATIONS, min(at_once, cycles - done), length)
            open_periods = self._open_periods(shape)
            run_cycles(
                self._levels,
                self._demands(shape),
                open_periods,
                self._points,
                self._system.Q,
                tallies,
            )
        return Totals(cycles * length, tallies[:, None], np.zeros(0))

    def path(self, duration: float | None) -> Path:
        """Each period's position after ordering, and its stock before the demand."""
        count, (length, Q) = periods_in(duration), (self._system.cycle, self._system.Q)
        shape, level, seen = (math.ceil(count / length), length), self._levels[0], []
        for open_periods, demands in zip(
            self._open_periods(shape), self._demands(shape), strict=True
        ):
            position = level
            for period, (point, units) in enumerate(zip(self._points, demands, strict=True)):
                if period < open_periods and position <= point:
                    position += ((point - position) // Q + 1) * Q
                seen.append([[position], [level]])
                position, level = position - units, level - units
            level = position
        return Path(np.arange(float(count)), np.array(seen[:count]))

    def _open_periods(self, shape: tuple[int, ...]) -> Any:
        fills = self._random.random(shape) < (*self._system.fill_up[::-1], 1)
        return fills.argmax(axis=-1) + 1

    def _demands(self, shape: tuple[int, ...]) -> Any:
        demand = self._system.item.demand
        if isinstance(demand, PerPeriod):
            self.demands += math.prod(shape)
            return drawn(self._random, demand.pmf, shape)
        customers = self._random.poisson(demand.rate, shape)
        self.demands += int(customers.sum())
        return units_of(self._random, demand.sizes, customers)

    def estimate(self, totals: Totals) -> Estimates:
        return estimate(self._scenario, totals)
