"""The best echelon levels of a serial system, one stage at a time (Clark and Scarf, 1960).

With eⱼ = hⱼ − hⱼ₊₁, the slope of stage j's cost in its position y is

    gⱼ(y) = eⱼ + E min(gⱼ₋₁(y − D(Lⱼ)), 0)

where g₀ is −(h₁ + b) below 0 and 0 above it, and stage 1 waits one period more. Sⱼ is where gⱼ
reaches 0. If it never does, the stage takes all that the next one has.

Under a discount d, all but −hⱼ₊₁ in gⱼ falls Lⱼ periods later, and counts d^Lⱼ. Stage 1 is the
exception, since the costs of its position count at once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.analysis.demand_laws import convolve
from mdp_inv._systems.serial.data import SerialData
from mdp_inv._systems.serial.laws import REACH, Points, law_in, quadrature, smoothed

Slope = Callable[[Floats], Floats]


def require_costs(backorder_cost: float, holding_cost: float) -> None:
    if not (backorder_cost and holding_cost):
        raise InputError("to optimize, the backorder cost and every holding cost must be above 0")


def best_levels(system: SerialData, rate: float = 0, stock: float = -math.inf) -> list[float]:
    """A stage that takes all has a level no lower than the whole `stock` at the start."""
    holding, demand = system.holding_costs, system.demand
    require_costs(system.backorder_cost, min(holding))
    periods = [system.lead_times[0] + 1, *system.lead_times[1:]]
    weights = np.exp(-rate * np.array([0, *periods[1:]]))
    echelon = (weights * holding - [*holding[1:], 0]).tolist()
    penalty = holding[0] + system.backorder_cost
    if isinstance(demand, Normal):
        levels = _normal(demand, echelon, periods, penalty)
    else:
        levels = _discrete(demand, echelon, periods, penalty, weights)
    for stage in range(len(levels) - 2, -1, -1):
        if levels[stage] == math.inf:
            levels[stage] = max(levels[stage + 1], stock)
    return levels


def _discrete(
    demand: Any, echelon: list[float], periods: list[int], penalty: float, weights: Floats
) -> list[float]:
    """`gains` is −min(g, 0) from 0 up. Below that it is `low`, and past its end `high`."""
    levels, gains, low, high = list[float](), np.zeros(1), penalty, 0.0
    for cost, count, weight in zip(echelon, periods, weights, strict=True):
        law, gains, low, high = law_in(demand, count), weight * gains, weight * low, weight * high
        padded = np.concatenate([np.full(law.last, low), gains, np.full(law.last + 1, high)])
        slopes = (
            cost
            - convolve(padded, law.probabilities)[law.last - law.first : len(padded) - law.first]
        )
        low, high = low - cost, max(high - cost, 0.0)
        ends = cost > 0 and not high and (slopes >= 0).any()
        levels.append(int(np.argmax(slopes >= 0)) if ends else math.inf)
        gains = np.maximum(-slopes, 0)[: int(min(levels[-1], len(slopes))) + 1]
    return levels


def _normal(demand: Any, echelon: list[float], periods: list[int], penalty: float) -> list[float]:
    """Each slope is found from the one before on the nodes of a quadrature."""
    from scipy.optimize import brentq

    deviation = math.sqrt(demand.variance)
    if not deviation:
        return (demand.mean * np.cumsum(periods)).tolist()
    levels, ends, low, high = list[float](), (0.0, 0.0), -penalty, 0.0
    slope: Slope = np.zeros_like
    for cost, count, total in zip(echelon, periods, np.cumsum(periods), strict=True):
        slope = _next_slope(slope, ends, (low, high), cost, count * demand.mean, count, deviation)
        middle, reach = total * demand.mean, REACH * deviation * math.sqrt(total)
        ends = (middle - reach, middle + reach if count else ends[1])
        low, high = low + cost, min(high + cost, 0.0)
        if found := not high and cost > 0 and slope(np.array(ends[1:]))[0] > 0:
            ends = (
                ends[0],
                brentq(lambda y, own=slope: own(np.array([y]))[0], *ends, xtol=1e-12 * deviation),
            )
        levels.append(ends[1] if found or (not count and not high and cost > 0) else math.inf)
    return levels


def _next_slope(
    slope: Slope,
    ends: tuple[float, float],
    outside: tuple[float, float],
    cost: float,
    mean: float,
    periods: int,
    deviation: float,
) -> Slope:
    """min(`slope`, 0) is `slope` between the ends, and constant `outside` them."""
    from scipy.special import ndtr

    if not periods:
        return lambda y: cost + np.where(y > ends[1], outside[1], slope(y))
    nodes, widths = quadrature(ends, deviation)
    points, spread = Points(nodes + mean, widths * slope(nodes)), deviation * math.sqrt(periods)

    def smooth(y: Floats) -> Floats:
        below, above = ndtr((ends[0] + mean - y) / spread), ndtr((y - ends[1] - mean) / spread)
        return cost + outside[0] * below + outside[1] * above + smoothed(points, y, spread)

    return smooth
