"""Trial runs of a rule, on positions alone, which is many times quicker than `simulate`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdp_inv._kernels import look_ahead
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import thread_count
from mdp_inv._systems.family.common.demand_tables import demand_tables
from mdp_inv._systems.item.analysis.stock import Stock, discounted_rates
from mdp_inv._systems.item.policies import CanOrder

from .policy import LookAhead

_STREAMS = 32  # enough for an interval; fixed, so that the threads do not change a result
_STUDENT = 2.04  # the 97.5 % point of t, for that many
_WARM_UP_CYCLES = 12  # of the slowest item, since every stream starts with all items at S
_FEWEST_CYCLES = 200  # in a stream, however many demands that takes
_DEMANDS_PER_CALL = 2**19  # of a stream; Ctrl-C is only seen between calls


class Counts(NamedTuple):
    """One item's, by position from its s up."""

    steps: Ints
    after_order: Ints  # the orders that leave it there
    joins: Ints
    triggers: Ints


class Run(NamedTuple):
    """`cost` is per unit of time, without purchases, and `half_width` is its 95 % interval."""

    cost: float
    half_width: float
    time: float
    orders: int
    counts: list[Counts]


@dataclass(frozen=True)
class Trials:
    """A step is one customer, or one period. `cycle` is about the time between orders."""

    stocks: Sequence[Stock]
    major_cost: float
    cycle: float
    discount_rate: float

    def run(self, rule: LookAhead, demands: float, seed: int, start: State | None = None) -> Run:
        """About that many demands are drawn, and the same ones for the same seed.

        A discount acts as a chance of going back to `start`, which is not above S. By default it
        goes back by an order up to S.
        """
        steps = int(demands / self._demands_per_step / _STREAMS)
        steps = max(steps, round(_FEWEST_CYCLES * self.cycle / self._step))
        warm_up = _WARM_UP_CYCLES * (max(self._item_cycles(rule)) + self.cycle)
        trial = self._trial(rule, seed, start or rule.S)
        self._advance(trial, min(math.ceil(warm_up / self._step), steps))
        trial.clear_counts()
        self._advance(trial, steps)

        counts, time = np.split(trial.counts, rule._first_places()[1:], axis=2), steps * self._step
        restarts = self.major_cost * self._restart_chance * steps * (start is None)
        costs = (self._stream_costs(rule, trial.orders, counts) + restarts) / time
        spread = _STUDENT * float(costs.std(ddof=1)) / math.sqrt(_STREAMS)
        return Run(
            float(costs.mean()),
            spread + self._start_bias(rule, time),
            _STREAMS * time,
            int(trial.orders.sum()),
            [Counts(*by_stream.sum(axis=0)) for by_stream in counts],
        )

    @cached_property
    def _step(self) -> float:
        return self.stocks[0].period or 1 / math.fsum(stock.steps.rate for stock in self.stocks)

    @property
    def _demands_per_step(self) -> int:
        return len(self.stocks) if self.stocks[0].period else 1

    @property
    def _restart_chance(self) -> float:
        return -math.expm1(-self.discount_rate * (self.stocks[0].period or 0))

    @cached_property
    def _tables(self) -> tuple[NDArray[np.void], Ints]:
        return demand_tables([stock.steps for stock in self.stocks], self._step)

    def _trial(self, rule: LookAhead, seed: int, start: State) -> look_ahead.Trial:
        (tables, edges), firsts = self._tables, rule._first_places()
        items = np.zeros(len(self.stocks), look_ahead.ITEM)
        for name in CanOrder._fields:
            items[name] = firsts + getattr(rule, name) - rule.s
        items["start"] = firsts + np.maximum(np.subtract(start, rule.s), 0)
        items["first_column"], items["columns"] = edges[:-1], np.diff(edges)
        seeds = np.random.SeedSequence(seed).generate_state(2 * _STREAMS).view(np.uint64)
        scores, thresholds = np.concatenate(rule.scores), np.array(rule.thresholds)
        periodic, restart = bool(self.stocks[0].period), self._restart_chance
        return look_ahead.Trial(items, scores, thresholds, tables, periodic, restart, seeds)

    def _advance(self, trial: look_ahead.Trial, steps: int) -> None:
        at_once = _DEMANDS_PER_CALL // self._demands_per_step + 1
        for done in range(0, steps, at_once):
            trial.advance(min(at_once, steps - done), thread_count())

    def _stream_costs(self, rule: LookAhead, orders: Ints, counts: Sequence[Ints]) -> Floats:
        costs = self.major_cost * orders.astype(np.float64)
        for stock, s, by_stream in zip(self.stocks, rule.s, counts, strict=True):
            steps, _, joins, _ = by_stream.swapaxes(0, 1)
            G = discounted_rates(stock, s + np.arange(steps.shape[1]), self.discount_rate)
            costs = costs + self._step * steps @ G + stock.item.order_cost * joins.sum(axis=1)
        return costs

    def _item_cycles(self, rule: LookAhead) -> list[float]:
        return [
            (S - c) / x.demand_rate for x, c, S in zip(self.stocks, rule.c, rule.S, strict=True)
        ]

    def _start_bias(self, rule: LookAhead, time: float) -> float:
        """The range of cost of the items that are too slow for two cycles in this time.

        All streams share a start, so their spread does not show that an item is still near it.
        """
        if self.discount_rate * time >= _WARM_UP_CYCLES:  # the restarts are cycles too
            return 0.0
        bias, cycles = 0.0, self._item_cycles(rule)
        for stock, c, S, cycle in zip(self.stocks, rule.c, rule.S, cycles, strict=True):
            if 2 * cycle > time:
                G = discounted_rates(stock, np.arange(c + 1, S + 1), self.discount_rate)
                bias += float(np.ptp(G)) + stock.item.order_cost / cycle
        return bias
