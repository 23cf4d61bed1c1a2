"""A family as a decision process in which every order is listed as an action."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

import mdp_inv as mi

from .chains import State
from .single import item_rates
from .stock import demand_law, size_law


def every_order(
    family: Any, box: Sequence[tuple[int, int]], period: float | None = None, rate: float = 0.0
) -> tuple[mi.MDP, list[State], float | None]:
    """The process, its states, and the discount of one step.

    An item must be ordered at the bottom of the box, and what it falls below that is bought then.
    """
    axes = [range(low, high + 1) for low, high in box]
    states = list(product(*axes))
    index = {state: number for number, state in enumerate(states)}
    customers = 0 if period else sum(item.demand.rate for item in family.items)
    time = period or 1 / (customers + rate)
    kept = math.exp(-rate * period) if period else customers * time
    prices = np.array([item.unit_cost for item in family.items])
    cost_rates = [
        item_rates(item, period, axis)[0] for item, axis in zip(family.items, axes, strict=True)
    ]
    moves = list(_demands(family, period))
    demands, chances = np.array([d for d, _ in moves]), np.array([p for _, p in moves])
    lows = np.array([low for low, _ in box])
    onward, waiting = np.zeros((len(states), len(states))), np.zeros(len(states))
    for state, number in index.items():
        after = np.maximum(state - demands, lows)
        np.add.at(onward[number], [index[tuple(x)] for x in after.tolist()], chances)
        waiting[number] = time * sum(g[x] for g, x in zip(cost_rates, state - lows, strict=True))
        waiting[number] += kept * chances @ (after - state + demands) @ prices
    rows = []
    for state in states:
        for target in product(
            *(range(max(x, a[1]), a.stop) for x, a in zip(state, axes, strict=True))
        ):
            units = np.subtract(target, state)
            fixed = sum(item.order_cost for item, n in zip(family.items, units, strict=True) if n)
            cost = family.major_cost * units.any() + fixed + prices @ units
            rows.append((index[state], cost + waiting[index[target]], index[target]))
    own, costs, targets = map(list, zip(*rows, strict=True))
    onward /= onward.sum(axis=1, keepdims=True)
    mdp = mi.MDP(own, costs, onward[targets], None if rate else np.full(len(own), time))
    return mdp, states, kept if rate else None


def _demands(family: Any, period: float | None) -> Iterator[tuple[Any, float]]:
    """What the items are asked for in one step, with its probability."""
    if period:
        laws = [demand_law(item, period) for item in family.items]
        for units in product(*(np.flatnonzero(law > 1e-17) for law in laws)):
            yield units, math.prod(law[n] for law, n in zip(laws, units, strict=True))
        return
    customers = sum(item.demand.rate for item in family.items)
    for unit, item in zip(np.eye(len(family.items), dtype=int), family.items, strict=True):
        for size, chance in size_law(item).items():
            yield size * unit, chance * item.demand.rate / customers
