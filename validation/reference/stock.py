"""Stock and shortage at a position, summed straight from their definitions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats = NDArray[np.float64]


def size_law(item: Any) -> dict[int, float]:
    sizes = item.demand.sizes
    return {int(d): float(p) for d, p in zip(sizes.values, sizes.probabilities, strict=True) if p}


def demand_law(item: Any, span: float) -> Floats:
    """P(D(span) = 0, 1, ...), as a Poisson mixture of convolution powers."""
    sizes, mean = size_law(item), item.demand.rate * span
    most = int(mean + 10 * np.sqrt(mean) + 25)
    one = np.array([sizes.get(d, 0.0) for d in range(max(sizes) + 1)])
    law, power = np.zeros(most * max(sizes) + 1), np.ones(1)
    for chance in stats.poisson.pmf(np.arange(most + 1), mean):
        law[: len(power)] += chance * power
        power = np.convolve(power, one).astype(np.float64)
    return law


def rates_at(item: Any, positions: Any) -> tuple[Floats, Floats]:
    """Under continuous review, the cost rate G and the share of units served at once."""
    law, sizes = demand_law(item, item.lead_time), size_law(item)
    level = np.asarray(positions)[:, None] - np.arange(len(law))
    on_hand = np.maximum(level, 0)
    short = sum(p * np.maximum(d - on_hand, 0) for d, p in sizes.items()) @ law
    cost = (
        item.holding_cost * on_hand @ law
        + item.backorder_cost * np.maximum(-level, 0) @ law
        + item.shortage_cost * item.demand.rate * short
    )
    return cost, 1 - short / sum(d * p for d, p in sizes.items())
