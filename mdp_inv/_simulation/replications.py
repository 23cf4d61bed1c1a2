"""Independent replications of a scenario, advanced together."""

import math
from abc import abstractmethod
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_inv._kernels import alias, simulator
from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.item import ItemData
from mdp_inv._model.lead_time import RandomLeadTime, overtakes, quantiles
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError, NeverOrderError, TooLargeError
from mdp_inv._support.machine import require_memory, thread_count

from .asking import Asking
from .estimates import Estimates, estimate
from .path import CYCLES, POINTS, Path
from .rare_events import Stake, item_stake, widened
from .run import Simulator
from .scenario import Control, Scenario
from .totals import COUNTS, REPLICATIONS, Totals

_WORK_PER_CALL = 2**16  # for each stream; a call then returns in time to answer Ctrl-C
_LEAD_TIMES_PER_CALL = 2**11
_ROUNDS_PER_CALL = 16  # of questions to a rule
_RULE_CYCLES, _FEWEST_CYCLES = 8, 3  # of the warm-up of a rule, and again of its random part
_MOST_PATH_EVENTS = 10**7
_WORTH_THREADS = 10**5  # events
_PRICES = ("holding_cost", "backorder_cost", "shortage_cost", "order_cost", "unit_cost")


class EventStreams(Simulator):
    """It drives an event kernel, which a subclass makes as `_streams` from `_generators`."""

    _streams: Any

    def __init__(self, scenario: Scenario, seed: int, count: int = REPLICATIONS) -> None:
        self.runs_each, count = scenario.lanes, count * scenario.lanes
        own_seed, *stream_seeds = np.random.SeedSequence(seed).spawn(count + 1)
        self._random = np.random.default_rng(own_seed)
        self._generators = list(map(np.random.SFC64, stream_seeds))
        self.scenario, self._clocks = scenario, np.zeros(count)
        self.cycle, self.event_rate = (
            scenario.slowest_cycle(),
            self.runs_each * scenario.event_rate(),
        )
        self._episodes = 0  # since the warm-up; each has its own draw of a random lead time

    @property
    @abstractmethod
    def stakes(self) -> list[Stake]: ...

    def estimate(self, totals: Totals) -> Estimates:
        return estimate(self.scenario, totals)

    def widen(self, found: Estimates, time: float) -> Estimates:
        lead_times = self._episodes or time * float(np.min(found.means["item_order_rate"])) or 1
        runs = REPLICATIONS * self.runs_each
        return widened(found, self.stakes, runs * time, runs * lead_times)

    def follow(self, leader: Simulator, time: float) -> None:
        if not isinstance(leader, EventStreams) or leader.runs_each != self.runs_each:
            self.warm_up(time)
            return
        self._episodes = 0
        self.advance(np.maximum(leader._clocks - self._clocks, 0), "warming up")

    def warm_up(self, time: float) -> None:
        """Run uncounted for at least this long, and end at a random point of the order cycle."""
        spread, self._episodes = self.warm_up_cycles * self.cycle, 0
        if self.scenario.period:
            round_of_reviews = math.lcm(*(control.every for control in self.scenario.controls))
            beat = (
                min(round_of_reviews, math.ceil(4 * spread / self.scenario.period))
                * self.scenario.period
            )
            spread = math.ceil(spread / beat) * beat
        self.advance(time + spread * self._random.random(len(self._clocks)), "warming up")

    def record(self, time: float, step: str | None = "simulating") -> Totals:
        tallies, counts = self._streams.totals()
        self.advance(time, step)
        new_tallies, new_counts = self._streams.totals()
        self.demands = int(new_counts[COUNTS.index("demands")].sum())
        by_item = (new_tallies - tallies).reshape(-1, self.runs_each, *tallies.shape[1:])
        counted = (new_counts - counts).reshape(len(counts), -1, self.runs_each)
        return Totals(time, by_item.mean(axis=1), counted.mean(axis=2))

    def advance(self, spans: Floats | float, step: str | None = None) -> None:
        until = self._clocks + spans
        total = float((until - self._clocks).sum())
        while (self._clocks < until).any():
            self._run_towards(until, total * self.event_rate > _WORTH_THREADS)
            if step:
                progress.report(step, 1 - float((until - self._clocks).sum()) / total)

    def path(self, duration: float | None) -> Path:
        span, settling = duration or CYCLES * self.cycle, self.settling_time()
        if (span + settling) * self.event_rate > _MOST_PATH_EVENTS:
            raise TooLargeError(f"a path may have at most {_MOST_PATH_EVENTS:,} events")
        self.warm_up(settling)
        step, seen = span / POINTS * (np.arange(len(self._clocks)) == 0), []
        for _ in range(POINTS + 1):
            self.advance(step)
            seen.append(self._streams.stock_of(0))
        return Path(np.linspace(0, span, POINTS + 1), np.array(seen))

    def _run_towards(self, until: Floats, threaded: bool) -> None:
        self._clocks = self._streams.advance(
            until, _WORK_PER_CALL, thread_count() if threaded else 1
        )


class Replications(EventStreams):
    def __init__(self, scenario: Scenario, seed: int, start: State | None) -> None:
        super().__init__(scenario, seed)
        self._start = start = start or scenario.start
        self._overtaking = any(overtakes(item.lead_time) for item in scenario.items)
        if self._overtaking and scenario.family:
            raise InputError("lead times with overtaking=True can be simulated for one item only")
        longest = self._lead_times(np.full((1, len(scenario.items)), 1 - 1e-6))
        self._longest_lead_time = float(longest.max())
        require_memory(
            len(self._clocks)
            * (48 * float(longest.sum()) * _most_order_rate(scenario) + 512 * len(scenario.items)),
            "simulating the orders under way",
        )

        # Random starts keep the replications out of step, which would bias them all alike.
        lows, highs = np.transpose(
            [(control.c + 1, control.S + 1) for control in scenario.controls]
        )
        positions = self._random.integers(lows, highs, (len(self._clocks), len(lows)))
        positions = np.where(scenario.keeps_its_phase(), highs - 1, positions)
        lost = np.array([item.lost_sales for item in scenario.items])
        positions[:, lost] = np.maximum(positions[:, lost], 0)
        if start is not None:
            positions[:] = start
        if lost.any():
            _check_lost_sales(scenario, bool((positions[:, lost] < 0).any()))
        by_period = [_period_table(item) for item in scenario.items]
        firsts = np.cumsum([0, *map(len, by_period)])
        controls = [
            (
                *control,
                _periods_charged(scenario, control, item),
                first,
                len(table),
                item.lost_sales,
            )
            for control, item, first, table in zip(
                scenario.controls, scenario.items, firsts, by_period, strict=False
            )
        ]
        self._streams = simulator.Streams(
            self._generators,
            np.array(controls, simulator.CONTROL),
            positions,
            *customer_table(scenario),
            np.concatenate(by_period),
            scenario.period,
            scenario.opportunity_rate,
            scenario.phases,
            scenario.order_after,
        )
        self._asking = scenario.rule and Asking(scenario.rule, self._streams)
        if scenario.rates is not None:
            self._streams.charge_positions(*scenario.rates)
            self._streams.even_gaps = scenario.even_gaps
        if scenario.table is not None:
            self._streams.follow_table(*scenario.table)
        if scenario.scores is not None:
            self._streams.follow_scores(*scenario.scores)
        if scenario.tariff is not None:
            self._streams.charge_by(scenario.tariff)
        if scenario.decider is not None:
            self._streams.decide_by(scenario.decider)
        self._streams.reset_supply(self._lead_times(np.full(positions.shape, 0.5)))

    def hasten(self, share: float) -> None:
        """The trial run has shown the rule's cycle, and a random end spreads out its phase."""
        self.warm_up_cycles = max(share * _RULE_CYCLES, _FEWEST_CYCLES)

    @cached_property
    def stakes(self) -> list[Stake]:
        return [_stake(self.scenario, index) for index in range(len(self.scenario.items))]

    def settling_time(self) -> float:
        starts = zip(
            self._start or [], self.scenario.controls, self.scenario.demand_rates(), strict=False
        )
        surplus = max(
            (max(position - control.S, 0) / rate for position, control, rate in starts), default=0
        )
        return self._longest_lead_time + 2 * surplus + super().settling_time()

    def record(self, time: float, step: str | None = "simulating") -> Totals:
        constant = not any(
            isinstance(item.lead_time, RandomLeadTime) for item in self.scenario.items
        )
        if constant or self._overtaking or self.scenario.rates:
            return super().record(time, step)
        # Orders cannot pass each other within an episode, whose lead time is one stratified draw.
        episodes = int(np.clip(time / (8 * self.cycle), 16, 2048))
        offsets = self._random.random((len(self._clocks), len(self.scenario.items)))
        parts = []
        self._episodes += episodes
        for episode in range(episodes):
            progress.report("simulating", episode / episodes)
            lead_times = self._lead_times((episode + offsets) / episodes)
            self._streams.reset_supply(lead_times)
            self.advance(lead_times.max(axis=1))
            parts.append(super().record(time / episodes, None))
        return reduce(Totals.plus, parts)

    def discounted_costs(self, rate: float, start: State, horizon: float) -> tuple[Floats, Totals]:
        """One new total from each replication, and what it counted once the start had worn off.

        Each keeps one lead time, which leaves no bias.
        """
        scenario = self.scenario
        prices = np.array([[getattr(item, name) for name in _PRICES] for item in scenario.items])
        self._streams.restart_discounted(np.array(start), rate, scenario.major_cost, prices)
        lead_times = self._lead_times(self._random.random((len(self._clocks), len(start))))
        self._streams.reset_supply(lead_times)
        self._clocks = np.zeros_like(self._clocks)
        longest = max(control.every for control in scenario.controls) * scenario.period
        self.advance(horizon / 2 + 1.5 * longest + lead_times.max(axis=1))
        later = super().record(horizon / 2, None)
        return self._streams.discounted_costs(), later

    def _run_towards(self, until: Floats, threaded: bool) -> None:
        if self._overtaking:
            shares = self._random.random(
                (len(self._clocks), _LEAD_TIMES_PER_CALL // self.runs_each)
            )
            self._streams.supply_lead_times(quantiles(self.scenario.items[0].lead_time, shares))
        if not self._asking:
            super()._run_towards(until, bool(threaded or self.scenario.decider))
            return
        for _ in range(_ROUNDS_PER_CALL):
            super()._run_towards(until, threaded and not self._asking.is_busy)
            if not self._asking.answer():
                break

    def _lead_times(self, shares: Floats) -> Floats:
        """Quantiles, with a column for each item."""
        pairs = zip(self.scenario.items, shares.T, strict=True)
        return np.column_stack([quantiles(item.lead_time, column) for item, column in pairs])


def _stake(scenario: Scenario, index: int) -> Stake:
    item, control, period = scenario.items[index], scenario.controls[index], scenario.period
    # Such policies can leave an item short until the others need an order.
    free = any(x is not None for x in (scenario.rule, scenario.table, scenario.decider))
    waits_for_others = scenario.order_after or (free and len(scenario.items) > 1)
    delay = control.every * period + (scenario.slowest_cycle() if waits_for_others else 0)
    own = item_stake(item, period, delay)
    assert own.sizes
    largest, lead = own.sizes.values[-1], own.lead_times.values[-1] if own.lead_times else 0
    exposed = max(own.duration, lead + delay)
    if isinstance(item.demand, PerPeriod):
        most = largest * math.ceil(exposed / period - 1e-9)
    else:
        most = math.inf if exposed else largest
    if (tariff := scenario.tariff) is not None:
        jump = float(np.ptp(tariff.fixed) + np.ptp(tariff.slopes) * tariff.lows[-1])
        own = own._replace(discount=jump) if scenario.discounts else own._replace(freight=jump)
    return own._replace(
        batch_cost=item.order_cost / control.batch if control.batch else 0,
        trigger_cost=0 if scenario.family else scenario.major_cost,
        can_run_out=free or most > control.s + 1 - item.lost_sales,
        can_hold=free or control.S > 0,
    )


def _check_lost_sales(scenario: Scenario, starts_below: bool) -> None:
    if starts_below:
        raise InputError("with lost_sales, start must not be below 0")
    if (
        scenario.rule
        or scenario.decider
        or scenario.table
        or (scenario.scores and not scenario.period)
    ):
        raise InputError(
            "in a family, this policy is for demand that waits, and takes no lost_sales"
        )
    if any(
        item.lost_sales
        and isinstance(item.lead_time, RandomLeadTime)
        and not overtakes(item.lead_time)
        for item in scenario.items
    ):
        raise InputError(
            "with lost_sales, a random lead_time is simulated only with overtaking=True"
        )
    for item, control in zip(scenario.items, scenario.controls, strict=True):
        if item.lost_sales and (
            control.c < 0
            or (
                max(x.s for x in scenario.controls) < 0
                and all(x.lost_sales for x in scenario.items)
                and not (scenario.order_after or scenario.opportunity_rate or scenario.scores)
            )
        ):
            raise NeverOrderError(
                "with lost_sales no position is below 0, so this policy never orders"
            )


def _periods_charged(scenario: Scenario, control: Control, item: ItemData) -> int:
    if scenario.rates:
        return bool(scenario.period)
    if item.charge != "period-end":
        return 0
    return 1 if scenario.charged_each_period else control.every


def _most_order_rate(scenario: Scenario) -> float:
    if scenario.period:
        return 1 / scenario.period
    rates = zip(scenario.controls, scenario.demand_rates(), scenario.customer_rates(), strict=True)
    return max(
        min(customers, units / (control.S - control.c)) for control, units, customers in rates
    )


def customer_table(scenario: Scenario) -> tuple[NDArray[np.void], float]:
    """The table that draws a customer's item and size, and the customers' total rate."""
    weights, items, sizes = [np.empty(0)], [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for index, item in enumerate(scenario.items):
        if not isinstance(item.demand, PerPeriod):
            values, chances = support(item.demand.sizes)
            weights.append(item.demand.rate * chances)
            items.append(np.full(len(values), index))
            sizes.append(values)
    rates = np.concatenate(weights)
    if not len(rates):
        return np.empty(0, alias.COLUMN), 0.0
    return alias.alias_table(rates, np.concatenate(items), np.concatenate(sizes)), rates.sum()


def _period_table(item: ItemData) -> NDArray[np.void]:
    """The table that draws the item's demand in a period; empty if it has customers instead."""
    if not isinstance(item.demand, PerPeriod):
        return np.empty(0, alias.COLUMN)
    sizes, chances = support(item.demand.pmf)
    return alias.alias_table(chances, np.zeros_like(sizes), sizes)
