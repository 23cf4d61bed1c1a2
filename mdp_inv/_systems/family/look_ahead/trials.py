"""Runs of a look-ahead rule on positions alone, which is many times quicker than `simulate`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import alias, look_ahead
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import thread_count
from mdp_inv._systems.item.analysis.stock import Stock, discounted_rates
from mdp_inv._systems.item.policies import CanOrder

from .policy import LookAhead

_STREAMS = 32
_WARM_UP_CYCLES = 12  # of the slowest item
_WORK_PER_CALL = 2**19


class Run(NamedTuple):
    """`costs` has each stream's cost per unit of time, without purchases. Counts are by item."""

    costs: Floats
    time: float
    orders: int
    counts: list[Ints]  # rows: steps, orders that leave it at a place, it joins, it triggers
    doubt: float  # what the start of items too slow for the run can still add to the cost

    @property
    def cost(self) -> float:
        return float(self.costs.mean())

    @property
    def half_width(self) -> float:
        spread = 2.04 * float(self.costs.std(ddof=1)) / math.sqrt(_STREAMS)  # Student's 95 %
        return spread + self.doubt


class Trials:
    def __init__(
        self, stocks: Sequence[Stock], major_cost: float, cycle: float, discount_rate: float
    ) -> None:
        self._stocks, self._major_cost, self._cycle, self._rate = (
            stocks,
            major_cost,
            cycle,
            discount_rate,
        )
        self._period = period = stocks[0].period
        self._fade = -math.expm1(-discount_rate * (period or 0))
        self._step = period or 1 / math.fsum(stock.steps.rate for stock in stocks)
        self._work = len(stocks) if period else 1
        weights = [self._step * stock.steps.rate * stock.steps.chances for stock in stocks]
        sizes = [stock.steps.sizes for stock in stocks]
        if period:
            tables = [
                alias.alias_table(
                    np.append(own, max(1 - own.sum(), 0)),
                    np.zeros(len(own) + 1, np.int64),
                    np.append(size, 0),
                )
                for own, size in zip(weights, sizes, strict=True)
            ]
        else:
            owners = np.repeat(np.arange(len(stocks)), list(map(len, sizes)))
            tables = [alias.alias_table(np.concatenate(weights), owners, np.concatenate(sizes))]
        self._demands, self._columns = np.concatenate(tables), np.array(list(map(len, tables)))

    def run(self, policy: LookAhead, seed: int, work: float, start: State | None = None) -> Run:
        """About `work` demands are drawn, and the same ones for the same seed.

        A discount takes it back to `start`, which is not above S; by default, by an order to S.
        """
        firsts, items = policy._first_places(), np.zeros(len(self._stocks), look_ahead.ITEM)
        for name in CanOrder._fields:
            items[name] = firsts + getattr(policy, name) - policy.s
        items["start"] = firsts + np.maximum(np.subtract(start or policy.S, policy.s), 0)
        items["columns"], items["first_column"] = (
            self._columns,
            self._columns.cumsum() - self._columns,
        )
        seeds = np.random.SeedSequence(seed).generate_state(2 * _STREAMS).view(np.uint64)
        scores, thresholds = np.concatenate(policy.scores), np.array(policy.thresholds)
        trial = look_ahead.Trial(
            items, scores, thresholds, self._demands, bool(self._period), self._fade, seeds
        )
        steps = max(int(work / self._work / _STREAMS), round(200 * self._cycle / self._step))
        slowest = max(
            (S - c) / x.demand_rate
            for x, c, S in zip(self._stocks, policy.c, policy.S, strict=True)
        )
        self._advance(
            trial, min(math.ceil(_WARM_UP_CYCLES * (slowest + self._cycle) / self._step), steps)
        )
        trial.forget()
        self._advance(trial, steps)
        costs, counts = self._major_cost * trial.orders, np.split(trial.counts, firsts[1:], axis=2)
        for stock, s, own in zip(self._stocks, policy.s, counts, strict=True):
            rates = discounted_rates(stock, s + np.arange(own.shape[2]), self._rate)
            costs = (
                costs
                + self._step * own[:, 0] @ rates
                + stock.item.order_cost * own[:, 2].sum(axis=1)
            )
        time = steps * self._step
        costs = costs + self._major_cost * self._fade * steps * (start is None)
        summed, doubt = [x.sum(axis=0) for x in counts], self._doubt(policy, time)
        return Run(costs / time, _STREAMS * time, int(trial.orders.sum()), summed, doubt)

    def _doubt(self, policy: LookAhead, warm_up: float) -> float:
        """All streams share a start, so their spread does not show an item still near it."""
        doubt = 0.0
        for stock, c, S in zip(self._stocks, policy.c, policy.S, strict=True):
            cycle = (S - c) / stock.demand_rate
            if 2 * cycle > warm_up and self._rate * warm_up < _WARM_UP_CYCLES:
                rates = discounted_rates(stock, np.arange(c + 1, S + 1), self._rate)
                doubt += float(np.ptp(rates)) + stock.item.order_cost / cycle
        return doubt

    def _advance(self, trial: look_ahead.Trial, steps: int) -> None:
        at_once = _WORK_PER_CALL // self._work + 1
        for done in range(0, steps, at_once):
            trial.advance(min(at_once, steps - done), thread_count())
