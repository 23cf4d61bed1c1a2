"""Runs of a model: its own functions on flat arrays, with a lane for each run."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mdp_inv._model.discounting import Discounting, Total
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates, intervals
from mdp_inv._simulation.path import Path, by_period
from mdp_inv._simulation.run import Simulator, require_events
from mdp_inv._simulation.totals import REPLICATIONS, Totals
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.time_limit import LOG

from .data import ModelData
from .lanes import Lanes
from .measures import OUTSIDE_LIMIT, Turnover, measures_of
from .policies import Decide, decider, places_of, start_of

LANES = 16 * REPLICATIONS
_EVENTS_PER_CALL = 4  # a function's call for one lane takes as long as so many of a kernel's events
_PAUSE = 1 / 3  # a half would spread the phases fastest, and double the warm-up
_LEFT_OUT = 5e-6  # of a discounted cost, past the horizon; far below any interval


class Runs(Simulator):
    """A row of what a period reports is a part of the cost, or a share to count."""

    def __init__(self, model: ModelData, decide: Decide, seed: int, start: State) -> None:
        self._model, self._decide = model, decide
        self._random = np.random.default_rng(seed)
        self.lanes = Lanes(model, LANES)
        self.lanes.restart(start)
        self.parts: dict[str, int] = {}
        self.demands = 0
        self.turnover = Turnover()
        self.scale = self.turnover.scale
        # Nothing tells how fast a model mixes, but `run` lengthens the warm-up with the run.
        self.cycle = len(model.box) + math.sqrt((self.lanes.highs - self.lanes.lows).max())
        self.event_rate = float(_EVENTS_PER_CALL * LANES // REPLICATIONS * len(model.events))

    def period(self) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Move every lane on. Returns the costs by part, and what happened in each lane."""
        orders = self._decide(self.lanes.states)
        counted = self._about(self.lanes.states, orders)
        costs, outside = self.lanes.move(orders, self._random)
        self.demands += LANES
        return costs, {"order_rate": orders.any(axis=1), "outside": outside, **counted}

    def path(self, duration: float | None) -> Path:
        names = [f"field {number}" for number in range(len(self._model.box))]
        return by_period(self._watch, duration, names=names)

    def _watch(self) -> Any:
        state = self.lanes.states[:1].copy()
        self.period()
        return state

    def _about(self, states: Ints, orders: Ints) -> dict[str, Any]:
        """Check the orders, and say what is to be counted of them."""
        lasts = [len(x.values) - 1 for x in self._model._choices]
        return {"at_last_choice": (places_of(self._model, states, orders) == lasts).any(axis=1)}

    def _periods_in(self, time: float) -> Iterator[int]:
        for done in range(steps := math.ceil(time)):
            if not done % 8:
                progress.report("simulating", done / steps)
            yield done

    def warm_up(self, time: float) -> None:
        """Lanes pause at random. That keeps the long-run law, and puts a periodic chain's lanes
        out of step, whose common phase no interval would show."""
        for _ in self._periods_in(time / (1 - _PAUSE)):
            before = self.lanes.states
            self.turnover.add(self.period()[0])
            paused = self._random.random((LANES, 1)) < _PAUSE
            self.lanes.states = np.where(paused, before, self.lanes.states)

    def record(self, time: float) -> Totals:
        sums: dict[str, Floats] = {}
        counts = np.zeros((1, LANES))
        for _ in self._periods_in(time):
            costs, counted = self.period()
            self.turnover.add(costs)
            self._counted = list(counted)
            counts = counts + np.array(list(counted.values()), float)
            for name, cost in costs.items():
                self.parts.setdefault(name, len(self.parts))
                sums[name] = sums.get(name, 0) + cost
        by_part = np.array([sums.get(name, np.zeros(LANES)) for name in self.parts])
        means = (
            x.reshape(len(x), REPLICATIONS, -1).mean(axis=2)
            for x in (by_part.reshape(-1, LANES), counts)
        )
        return Totals(math.ceil(time), *means)

    def estimate(self, totals: Totals) -> Estimates:
        time = np.array(totals.time)

        def interval(amounts: Floats) -> tuple[float, float]:
            found = intervals((), False, {"cost": (amounts, time)})
            return found.means["cost"], found.widths["cost"]

        parts = dict(zip(self.parts, map(interval, totals.by_item), strict=True))
        shares = dict(zip(self._counted, map(interval, totals.counts), strict=True))
        cost, order_rate = interval(totals.by_item.sum(axis=0)), shares.pop("order_rate")
        sides = [{name: pair[side] for name, pair in parts.items()} for side in (0, 1)]
        details: dict[str, Any] = {"parts": sides[0], "parts_half_widths": sides[1]}
        for name, (mean, width) in shares.items():
            details |= {name: mean, f"{name}_half_width": width}
        means, widths = (
            {"_names": (), **measures_of(*x)} for x in zip(cost, sides, order_rate, strict=True)
        )
        return Estimates(means, widths, details, {}, totals.by_item.sum(axis=0) / time)

    def widen(self, found: Estimates, time: float) -> Estimates:
        """A model does not say which rare events it has."""
        warn_if_outside(found.details["outside"])
        return found


def warn_if_outside(share: float) -> None:
    if share > OUTSIDE_LIMIT:
        LOG.warning("%.2g of the periods ended outside the box, and were moved to its edge", share)


def model_runs(model: ModelData, policy: Any, seed: int, start: State | None) -> Runs:
    return Runs(model, decider(model, policy), seed, start or start_of(model, policy))


def simulated_total(
    runs_of: Callable[[Any, Any, int, State], Runs],
    system: object,
    policy: Any,
    discounting: Discounting,
    seed: int,
    precision: float,
) -> Total:
    """The mean of independent runs from the start, as many as the precision needs."""
    rate, start = discounting
    runs, horizon = runs_of(system, policy, seed, start), math.log(1 / _LEFT_OUT) / rate
    totals: list[Floats] = []
    batches, outside = 1, 0.0
    while len(totals) < batches:
        require_events(
            batches * REPLICATIONS * horizon * runs.event_rate, "to discount this little"
        )
        runs.lanes.restart(start)
        totals.append(np.zeros(LANES))
        for period in runs._periods_in(horizon):
            costs, counted = runs.period()
            totals[-1] += math.exp(-rate * period) * sum(costs.values())
            runs.turnover.add(costs, math.exp(-rate * period))
            outside += counted["outside"].mean() / horizon
        mean = float(np.mean(totals))
        width = 1.96 * float(np.std(totals, ddof=1)) / math.sqrt(LANES * len(totals))
        if len(totals) == batches and width > (
            aim := precision * runs.scale(mean, -1 / math.expm1(-rate))
        ):
            batches = math.ceil(1.2 * batches * (width / aim) ** 2)
    warn_if_outside(outside / batches)
    return Total(mean, half_width=width + _LEFT_OUT * abs(mean))
