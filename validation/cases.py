"""The systems that the figures are about, and seeded random ones."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

import mdp_inv as mi

X = mi.Item(
    mi.CompoundPoisson(4, {1: 0.5, 2: 0.3, 4: 0.2}),
    order_cost=3,
    holding_cost=1,
    backorder_cost=9,
    shortage_cost=2,
    lead_time=0.5,
    name="X",
)
Y = mi.Item(mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7, lead_time=1, name="Y")
X_AND_Y = mi.Family([X, Y], major_cost=20)


def four_items(major_cost: float) -> mi.Family:
    return mi.Family(mi.beds.load("four-items")["A=25"].items, major_cost=major_cost)


def ten_items(major_cost: int) -> mi.Family:
    return mi.beds.load("ten-items")[f"A={major_cost}"]


def table_6_1(major_cost: int) -> tuple[float, float]:
    """Van Eijs's cost of the ten items by his model, and by simulation."""
    figures = mi.beds.load("ten-items").published[f"A={major_cost}"]
    return figures["federgruen.predicted_cost"], figures["federgruen"]


def twelve_items() -> mi.Family:
    return mi.beds.load("twelve-items")["A=150"]


def tiled(count: int) -> mi.Family:
    """The twelve items, over and over."""
    items = twelve_items().items
    return mi.Family([replace(items[x % 12], name=None) for x in range(count)], major_cost=150)


def random_item(random: np.random.Generator, **fixed: Any) -> mi.Item:
    """A small item with unit or lumpy demand, and any mix of costs."""
    rate = random.uniform(0.5, 4)
    sizes = random.choice(np.arange(1, 6), random.integers(1, 4), replace=False)
    lumpy = mi.CompoundPoisson(
        rate, dict(zip(sizes, random.dirichlet(np.ones(len(sizes))), strict=True))
    )
    fields: dict[str, Any] = {
        "demand": lumpy if random.random() < 0.6 else mi.Poisson(rate),
        "holding_cost": random.uniform(1, 3),
        "order_cost": random.choice([0, random.uniform(1, 8)], p=[0.2, 0.8]),
        "backorder_cost": random.uniform(2, 15),
        "shortage_cost": random.choice([0, random.uniform(1, 15)]),
        "unit_cost": random.choice([0, random.uniform(0, 2)]),
        "lead_time": random.choice([0, random.uniform(0.1, 1.5)], p=[0.2, 0.8]),
    }
    return mi.Item(**(fields | fixed))


def random_levels(random: np.random.Generator, widest: int = 8) -> mi.CanOrder:
    s, span = int(random.integers(-2, 6)), int(random.integers(1, widest + 1))
    return mi.CanOrder(s, s + int(random.integers(span)), s + span)


def random_family(random: np.random.Generator, size: int, **fixed: Any) -> mi.Family:
    items = [random_item(random, **fixed) for _ in range(size)]
    return mi.Family(items, major_cost=random.choice([0, random.uniform(2, 40)], p=[0.1, 0.9]))


def rounded_law(kind: str, mean: float, deviation: float) -> Any:
    """A "normal" or "gamma" law, rounded to whole units from 0 up."""
    scale = deviation**2 / mean
    law = stats.norm(mean, deviation) if kind == "normal" else stats.gamma(mean / scale, 0, scale)
    return np.diff(law.cdf(np.arange(law.isf(1e-12) + 1) + 0.5), prepend=0)
