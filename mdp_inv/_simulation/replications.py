"""Independent replications of a plan, advanced together."""

from typing import NamedTuple

import numpy as np

from .._kernels import simulator
from .._model import progress
from .._model.arrays import Floats
from .._model.distribution import support
from .._model.machine import require_memory, thread_count
from .plan import Plan

COUNT = 64
_WORK_PER_CALL = 2**16  # for each stream; a call then returns in time to answer Ctrl-C
_WARM_UP_CYCLES = 16


class Totals(NamedTuple):
    """What each replication has counted over a stretch of time."""

    time: float
    by_item: Floats  # replication, item, tally
    orders: Floats

    def tally(self, name: str) -> Floats:
        return self.by_item[:, :, simulator.TALLIES.index(name)]

    def plus(self, other: "Totals") -> "Totals":
        return Totals(
            self.time + other.time, self.by_item + other.by_item, self.orders + other.orders
        )


class Replications:
    def __init__(self, plan: Plan, seed: int, start: list[int] | None) -> None:
        self.plan = plan
        own_seed, *stream_seeds = np.random.SeedSequence(seed).spawn(COUNT + 1)
        self._random = np.random.default_rng(own_seed)
        self._clocks = np.zeros(COUNT)
        self._lead_times = np.array([item.lead_time for item in plan.items])
        self._start = start
        under_way = sum(
            item.lead_time * min(item.demand.rate, item.demand.mean / (rule.S - rule.c))
            for item, rule in zip(plan.items, plan.rules, strict=True)
        )
        require_memory(
            COUNT * (48 * under_way + 512 * len(plan.items)), "simulating the orders under way"
        )

        # Random starts keep the replications out of step, which would bias them all alike.
        lows, highs = np.transpose([(rule.c + 1, rule.S + 1) for rule in plan.rules])
        positions = self._random.integers(lows, highs, (COUNT, len(lows)))
        if start is not None:
            positions[:] = start
        laws = [support(item.demand.sizes) for item in plan.items]
        rates = [item.demand.rate for item in plan.items]
        customers = simulator.alias_table(
            np.concatenate(
                [rate * chances for rate, (_, chances) in zip(rates, laws, strict=True)]
            ),
            np.repeat(np.arange(len(laws)), [len(sizes) for sizes, _ in laws]),
            np.concatenate([sizes for sizes, _ in laws]),
        )
        self._streams = simulator.Streams(
            [np.random.SFC64(stream_seed) for stream_seed in stream_seeds],
            np.array([(*rule, False) for rule in plan.rules], simulator.RULE),
            positions,
            customers,
            sum(rates),
            customers[:0],
            0.0,
            plan.opportunity_rate,
            plan.phases,
            0,
        )
        self._streams.reset_supply(np.tile(self._lead_times, (COUNT, 1)))

    @property
    def demands(self) -> int:
        return int(self._streams.totals()[2].sum())

    def settling_time(self) -> float:
        """The least time to run before counting."""
        surplus = [
            max(position - rule.S, 0) / rate
            for position, rule, rate in zip(
                self._start or [], self.plan.rules, self.plan.demand_rates(), strict=False
            )
        ]
        cycles = _WARM_UP_CYCLES * self.plan.slowest_cycle()
        return float(self._lead_times.max()) + 2 * max(surplus, default=0.0) + cycles

    def warm_up(self, time: float) -> None:
        """Run uncounted for at least this long, and end at a random point of the order cycle."""
        spread = _WARM_UP_CYCLES * self.plan.slowest_cycle()
        self._advance(time + spread * self._random.random(COUNT), "warming up")

    def record(self, time: float) -> Totals:
        tallies, orders, _ = self._streams.totals()
        self._advance(np.full(COUNT, time), "simulating")
        new_tallies, new_orders, _ = self._streams.totals()
        return Totals(time, new_tallies - tallies, new_orders - orders)

    def _advance(self, spans: Floats, step: str) -> None:
        until = self._clocks + spans
        while (self._clocks < until).any():
            self._clocks = self._streams.advance(until, _WORK_PER_CALL, thread_count())
            progress.report(step, 1 - float((until - self._clocks).sum() / spans.sum()))
