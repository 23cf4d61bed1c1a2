"""One job of `real-sizes`. It needs only mdp_inv, so that an older release can run it."""

import json
import resource
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import mdp_inv as mi

Job = Callable[[], float]
WIDTH, CHANCES = 46, (0.4, 1 / 3, 4 / 15)
SUBSETS = list(product((0, 1), repeat=3))


def fast_movers(scale: int) -> mi.Family:
    demands = [mi.fit_demand(scale * x, scale * y) for x, y in ((2000, 5e5), (1500, 9e5))]
    items = [mi.Item(own, holding_cost=1, backorder_cost=9, lead_time=1) for own in demands]
    return mi.Family(items, major_cost=100)


def shop(count: int) -> mi.Family:
    """Items with lumpy demand, as `fit` finds them in a shop."""
    random = np.random.default_rng(0)
    items = [
        mi.Item(
            mi.CompoundPoisson(random.lognormal(), {1: 0.5, 2: 0.2, 6: 0.2, 12: 0.1}),
            holding_cost=random.uniform(0.05, 0.5),
            backorder_cost=random.uniform(2, 8),
            order_cost=random.uniform(2, 10),
            lead_time=2,
        )
        for _ in range(count)
    ]
    return mi.Family(items, major_cost=100)


def six_items() -> mi.Family:
    rows = zip((20, 15, 10, 5, 5, 5), (10, 20, 30, 40, 20, 10), strict=True)
    costs: dict[str, Any] = {"holding_cost": 5, "backorder_cost": 45, "lead_time": 1}
    return mi.Family(
        [mi.Item(mi.Poisson(x), order_cost=a, **costs) for x, a in rows], major_cost=25
    )


def compare_on(family: mi.Family) -> Job:
    return lambda: mi.compare(family, progress=False)["renewal"].true_cost


def optimize_on(family: mi.Family, method: str) -> Job:
    return lambda: mi.optimize(family, method).cost


def build_by_state() -> Job:
    """Three items. An action raises some to the top, and must raise those at the bottom."""

    def after(state: Any, action: Any) -> tuple[int, int, int]:
        top = WIDTH - 1
        return (
            top if action[0] else state[0],
            top if action[1] else state[1],
            top if action[2] else state[2],
        )

    def transitions(state: Any, action: Any) -> dict[Any, float]:
        x, y, z = after(state, action)
        return {(x - 1, y, z): CHANCES[0], (x, y - 1, z): CHANCES[1], (x, y, z - 1): CHANCES[2]}

    def actions(state: Any) -> list[Any]:
        return SUBSETS if all(state) else [x for x in SUBSETS if all(map(max, state, x))]

    def cost(state: Any, action: Any) -> float:
        return sum(after(state, action)) + 30.0 * sum(action)

    return lambda: float(mi.MDP.from_functions((0, 0, 0), actions, transitions, cost).cost.mean())


def build_by_array() -> Job:
    def transitions(states: Any, action: Any) -> list[tuple[Any, float]]:
        after = np.where(action, WIDTH - 1, states)
        return [
            (after - step, chance)
            for step, chance in zip(np.eye(3, dtype=int), CHANCES, strict=True)
        ]

    def cost(states: Any, action: Any) -> Any:
        x, y, z = np.where(action, WIDTH - 1, states).T
        return np.where(x * y * z > 0, x + y + z + 30.0 * sum(action), np.inf)

    states = np.indices((WIDTH,) * 3).reshape(3, -1).T
    return lambda: float(
        mi.MDP.from_array_functions(states, SUBSETS, transitions, cost).cost.mean()
    )


def fit_lines(count: int) -> Job:
    random = np.random.default_rng(0)
    times = np.datetime64("2023-01-02") + np.sort(random.integers(728 * 86400, size=count)).astype(
        "m8[s]"
    )
    rows = zip(
        times, random.integers(200, size=count), random.choice([1, 1, 2, 6], count), strict=True
    )
    Path("lines.csv").write_text(
        "date,item,quantity\n" + "".join(f"{x},sku{y},{z}\n" for x, y, z in rows)
    )
    return lambda: sum(
        item.demand.mean for item in mi.fit("lines.csv", holding_cost=1).family.items
    )


def miltenburg(count: int) -> Job:
    item = mi.Item(mi.Poisson(10), unit_cost=1, order_cost=2, holding_cost=0.25, fill_rate=0.97)
    contract = mi.Contract(mi.Family([item] * count, major_cost=4), mi.Discount({12 * count: 0.1}))
    return lambda: mi.simulate(contract, mi.Miltenburg(), seed=0, precision=0.01).cost


if __name__ == "__main__":
    job = eval(sys.argv[1])
    mi.simulate(shop(2), mi.optimize(shop(2), "QS").policy, precision=0.1)  # for the imports
    began = time.perf_counter()
    answer = job()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([time.perf_counter() - began, peak, answer]))
