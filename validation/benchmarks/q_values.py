"""The Q-values of a hundred thousand random states and ten orders, once the optimum is known."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import mdp_inv as mi

from .timing import Line, best_time, duration

_STATES = 100_000


def _jobs() -> Iterator[tuple[str, Any, list[tuple[int, int]], Any]]:
    """A title, an optimum, the range of each field, and the orders."""
    item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    yield "An item", mi.optimize(item, "sS"), [(-500, 500)], range(10)
    family, sides = mi.Family([item] * 3, major_cost=12), [(-20, 25)] * 3
    triples = list(product([0], [0, 8], range(0, 10, 2)))
    yield "Three items", mi.optimize(family, "optimal"), sides, triples
    yield "Three items at reviews", mi.optimize(family, "optimal", review_period=1), sides, triples
    lost, sides = mi.beds.load("zipkin")["poisson,p=9,L=4"], [(0, 30), *[(0, 9)] * 3]
    yield "Lost sales, lead time 4", mi.optimize(lost, "optimal", review_period=1), sides, range(10)
    yield "The same as a Model", mi.optimize(lost.to_model(), "optimal"), sides, range(10)
    fresh = mi.Perishable(mi.Poisson(5), life=4, lead_time=1, shortage_cost=5, waste_cost=3)
    yield "Perishable, life 4", mi.optimize(fresh, "optimal"), [(0, 14)] * 4, range(10)
    pairs = list(product(range(2), range(5)))
    dual = mi.DualSourcing([0.2] * 5, holding_cost=5, backorder_cost=45, lead_time=4, premium=10)
    yield "Dual sourcing", mi.optimize(dual, "optimal"), [(-10, 20), *[(0, 6)] * 3], pairs
    line = mi.Serial(mi.Poisson(2), holding_costs=[2, 1], lead_times=[1, 2], backorder_cost=9)
    yield "Two stages", mi.optimize(line, "clark-scarf"), [(-10, 20), (0, 15), (0, 15)], pairs
    means = [20 + week % 7 * 5 for week in range(52)]
    for name, demands in (("known", means), ("random", list(map(mi.Poisson, means)))):
        lots = mi.LotSizing(demands, order_cost=200, holding_cost=1, backorder_cost=6)
        best, sides = mi.optimize(lots, "optimal"), [(0, 52), (-500, 1500)]
        yield f"52 weeks of {name} demand", best, sides, range(0, 100, 10)


def lines() -> Iterator[Line]:
    for title, best, sides, orders in _jobs():
        lows, highs = np.transpose(sides)
        states = np.random.default_rng(0).integers(lows, highs, (_STATES, len(sides)))
        seconds, found = best_time(partial(best.q_values, states, orders))
        slack = found.min(axis=1) - best.value(states)  # 0 where the best order is among the ten
        yield Line(title, duration(seconds), bool(abs(slack.min()) < 1e-6))
