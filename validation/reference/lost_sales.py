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


def base_stock_cost(law: Floats, penalty: float, lead: int, S: int) -> float:
    """By iterating the law of the orders under way, which are the last `lead` periods' sales."""
    first, *later = np.indices((S + 1,) * lead, sparse=True)
    other = S - first - sum(later)  # the stock, given the first order; and the other way round
    shares, costs = np.zeros(other.shape), period_costs(law, penalty, S)
    shares.flat[0] = 1
    for _ in range(10_000):
        by_stock = np.take_along_axis(shares, other.clip(0), 0) * (other >= 0)
        by_stock = np.moveaxis(by_stock, 0, -1)
        more = by_stock[..., ::-1].cumsum(-1)[..., ::-1] - by_stock
        before, shares = shares, more * law[: S + 1] + by_stock * law[::-1].cumsum()[::-1][: S + 1]
        if np.abs(shares - before).sum() < 1e-9:
            return float((by_stock @ costs).sum())
    raise RuntimeError("the law did not settle")


def constant_order_cost(law: Floats, penalty: float, quantity: int, terms: int = 1200) -> float:
    """By Spitzer's identity, the stock is the sum over n of E(nq − n periods' demand)⁺ / n."""
    stock, total, units = 0.0, np.ones(1), np.arange(terms * quantity + 1)
    for n in range(1, terms + 1):
        total = np.convolve(total, law)[: len(units)]
        stock += float(np.maximum(n * quantity - units[: len(total)], 0) @ total) / n
    return float(stock + penalty * (law @ np.arange(len(law)) - quantity))
