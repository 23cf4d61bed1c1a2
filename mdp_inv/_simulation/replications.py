"""Independent replications of a plan, advanced together."""

import math
from functools import reduce
from typing import Any

import numpy as np

from mdp_inv._kernels import alias, simulator
from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.lead_time import RandomLeadTime, overtakes, quantiles
from mdp_inv._model.order_table import OrderTable
from mdp_inv._model.systems import Item
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory, thread_count

from .estimates import Estimates, estimate
from .plan import Plan
from .totals import COUNTS, REPLICATIONS, Totals

_WORK_PER_CALL = 2**16  # for each stream; a call then returns in time to answer Ctrl-C
_LEAD_TIMES_PER_CALL = 2**11
_WORTH_THREADS = 10**5  # events
_WARM_UP_CYCLES = 16


class Replications:
    def __init__(self, plan: Plan, seed: int, start: list[int] | None) -> None:
        self.plan, self._start = plan, start
        own_seed, *stream_seeds = np.random.SeedSequence(seed).spawn(REPLICATIONS + 1)
        self._random = np.random.default_rng(own_seed)
        self._clocks, self.event_rate = np.zeros(REPLICATIONS), plan.event_rate()
        self.cycle = plan.slowest_cycle()
        self._overtaking = any(overtakes(item.lead_time) for item in plan.items)
        if self._overtaking and plan.family:
            raise InputError("lead times with overtaking=True can be simulated for one item only")
        longest = self._lead_times(np.full((1, len(plan.items)), 1 - 1e-6))
        self._longest_lead_time = float(longest.max())
        require_memory(
            REPLICATIONS
            * (48 * float(longest.sum()) * _most_order_rate(plan) + 512 * len(plan.items)),
            "simulating the orders under way",
        )

        # Random starts keep the replications out of step, which would bias them all alike.
        lows, highs = np.transpose([(rule.c + 1, rule.S + 1) for rule in plan.rules])
        positions = self._random.integers(lows, highs, (REPLICATIONS, len(lows)))
        if start is not None:
            positions[:] = start
        by_period = [_period_table(item) for item in plan.items]
        firsts = np.cumsum([0, *map(len, by_period)])
        rules = [
            (*rule, item.charge == "period-end", first, len(table))
            for rule, item, first, table in zip(
                plan.rules, plan.items, firsts, by_period, strict=False
            )
        ]
        self._streams = simulator.Streams(
            [np.random.SFC64(stream_seed) for stream_seed in stream_seeds],
            np.array(rules, simulator.RULE),
            positions,
            *customer_table(plan),
            np.concatenate(by_period),
            plan.period,
            plan.opportunity_rate,
            plan.phases,
            plan.order_after,
        )
        if isinstance(table := plan.policy, OrderTable):
            strides = np.array(table._choices.strides) // table._choices.itemsize
            axes = np.column_stack([table.lowest, table.highest, strides])
            levels = np.ascontiguousarray(table._levels)
            self._streams.follow_table(table._choices.ravel("K"), axes, levels)
        if plan.tariff is not None:
            self._streams.charge_by(plan.tariff)
        if plan.decider is not None:
            self._streams.decide_by(plan.decider)
        self._streams.reset_supply(self._lead_times(np.full(positions.shape, 0.5)))

    @property
    def demands(self) -> int:
        return int(self._streams.totals()[1][COUNTS.index("demands")].sum())

    def estimate(self, totals: Totals) -> Estimates:
        return estimate(self.plan, totals)

    def settling_time(self) -> float:
        """The least time to run before counting."""
        starts = zip(self._start or [], self.plan.rules, self.plan.demand_rates(), strict=False)
        surplus = max(
            (max(position - rule.S, 0) / rate for position, rule, rate in starts), default=0
        )
        return self._longest_lead_time + 2 * surplus + _WARM_UP_CYCLES * self.plan.slowest_cycle()

    def warm_up(self, time: float) -> None:
        """Run uncounted for at least this long, and end at a random point of the order cycle."""
        spread = _WARM_UP_CYCLES * self.plan.slowest_cycle()
        if self.plan.period:
            round_of_reviews = math.lcm(*(rule.every for rule in self.plan.rules))
            beat = (
                min(round_of_reviews, math.ceil(4 * spread / self.plan.period)) * self.plan.period
            )
            spread = math.ceil(spread / beat) * beat
        self._advance(time + spread * self._random.random(REPLICATIONS), "warming up")

    def record(self, time: float) -> Totals:
        constant = not any(isinstance(item.lead_time, RandomLeadTime) for item in self.plan.items)
        if constant or self._overtaking:
            return self._record(time, "simulating")
        # Orders cannot pass each other within an episode, whose lead time is one stratified draw.
        episodes = int(np.clip(time / (8 * self.plan.slowest_cycle()), 16, 2048))
        offsets = self._random.random((REPLICATIONS, len(self.plan.items)))
        parts = []
        for episode in range(episodes):
            progress.report("simulating", episode / episodes)
            lead_times = self._lead_times((episode + offsets) / episodes)
            self._streams.reset_supply(lead_times)
            self._advance(lead_times.max(axis=1))
            parts.append(self._record(time / episodes))
        return reduce(Totals.plus, parts)

    def watch(self, time: float) -> Ints:
        """Run the first replication alone. Returns its items' positions, and their stock levels."""
        self._advance(time * (np.arange(REPLICATIONS) == 0))
        return self._streams.shelves_of(0)

    def _record(self, time: float, step: str | None = None) -> Totals:
        tallies, counts = self._streams.totals()
        self._advance(np.full(REPLICATIONS, time), step)
        new_tallies, new_counts = self._streams.totals()
        return Totals(time, new_tallies - tallies, new_counts - counts)

    def _advance(self, spans: Floats, step: str | None = None) -> None:
        until = self._clocks + spans
        busy = self.plan.decider or spans.sum() * self.event_rate > _WORTH_THREADS
        threads = thread_count() if busy else 1
        while (self._clocks < until).any():
            if self._overtaking:
                shares = self._random.random((REPLICATIONS, _LEAD_TIMES_PER_CALL))
                self._streams.supply_lead_times(quantiles(self.plan.items[0].lead_time, shares))
            self._clocks = self._streams.advance(until, _WORK_PER_CALL, threads)
            if step:
                progress.report(step, 1 - float((until - self._clocks).sum() / spans.sum()))

    def _lead_times(self, shares: Floats) -> Floats:
        """Quantiles, with a column for each item."""
        pairs = zip(self.plan.items, shares.T, strict=True)
        return np.column_stack([quantiles(item.lead_time, column) for item, column in pairs])


def _most_order_rate(plan: Plan) -> float:
    if plan.period:
        return 1 / plan.period
    rates = zip(plan.rules, plan.demand_rates(), plan.customer_rates(), strict=True)
    return max(min(customers, units / (rule.S - rule.c)) for rule, units, customers in rates)


def customer_table(plan: Plan) -> tuple[Any, float]:
    """The table that draws a customer's item and size, and the customers' total rate."""
    weights, items, sizes = [np.empty(0)], [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for index, item in enumerate(plan.items):
        if not isinstance(item.demand, PerPeriod):
            values, chances = support(item.demand.sizes)
            weights.append(item.demand.rate * chances)
            items.append(np.full(len(values), index))
            sizes.append(values)
    rates = np.concatenate(weights)
    if not len(rates):
        return np.empty(0, alias.COLUMN), 0.0
    return alias.alias_table(rates, np.concatenate(items), np.concatenate(sizes)), rates.sum()


def _period_table(item: Item) -> Any:
    """The table that draws the item's demand in a period; empty if it has customers instead."""
    if not isinstance(item.demand, PerPeriod):
        return np.empty(0, alias.COLUMN)
    sizes, chances = support(item.demand.pmf)
    return alias.alias_table(chances, np.zeros_like(sizes), sizes)
