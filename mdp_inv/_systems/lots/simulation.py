"""Many horizons side by side, each with its own demands."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.discounting import Discounting, Total
from mdp_inv._model.distribution import support
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates, intervals, measure_ratios
from mdp_inv._simulation.lanes import drawn, units_of
from mdp_inv._simulation.path import Path
from mdp_inv._simulation.run import Simulator, run
from mdp_inv._simulation.totals import REPLICATIONS, Totals
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats

from .data import Demand, LotData
from .policies import LotPolicy, Plan, refuse_shortage, rules_of

_AT_ONCE = 256  # horizons of each replication, whose arrays then stay in the cache
_UNSEEN = 3  # the mean count of an event that one run in twenty never meets
_TALLIES = (
    "orders",
    "in_time",
    "demanded",
    "short",
    "on_hand_time",
    "backorder_time",
    "ready_time",
)


class Horizons(Simulator):
    """Under a discount `rate`, each period's tallies count for less."""

    def __init__(
        self, system: LotData, policy: LotPolicy, seed: int, start: State | None, rate: float = 0
    ) -> None:
        self._system, self._policy, self._rate = system, rules_of(system, policy), rate
        self._start = start[1] if start else system._start
        self._generator = np.random.default_rng(seed)
        self.cycle, self.event_rate = len(system.demands), 1

    def warm_up(self, time: float) -> None:
        """Every horizon begins at the start."""

    def periods(self, shape: tuple[int, ...]) -> Iterator[tuple[Floats, ...]]:
        """Whether each horizon orders, and its stock before that, after it, and at the end."""
        system, stock, size = self._system, np.full(shape, float(self._start)), abs(self._start)
        for period, (demand, rule) in enumerate(zip(system.demands, self._policy, strict=True)):
            if isinstance(self._policy, Plan):
                orders, after = np.full(shape, rule > 0), stock + rule
            elif callable(rule):
                orders, after = (units := rule(stock)) > 0, stock + units
            else:
                orders = stock <= rule[0] + system._rounding * size
                after = np.where(orders, rule[1], stock)
            end = after - self._drawn(demand, shape)
            if not system._random:
                size = max(size, abs(after.item()), abs(end.item()))
                end *= abs(end.item()) > system._rounding * size
                if system.backorder_cost is None and end.item() < 0:
                    refuse_shortage(period, -end.item())
            yield orders, stock, after, end
            stock = end

    def path(self, duration: float | None) -> Path:
        """The stock after each period's order, and from mid-period after its demand."""
        stocks = [stock for *_, after, end in self.periods((1,)) for stock in (after, end)]
        times = np.arange(len(stocks) + 1) / 2
        shown = times <= (duration or np.inf)
        return Path(times[shown], np.array([[x, x] for x in [*stocks, stocks[-1]]])[shown])

    def _drawn(self, demand: Demand, shape: tuple[int, ...]) -> Any:
        random = self._generator
        if isinstance(demand, PerPeriod):
            return drawn(random, demand.pmf, shape)
        if isinstance(demand, Normal):
            return random.normal(demand.mean, math.sqrt(demand.variance), shape).round().clip(0)
        if isinstance(demand, CompoundPoisson):
            if demand.rate < len(demand.sizes.probabilities) / 2:  # fewer customers than sizes
                return units_of(random, demand.sizes, random.poisson(demand.rate, shape))
            streams = zip(*support(demand.sizes), strict=True)
            return sum(size * random.poisson(demand.rate * share, shape) for size, share in streams)
        return demand

    def record(self, time: float) -> Totals:
        """With known demands all horizons are alike, so one stands for them."""
        count, sums = math.ceil(time / self.cycle), np.zeros((len(_TALLIES), REPLICATIONS))
        if self._system._random:
            for done in range(0, count, _AT_ONCE):
                progress.report("simulating", done / count)
                sums += self._tallies((REPLICATIONS, min(_AT_ONCE, count - done)))
        else:
            sums += count * self._tallies((1, 1))
        return Totals(count * self.cycle, sums[:, :, None], np.zeros(0))

    def _tallies(self, shape: tuple[int, int]) -> Floats:
        sums = np.zeros((len(_TALLIES), shape[0]))
        for period, (orders, before, after, end) in enumerate(self.periods(shape)):
            demanded, left = after - end, np.maximum(end, 0)
            short = demanded - (np.maximum(after, 0) - left)
            amounts = orders, orders * (before >= 0), demanded, short, left, left - end, end > 0
            sums += math.exp(-self._rate * period) * np.array([x.sum(axis=1) for x in amounts])
        self.demands += len(self._policy) * math.prod(shape)
        return sums

    def estimate(self, totals: Totals) -> Estimates:
        system, own = self._system, dict(zip(_TALLIES, totals.by_item, strict=True))
        own["deliveries"] = own["triggers"] = own["orders"]
        orders, time = own["orders"][:, 0], np.array(totals.time)
        parts = {
            "ordering_cost": system.order_cost * orders,
            "holding_cost": system.holding_cost * own["on_hand_time"][:, 0],
            "backorder_cost": (system.backorder_cost or 0) * own["backorder_time"][:, 0],
            "shortage_cost": 0 * orders,
            "purchase_cost": 0 * orders,
        }
        ratios = measure_ratios(parts, orders, own.__getitem__, time)
        ratios["total_cost"] = ratios["cost"][0], time / len(self._policy)
        for name, if_none in [("fill_rate", 1), ("cycle_service", 1), ("waiting_time", 0)]:
            if not (bases := ratios[name][1]).any():
                ratios[name] = bases + if_none, bases + 1
        return intervals(("1",), False, ratios)

    def widen(self, found: Estimates, time: float) -> Estimates:
        """For rare demands, whose units may stay to the end, and for rare shortages."""
        system, periods = self._system, len(self._policy)
        least = _UNSEEN * periods / (REPLICATIONS * time)
        waiting = system.backorder_cost or 0
        rare = {demand: _rare(demand, least) for demand in set(system.demands)}
        chances, units, jumps = np.transpose([rare[demand] for demand in system.demands])
        total = system.order_cost * chances.sum() + waiting * least * jumps.max()
        total += max(system.holding_cost, waiting) * (units @ np.arange(periods, 0, -1))
        found.widths["total_cost"] += float(total)
        found.widths["cost"] += float(total) / periods
        return found


def _rare(demand: Demand, least: float) -> tuple[float, float, float]:
    """The chance of outcomes rarer than `least`, their mean units, and a shortage's usual size."""
    if isinstance(demand, PerPeriod):
        values, chances = support(demand.pmf)
        units, jump = np.abs(values - demand.mean), 0.0
    elif isinstance(demand, CompoundPoisson):
        units, shares = support(demand.sizes)
        chances, jump = demand.rate * shares, math.sqrt(demand.variance)
    else:
        return 0, 0, math.sqrt(getattr(demand, "variance", 0))
    unseen = chances * (chances < least)
    return unseen.sum(), unseen @ units, jump


def simulate_total(
    system: LotData, policy: LotPolicy, discounting: Discounting, seed: int, precision: float
) -> Total:
    rate, start = discounting
    found = run(Horizons(system, policy, seed, start, rate), policy, seed, precision)
    return Total(found.total_cost, half_width=found.half_width.total_cost)
