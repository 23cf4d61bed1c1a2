"""Dual sourcing by plain routes: a ledger of deliveries, a dense chain and value iteration."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

State = tuple[int, ...]
Order = Callable[[int, int], tuple[int, int]]  # from x and y to the rush and the regular order


class Case(NamedTuple):
    chances: Sequence[float]  # of the demands 0, 1, 2, ...
    holding_cost: float
    backorder_cost: float
    lead_time: int
    premium: float

    def charge(self, net: int) -> float:
        return self.holding_cost * net if net > 0 else -self.backorder_cost * net


def index_rule(E: int, R: float, cap: float = np.inf, single: bool = False) -> Order:
    """Base surge has a cap, and an infinite R."""

    def order(x: int, y: int) -> tuple[int, int]:
        rush = max(E - (y if single else x), 0)
        return rush, int(min(max(R - y - rush, 0), cap))

    return order


def ledger(
    case: Case, order: Callable[[State], Sequence[int]], demands: Iterable[int]
) -> Iterator[tuple[float, int, int, int]]:
    """For each period: its cost, the units served at once, those left on hand and those rushed."""
    net, due = 0, defaultdict[int, int](int)
    for today, demand in enumerate(demands):
        net += due.pop(today, 0)
        rush, regular = order((net, *(due[today + k] for k in range(1, case.lead_time))))
        due[today + case.lead_time] += regular
        net += rush + due.pop(today, 0)
        served = min(max(net, 0), demand)
        net -= demand
        yield case.premium * rush + case.charge(net), served, max(net, 0), rush


def rule_cost(
    case: Case, order: Order, discount: float = 1, start: State = (), top: int = 10**6
) -> float:
    """The long-run mean, or the discounted total. Stock above `top` is thrown away."""
    states = [start or (0,) * max(case.lead_time, 1)]
    numbers, moves, costs = {states[0]: 0}, [], []
    for number, (x, *under_way) in enumerate(states):
        rush, regular = order(x, x + sum(under_way))
        arriving, *later = *under_way, regular
        costs.append(case.premium * rush)
        for demand in np.flatnonzero(case.chances).tolist():
            net = x + rush - demand
            costs[-1] += case.chances[demand] * case.charge(net + arriving * (not case.lead_time))
            if (after := (min(net + arriving, top), *later)) not in numbers:
                numbers[after] = len(states)
                states.append(after)
            moves.append((number, numbers[after], case.chances[demand]))
    matrix, one = np.zeros((len(states),) * 2), np.eye(len(states))
    for source, target, chance in moves:
        matrix[source, target] += chance
    if discount < 1:
        return float(np.linalg.solve(one - discount * matrix, costs)[0])
    matrix = (matrix + one) / 2  # its powers settle, whatever the classes and their periods
    for _ in range(24):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return float(matrix[0] @ costs)


def finite_horizons(
    case: Case, stocks: range, most_rush: int, most_regular: int, discount: float = 1
) -> Iterator[NDArray[np.float64]]:
    """The least costs of 1, 2, ... periods, for a lead time of 1 or more.

    An order that might lead out of `stocks` is forbidden. A state with no other costs infinity.
    """
    demands, regular = np.flatnonzero(case.chances).tolist(), np.arange(most_regular + 1)
    values = np.zeros((len(stocks), *[len(regular)] * (case.lead_time - 1)))
    levels = range(stocks.start, stocks.stop + most_rush)
    charges = np.array([sum(case.chances[d] * case.charge(x - d) for d in demands) for x in levels])
    places = np.arange(len(levels))[:, None] + regular + demands[-1]
    margins = [(demands[-1], most_rush + most_regular)] + [(0, 0)] * (values.ndim - 1)
    while True:
        padded = np.pad(values, margins, constant_values=np.inf)
        later = np.min(sum(case.chances[d] * padded[places - d] for d in demands), axis=-1)
        after_rush = (discount * later.T + charges).T
        values = np.min(
            [case.premium * e + after_rush[e : e + len(stocks)] for e in range(most_rush + 1)], 0
        )
        yield values
