"""Scarf's optimal levels (s, S) for each period, by backward recursion.

G(y) is the cost from a period on with y in stock after the order. It is K-convex, so a stock at
which it is K above its least so far proves that S is not higher. No stock needs the values of
higher ones, and at or below s the value is constant, so the tables are exact between s and any top.
"""

import math

import numpy as np

from mdp_inv._model.distribution import Distribution
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.checks import LARGEST_NUMBER
from mdp_inv._systems.item.analysis.demand_laws import convolve, sums_from
from mdp_inv._systems.lots.data import LotData
from mdp_inv._systems.lots.policies import PeriodLevels

from .laws import laws_of, require_reach

TIE = 1e-13  # costs within this share of each other differ by rounding, and the smaller order wins


def best_levels(system: LotData, rate: float) -> PeriodLevels:
    laws = laws_of(system.demands)
    highest, everything = max(law.last for law in laws), sum(law.last for law in laws)
    mean, price = sum(law.mean for law in laws) / len(laws), system.holding_cost
    lot = math.sqrt(2 * system.order_cost * mean / price) if price else math.inf
    room = min(system.order_cost / price if price else math.inf, 2.5 * lot + 2 * mean) + 1
    while True:
        top = math.ceil(min(highest + room, everything))
        require_reach(len(laws), top + sum(law.last - 2 * law.first for law in laws) / len(laws))
        if levels := _below(top, system, laws, math.exp(-rate)):
            return levels
        room *= 2


def _below(top: int, system: LotData, laws: list[Distribution], fade: float) -> PeriodLevels | None:
    """None if some S may be above the top."""
    fixed, waiting = system.order_cost, system.backorder_cost or 0
    levels: list[tuple[int, int]] = []
    s, values, to_come = top, np.zeros(1), 0  # the values are from s up to the top
    for law in reversed(laws):
        progress.report("finding the levels", len(levels) / len(laws))
        to_come += law.last
        low = law.first + min(s, 0)  # below it, G is a straight line
        require_reach(1, top - low + law.last - law.first)
        later = values[np.maximum(np.arange(low - law.last, top - law.first + 1) - s, 0)]
        width = len(law.probabilities)
        costs = fade * convolve(later, law.probabilities)[width - 1 : len(later)]
        costs += period_costs(law, np.arange(low, top + 1), system.holding_cost, waiting)
        least = float(costs.min())
        ordering = least + fixed
        if top < to_come and costs[-1] < ordering:
            return None
        best = int((costs <= least + TIE * ordering).argmax())
        dear = ordering * (1 + TIE)
        if costs[0] > dear:
            last = int((costs[:best] > dear).nonzero()[0][-1])
            s, values = low + last, costs[last:]
        else:
            steps = min((dear - costs[0]) / waiting, LARGEST_NUMBER) // 1 + 1
            require_reach(1, steps, "The backorder_cost is so small that s is that far below 0.")
            s = low - int(steps)
            values = np.append(costs[0] + waiting * np.arange(steps, 0, -1), costs)
        values[0] = ordering
        levels.append((s, low + best))
    return PeriodLevels(reversed(levels))


def period_costs(law: Distribution, stocks: Ints, holding: float, waiting: float) -> Floats:
    """By sums alone, so that a huge price does not magnify the rounding of a difference."""
    chances, inside = law.probabilities, stocks.clip(law.first, law.last)
    left = np.append(0, chances.cumsum().cumsum())[inside - law.first]
    owed = np.append(sums_from(sums_from(chances[1:])), 0)[inside - law.first]
    left, owed = left + np.maximum(stocks - inside, 0), owed + np.maximum(inside - stocks, 0)
    return np.asarray(holding * left + waiting * owed)
