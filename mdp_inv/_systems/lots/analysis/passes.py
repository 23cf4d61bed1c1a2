"""What a policy comes to in each period, by following the stock or its law forwards."""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.lots import walk
from mdp_inv._model.distribution import Distribution
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats
from mdp_inv._systems.item.analysis.demand_laws import TAIL, difference, trimmed
from mdp_inv._systems.lots.policies import ByPeriod, Plan, refuse_shortage
from mdp_inv._systems.lots.system import LotSizing, Place

from .laws import DEVIATIONS, laws_of, require_reach


class Course(NamedTuple):
    """Means, with an entry for each period."""

    orders: Floats
    in_time: Floats  # orders that find no backorders
    demanded: Floats
    still_owed: Floats  # after the order
    on_hand: Floats  # at the end, like the next two
    backorders: Floats
    ready: Floats
    tail_mass: Floats  # cut from the law of the stock so far
    doubt: Floats  # the most units by which that and rounding can move a mean stock

    def cost(self, system: LotSizing, rate: float = 0) -> float:
        costs = system.order_cost * self.orders + system.holding_cost * self.on_hand
        costs += (system.backorder_cost or 0) * self.backorders
        return float((costs * np.exp(-rate * np.arange(len(costs)))).sum())


def course_of(system: LotSizing, policy: ByPeriod, place: Place) -> Course:
    return (_of_laws if system._random else _of_numbers)(system, policy, *place)


def _of_numbers(system: LotSizing, policy: ByPeriod, first: int, stock: float) -> Course:
    demands = np.array(system.demands[first:], dtype=np.float64)
    rules = np.array(policy[first:], dtype=np.float64).reshape(len(demands), -1)
    before, after, end = walk(demands, rules, stock, system._rounding)
    if system.backorder_cost is None and end.min() < 0:
        refuse_shortage(first + int((end < 0).argmax()), -end[end < 0][0])
    orders = (rules[:, 0] > 0 if isinstance(policy, Plan) else after > before).astype(np.float64)
    slips = np.abs(after - demands - end) + EPSILON * (np.abs(after) + demands)
    return Course(
        orders,
        orders * (before >= 0),
        demands,
        np.maximum(-after, 0),
        np.maximum(end, 0),
        np.maximum(-end, 0),
        1.0 * (end > 0),
        np.zeros(len(end)),
        slips.cumsum() * (end != 0),
    )


def _of_laws(system: LotSizing, policy: ByPeriod, first: int, start: int) -> Course:
    laws, rules = laws_of(system.demands[first:]), policy[first:]
    width = 2 * DEVIATIONS * math.sqrt(sum(law.variance for law in laws))
    if not isinstance(policy, Plan):  # the stock spreads out between the levels, and no further
        width = min(sum(S - s for s, S in rules) / len(rules), len(rules) * width)
    require_reach(len(laws), min(width, sum(law.last for law in laws)))
    stock, rows, farthest = Distribution(start, np.ones(1)), [], abs(start)
    for period, (law, rule) in enumerate(zip(laws, rules, strict=True)):
        progress.report("following the stock", period / len(laws))
        orders, in_time, stock = _ordered(stock, rule)
        still_owed = np.maximum(-stock.values, 0) @ stock.probabilities
        stock = difference(stock, law)
        stock = trimmed(stock.first, stock.probabilities, stock.tail_mass + 2 * TAIL)
        values, chances = stock.values, stock.probabilities
        on_hand, owed = np.maximum(values, 0) @ chances, np.maximum(-values, 0) @ chances
        farthest = max(farthest, -stock.first, stock.last, law.last)
        # A demand from a tail that was cut leaves its mark on every later period.
        cut, ready = stock.tail_mass, chances[values > 0].sum()
        doubt = 2 * (period + 1) * farthest * cut
        rows.append((orders, in_time, law.mean, still_owed, on_hand, owed, ready, cut, doubt))
    return Course(*np.array(rows).T)


def _ordered(stock: Distribution, rule: int | tuple[int, int]) -> tuple[float, float, Distribution]:
    """The chance of an order, that of one which finds no backorders, and the law after it."""
    chances, owing = stock.probabilities, max(-stock.first, 0)
    if not isinstance(rule, tuple):
        after = Distribution(stock.first + rule, chances, stock.tail_mass)
        return (1.0, chances[owing:].sum(), after) if rule else (0.0, 0.0, stock)
    s, S = rule
    if (low := s + 1 - stock.first) <= 0:
        return 0.0, 0.0, stock
    kept = chances[low:]
    first, last = (s + 1, max(S, stock.last)) if len(kept) else (S, S)
    require_reach(1, last - first)
    weights = np.zeros(last + 1 - first)
    weights[: len(kept)] = kept
    weights[S - first] += (orders := chances[:low].sum())
    return orders, chances[owing:low].sum(), Distribution(first, weights, stock.tail_mass)
