"""The simulator against the same model in SimPy."""

import os
import random
from collections.abc import Iterator
from typing import Any
from unittest import mock

import simpy

import mdp_inv as mi

from .joint_chain import FAMILY, POLICY
from .timing import Line, best_time

_SIMPY_HORIZON = 10_000


def lines() -> Iterator[Line]:
    exact = mi.evaluate(FAMILY, POLICY).cost
    seconds, (demands, cost) = best_time(_with_simpy, seconds=5)
    theirs = demands / seconds
    yield Line(
        "SimPy", f"{theirs / 1e6:.2f} million demands a second", abs(cost / exact - 1) < 0.01
    )
    for threads in (1, 2):
        with mock.patch.dict(os.environ, OMP_NUM_THREADS=str(threads)):
            seconds, result = best_time(
                lambda: mi.simulate(FAMILY, POLICY, seed=0, precision=2e-4), 5
            )
        ours = result.demands / seconds
        yield Line(
            f"simulate, {threads} thread(s)",
            f"{ours / 1e6:.1f} million demands a second, {ours / theirs:.0f} times SimPy's",
            abs(result.cost - exact) < 2 * result.half_width.cost,
        )


def _with_simpy() -> tuple[int, float]:
    """The demands simulated, and the cost. It tallies less than we do: the cost alone."""
    env, items, draw = simpy.Environment(), FAMILY.items, random.Random(0).expovariate
    positions = [S for _, _, S in POLICY]
    levels, since = list(positions), [0.0] * len(items)
    demands, cost = 0, 0.0

    def change_level(index: int, units: int) -> None:
        nonlocal cost
        level, item, now = levels[index], items[index], env.now
        price = item.holding_cost if level > 0 else -item.backorder_cost
        cost += price * level * (now - since[index])
        levels[index], since[index] = level + units, now

    def delivery(index: int, units: int) -> Any:
        yield env.timeout(items[index].lead_time)
        change_level(index, units)

    def customers(index: int) -> Any:
        nonlocal demands, cost
        rate, s = items[index].demand.mean, POLICY[index][0]
        while True:
            yield env.timeout(draw(rate))
            demands += 1
            change_level(index, -1)
            positions[index] -= 1
            if positions[index] <= s:
                cost += FAMILY.major_cost
                for other, (_, c, S) in enumerate(POLICY):
                    if positions[other] <= c:
                        cost += items[other].order_cost
                        env.process(delivery(other, S - positions[other]))
                        positions[other] = S

    for index in range(len(items)):
        env.process(customers(index))
    env.run(_SIMPY_HORIZON)
    return demands, cost / _SIMPY_HORIZON
