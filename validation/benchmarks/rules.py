"""A small network as the policy of the twelve items, against a plain batched loop in NumPy."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import mdp_inv as mi
from mdp_inv._support.progress import FINISHED, listening

from .timing import Line, against, best_time, duration

FAMILY = mi.beds.load("twelve-items")["A=150"]
_TOPS = np.array([37, 45, 37, 33, 37, 50, 47, 47, 65, 48, 49, 49])
_JOINS = np.array([33, 40, 31, 27, 30, 43, 31, 31, 43, 30, 29, 29])
_PRECISION = 1e-3
# The peer starts out of step, warms up for five orders, and looks at its interval now and then.
_LANES, _WARM_UP, _STEPS = 1024, 1000, 250


class Network:
    """A layer of 32 tanh units says when to order. It does so after about 200 demands."""

    def __init__(self) -> None:
        self._weights = np.random.default_rng(0).uniform(0, 2 / 260, (12, 32))
        self._biases, self._outputs = _TOPS @ self._weights - 1, np.full(32, 1 / 32)
        self.seconds = 0.0

    def __call__(self, states: Any) -> Any:
        begun = time.perf_counter()
        orders = np.tanh(self._biases - states @ self._weights) @ self._outputs > 0
        units = np.where(orders[:, None] & (states <= _JOINS), _TOPS - states, 0)
        self.seconds += time.perf_counter() - begun
        return units


def lines() -> Iterator[Line]:
    rule = mi.Rule(network := Network(), _TOPS, batch=True)
    begun = time.perf_counter()
    run = mi.simulate(FAMILY, rule, seed=0, precision=_PRECISION, progress=False)
    seconds = time.perf_counter() - begun
    yield Line("simulate", f"{duration(seconds)}, {network.seconds / seconds:.0%} in the network")

    def agrees(cost: float, width: float) -> bool:
        return bool(abs(cost - run.cost) < 2 * np.hypot(width, run.half_width.cost))

    to_row, in_all, row = min((_compared(rule) for _ in range(3)), key=lambda own: own[0])
    yield Line(
        f"compare, until it has the rule's cost to ±{row.half_width / row.true_cost:.2%}",
        duration(to_row),
        agrees(row.true_cost, row.half_width),
    )
    precision = row.half_width / row.true_cost
    theirs, found = best_time(lambda: _plain_loop(network, precision), 3)
    yield against("a NumPy loop that charges G(position)", theirs, to_row, agrees(*found))
    yield Line("compare, with the lower bound and the best known policy", duration(in_all))
    yield from _many_states()


def _many_states() -> Iterator[Line]:
    best = mi.optimize(mi.beds.load("zipkin")["poisson,p=9,L=4"], "optimal", review_period=1)
    states = np.random.default_rng(0).choice(best.states, 10**6)
    ours, values = best_time(lambda: (best.order(states), best.value(states))[1])
    yield Line("order and value of a lost-sales optimum, in a million states", duration(ours))
    theirs, each = best_time(lambda: [(best.order(x), best.value(x))[1] for x in states[:1000]])
    yield against("a loop, scaled from 1,000", 1000 * theirs, ours, each == values[:1000].tolist())


def _compared(rule: mi.Rule) -> tuple[float, float, Any]:
    begun, finished = time.perf_counter(), []
    with listening(
        lambda _, done: finished.append(time.perf_counter()) if done == FINISHED else None
    ):
        (row,) = mi.compare(FAMILY, [rule], precision=_PRECISION, progress=False)
    return finished[0] - begun, time.perf_counter() - begun, row


def _plain_loop(policy: Callable[[Any], Any], precision: float) -> tuple[float, float]:
    """The cost and its half-width. Each step is one demand in each lane."""
    items, random, levels = FAMILY.items, np.random.default_rng(0), np.arange(-200, 100)
    rates = np.array([item.demand.mean for item in items])
    minor = np.array([item.order_cost for item in items])
    tables = []
    for item, rate in zip(items, rates, strict=True):
        covered = stats.poisson.cdf(levels - 1, rate * item.lead_time)
        tables.append(
            item.holding_cost * covered.cumsum() + item.shortage_cost * rate * (1 - covered)
        )
    G, firsts = np.ravel(tables) / rates.sum(), len(levels) * np.arange(12) - levels[0]
    shares, lanes = rates.cumsum()[:-1] / rates.sum(), np.arange(_LANES)
    states = _TOPS - random.multinomial(random.integers(200, size=_LANES), rates / rates.sum())
    costs, steps = np.zeros(_LANES), -_WARM_UP
    while True:
        states[lanes, shares.searchsorted(random.random(_LANES))] -= 1
        units = policy(states)
        states += units
        if (steps := steps + 1) > 0:
            ordering = (units > 0) @ minor
            costs += G[states + firsts].sum(axis=1) + ordering + FAMILY.major_cost * (ordering > 0)
        if steps > 0 and not steps % _STEPS:
            means = costs * rates.sum() / steps
            if (width := 1.96 * means.std() / _LANES**0.5) <= precision * means.mean():
                return means.mean(), width
