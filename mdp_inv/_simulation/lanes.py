"""A simulator that goes period by period, with thousands of runs side by side in arrays."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import Distribution, support
from mdp_inv._model.results import COST_PARTS
from mdp_inv._support import progress
from mdp_inv._support.arrays import Ints

from .estimates import Estimates, intervals, measure_ratios
from .path import Path, by_period
from .rare_events import Stake, widened
from .run import Simulator
from .totals import REPLICATIONS, Totals

_PER_REPLICATION = 16
_MOST_SKIPPED = 500  # periods before a path, which need only hide an odd start
LANES = REPLICATIONS * _PER_REPLICATION
# What a step may report, with a row for each lane. What it leaves out is 0.
_AMOUNTS = (
    *COST_PARTS,
    "demanded",
    "short",
    "ready",
    "deliveries",
    "in_time",
    "on_hand",
    "backorders",
    "orders",
)
_TIMES = {"ready": "ready_time", "on_hand": "on_hand_time", "backorders": "backorder_time"}


class Lanes(Simulator):
    """A step lasts `period`. Its costs, demands and orders are totals, and the rest are means."""

    places: Sequence[str] = ()  # of a path, if they are not the items

    def __init__(
        self, seed: int, names: tuple[str, ...], period: float, cycle: float, by_item: bool = False
    ) -> None:
        self.random = np.random.default_rng(seed)
        self._names, self._by_item, self.period, self.cycle = names, by_item, period, cycle
        self.event_rate = 8 * _PER_REPLICATION * len(names) / period

    @abstractmethod
    def step(self) -> Mapping[str, Any]: ...

    @abstractmethod
    def stakes(self) -> Sequence[Stake]: ...

    def watch(self) -> Any:
        """One step. Returns the first lane's positions after ordering, and its net stocks."""
        raise NotImplementedError

    def path(self, duration: float | None) -> Path:
        self.warm_up(min(self.settling_time(), _MOST_SKIPPED * self.period))
        return by_period(self.watch, duration, self.period, self.places)

    def widen(self, found: Estimates, time: float) -> Estimates:
        return widened(found, self.stakes(), LANES * time, LANES * time / self.period)

    def record(self, time: float) -> Totals:
        steps, sums = (
            math.ceil(time / self.period),
            np.zeros((len(_AMOUNTS), LANES, len(self._names))),
        )
        for done in range(steps):
            if not done % 8:
                progress.report("simulating", done / steps)
            for name, amounts in self.step().items():
                sums[_AMOUNTS.index(name)] += np.reshape(amounts, (LANES, -1))
        self.demands += steps * LANES * len(self._names)
        means = sums.reshape(len(_AMOUNTS), REPLICATIONS, _PER_REPLICATION, -1).mean(axis=2)
        return Totals(steps * self.period, means, np.zeros(0))

    def estimate(self, totals: Totals) -> Estimates:
        own, time = dict(zip(_AMOUNTS, totals.by_item, strict=True)), np.array(totals.time)
        parts = {part: own[part].sum(axis=1) for part in COST_PARTS}
        own |= {tally: self.period * own[mean] for mean, tally in _TIMES.items()}
        own["triggers"] = own["orders"]
        ratios = measure_ratios(parts, own["orders"].sum(axis=1), own.__getitem__, time)
        return intervals(self._names, self._by_item, ratios)

    def demand_in(self, demand: CompoundPoisson | PerPeriod | Normal, spans: Any) -> Any:
        """For each lane. A law per period gives that of one period, whatever the span."""
        if isinstance(demand, Normal):
            return self.random.normal(demand.mean * spans, np.sqrt(demand.variance * spans), LANES)
        if isinstance(demand, PerPeriod):
            return drawn(self.random, demand.pmf, LANES)
        customers = self.random.poisson(demand.rate * spans, LANES)
        return (
            customers if demand.sizes.last == 1 else units_of(self.random, demand.sizes, customers)
        )


def drawn(random: np.random.Generator, law: Distribution, shape: int | tuple[int, ...]) -> Ints:
    values, chances = support(law)
    return values[chances.cumsum()[:-1].searchsorted(random.random(shape), side="right")]


def units_of(random: np.random.Generator, sizes: Distribution, customers: Any) -> Ints:
    """The demand of each of these numbers of customers."""
    so_far = np.append(0, drawn(random, sizes, int(customers.sum())).cumsum())
    return np.diff(so_far[customers.cumsum()], prepend=0).reshape(customers.shape)
