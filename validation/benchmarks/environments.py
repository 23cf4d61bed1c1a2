"""The vectorised lost-sales environment, beside Gymnasium's own vectoriser and plain NumPy."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

import mdp_inv as mi

from .timing import Line, best_time

MEAN, PENALTY, LEAD_TIME, LEVEL = 5, 4, 2, 16
ITEM = mi.Item(
    mi.Poisson(MEAN),
    holding_cost=1,
    shortage_cost=PENALTY,
    lead_time=LEAD_TIME,
    charge="period-end",
    lost_sales=True,
)
WARM_UP, PERIODS = 40, 200
Step = Callable[[Any], tuple[Any, ...]]  # from orders to the states and the rewards


def _of_environment(env: Any) -> Step:
    env.reset(seed=1)
    return env.step


def _plain(lanes: int) -> Step:
    """It checks nothing, and reports nothing else."""
    random, fields = np.random.default_rng(1), [np.zeros(lanes, np.int64)] * LEAD_TIME

    def step(orders: Any) -> tuple[Any, ...]:
        stock, due, *later = *fields, orders
        short = random.poisson(MEAN, lanes) - stock
        left = np.maximum(-short, 0)
        fields[:] = left + due, *later
        return np.column_stack(fields).astype(np.float32), -left - PENALTY * (short + left)

    return step


def _line(job: str, step: Step, lanes: int, cost: float) -> Line:
    """The time includes a base stock's orders, whose mean reward must be minus its exact cost."""
    ones, seen = np.ones(LEAD_TIME, np.float32), np.zeros((lanes, LEAD_TIME))

    def run(periods: int) -> Any:
        nonlocal seen
        total = np.zeros(lanes)
        for _ in range(periods):
            seen, rewards, *_ = step((LEVEL - seen @ ones).astype(np.int64))
            total += rewards
        return total / periods

    run(WARM_UP)
    seconds, means = best_time(lambda: run(PERIODS))
    agrees = abs(means.mean() + cost) < 5 * means.std() / lanes**0.5
    return Line(job, f"{lanes * PERIODS / seconds:,.0f} steps a second", agrees)


def lines() -> Iterator[Line]:
    if not find_spec("gymnasium"):
        yield Line("Gymnasium", "not installed")
        return
    from gymnasium.vector import SyncVectorEnv

    cost = mi.evaluate(ITEM, mi.BaseStock(LEVEL, review_period=1)).cost
    for lanes in (256, 4096, 16384):
        ours = _of_environment(mi.to_gymnasium(ITEM, num_envs=lanes))
        yield _line(f"Lost sales, lead time {LEAD_TIME}, {lanes:,} environments", ours, lanes, cost)
        yield _line("  a plain NumPy step", _plain(lanes), lanes, cost)
    singles = SyncVectorEnv([lambda: mi.to_gymnasium(ITEM)] * 32)
    yield _line("32 single environments in SyncVectorEnv", _of_environment(singles), 32, cost)
