"""Discounted and long-run costs at reviews, on a dense chain that is written out state by state."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

import mdp_inv as mi

State = tuple[int, ...]
Decision = Callable[[State, int], State]  # the units to order at some positions, in some period


class Costs(NamedTuple):
    long_run: float
    discounted: float


def period_costs(
    family: mi.Family, decide: Decision, period: float, rate: float, start: State, cycle: int = 1
) -> Costs:
    """For `PerPeriod` demand, charged at the period's end. `decide` repeats in `cycle`."""
    laws = [dict(enumerate(_pmf(item, 1))) for item in family.items]
    states, numbers, costs, moves = [(start, 0)], {(start, 0): 0}, [], []
    for state, phase in states:
        units = decide(state, phase)
        after = [x + n for x, n in zip(state, units, strict=True)]
        costs.append(family.major_cost * any(units))
        for item, position, count in zip(family.items, after, units, strict=True):
            costs[-1] += item.order_cost * (count > 0) + item.unit_cost * count
            costs[-1] += _stock_cost(item, position, period)
        for draws in product(*(law.items() for law in laws)):
            key = tuple(y - d for y, (d, _) in zip(after, draws, strict=True)), (phase + 1) % cycle
            if numbers.setdefault(key, len(states)) == len(states):
                states.append(key)
            moves.append((len(costs) - 1, numbers[key], math.prod(p for _, p in draws)))
    matrix, identity = np.zeros((len(states), len(states))), np.eye(len(states))
    for source, target, chance in moves:
        matrix[source, target] += chance
    law = np.linalg.solve((identity - matrix + 1).T, np.ones(len(states)))
    totals = np.linalg.solve(identity - math.exp(-rate * period) * matrix, costs)
    return Costs(float(law @ costs) / period, float(totals[0]))


def _pmf(item: mi.Item, periods: int) -> list[float]:
    assert isinstance(item.demand, mi.PerPeriod)
    one, found = [item.demand.pmf.probability(x) for x in range(item.demand.pmf.last + 1)], [1.0]
    for _ in range(periods):
        found = np.convolve(found, one).tolist()
    return found


def _stock_cost(item: mi.Item, position: int, period: float) -> float:
    cost = 0.0
    for (lead, p), (demand, q) in product(
        enumerate(_pmf(item, round(item.lead_time / period))), enumerate(_pmf(item, 1))
    ):
        left = position - lead - demand
        cost += p * q * period * max(item.holding_cost * left, -item.backorder_cost * left)
        cost += p * q * item.shortage_cost * min(demand, max(-left, 0))
    return cost


def total_review_cost(family: mi.Family, policy: mi.QsS) -> float:
    """Q(s, S), on the positions and the count since the last review. G is the item's own."""
    demands = [
        (index, int(size), item.demand.rate * item.demand.sizes.probability(size))
        for index, item in enumerate(family.items)
        if isinstance(item.demand, mi.CompoundPoisson)
        for size in item.demand.sizes.values
    ]
    states, numbers, costs, moves = [(policy.S, 0)], {(policy.S, 0): 0}, [], []
    for state, count in states:
        costs.append(sum(x.cost_rate(y) for x, y in zip(family.items, state, strict=True)))
        for index, size, flow in demands:
            after = [x - size * (place == index) for place, x in enumerate(state)]
            review = count + size >= policy.Q
            due = [place for place, x in enumerate(after) if review and x <= policy.s[place]]
            for place in due:
                item, units = family.items[place], policy.S[place] - after[place]
                costs[-1] += flow * (item.order_cost + item.unit_cost * units)
                after[place] = policy.S[place]
            costs[-1] += flow * family.major_cost * bool(due)
            key = tuple(after), 0 if review else count + size
            if numbers.setdefault(key, len(states)) == len(states):
                states.append(key)
            moves.append((len(costs) - 1, numbers[key], flow))
    rates = np.zeros((len(states), len(states)))
    for source, target, flow in moves:
        rates[source, target] += flow
        rates[source, source] -= flow
    return float(np.linalg.solve((1 - rates).T, np.ones(len(states))) @ costs)
