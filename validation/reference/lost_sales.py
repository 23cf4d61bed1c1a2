"""Lost sales with h = 1, by value iteration in NumPy and by a dense chain."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def period_costs(law: Floats, penalty: float, top: int) -> Floats:
    left = np.arange(top + 1)[:, None] - np.arange(len(law))
    return (np.maximum(left, 0) + penalty * np.maximum(-left, 0)) @ law


def least_cost(law: Floats, penalty: float, lead: int, tolerance: float = 1e-9) -> float:
    """The position is held to the backorder model's base stock, and an order to that of L = 0."""
    top, most = (
        int(reduce(np.convolve, [law] * n).cumsum().searchsorted(penalty / (penalty + 1)))
        for n in (lead + 1, 1)
    )
    grid = np.indices((top + 1, *[most + 1] * lead), sparse=True)
    barred = np.where((sum(grid) > top) & (grid[-1] > 0), np.inf, 0)
    costs = period_costs(law, penalty, top).reshape(-1, *[1] * (lead - 1))
    values, inside = np.zeros(barred.shape[:-1]), sum(grid)[..., 0] <= top  # type: ignore[index]
    stock, coming = np.arange(top + 1)[:, None], np.arange(most + 1)
    chances = np.append(law[:top], law[top:].sum())
    for _ in range(10_000):
        ahead = barred.copy()
        for demand, chance in enumerate(chances):
            ahead += chance * values[np.minimum(np.maximum(stock - demand, 0) + coming, top)]
        change = costs + ahead.min(axis=-1) - values
        if np.ptp(change[inside]) < tolerance:
            return float(change[inside].mean())
        values += change - change.flat[0]
    raise RuntimeError("value iteration did not settle")


def rule_cost(law: Floats, penalty: float, lead: int, rule: Callable[..., int]) -> float:
    states = [(0,) * max(lead, 1)]
    numbers, moves, stocks = {states[0]: 0}, [], []
    for state in states:
        units = rule(state)
        stock, coming, *later = (*state, units) if lead else (state[0] + units, 0)
        stocks.append(stock)
        for demand, chance in enumerate(law):
            if (after := (max(stock - demand, 0) + coming, *later)) not in numbers:
                numbers[after] = len(states)
                states.append(after)
            moves.append((numbers[after], numbers[state], chance))
    balance = -np.eye(len(states))
    for target, before, chance in moves:
        balance[target, before] += chance
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(len(states))[0])
    return float(shares @ period_costs(law, penalty, max(stocks))[stocks])
