"""Each kernel, through a call that leans on it, at a usual size and at ten times that."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import mdp_inv as mi

from ..cases import X, Y, four_items, twelve_items
from ..entries.two_echelon import with_lead_times
from .engine import inventory_mdp, random_mdp
from .timing import Line, best_time, duration

Job = Callable[[], Any]


def _fast(rate: float, **changes: Any) -> mi.Item:
    return replace(X, demand=mi.CompoundPoisson(rate, [0.02] * 50), **changes)


def _many(count: int) -> mi.Family:
    return mi.Family((twelve_items().items * count)[:count], major_cost=150)


def _simulation(system: Any, policy: Any, precision: float, scale: int) -> Job:
    return partial(mi.simulate, system, policy, seed=0, precision=precision / scale**0.5)


def _contract(count: int) -> mi.Contract:
    item = mi.Item(mi.Poisson(10), unit_cost=1, order_cost=2, holding_cost=0.25, fill_rate=0.97)
    return mi.Contract(mi.Family([item] * count, major_cost=4), mi.Discount({12 * count: 0.1}))


def _constant(count: int) -> mi.ConstantDemand:
    rates, costs = np.random.default_rng(0).uniform(1, 100, (2, count))
    return mi.ConstantDemand(rates, holding_costs=1, order_costs=costs, major_cost=10)


def _optimum(height: int, **options: Any) -> Job:
    family = mi.Family(four_items(25).items[:3], major_cost=25)
    return partial(mi.optimize, family, "optimal", box=[(0, height), (0, 49), (0, 39)], **options)


_SUPPLIER = mi.SupplierInformation(replace(Y, lead_time=0), Q=5, fill_up=[0.5])
_LEVELS = [(18, 29, 37), (13, 21, 29), (7, 13, 24), (2, 6, 15)]
_JOBS: dict[str, Callable[[int], Job]] = {
    "bellman: 100,000 random states": lambda k: partial(mi.solve, random_mdp(100_000 * k)),
    "linear: 10,000 inventory states": lambda k: partial(
        mi.solve, inventory_mdp(round(21.5 * k ** (1 / 3)))
    ),
    "laws: 1,000 customers in a lead time": lambda k: partial(
        mi.evaluate, _fast(2000 * k), mi.SS(0, 1)
    ),
    "cycle: 100,000 levels": lambda k: partial(mi.evaluate, _fast(2), mi.SS(0, 100_000 * k)),
    "level_search: 20 customers a period": lambda k: partial(
        mi.optimize, mi.OpportunityModel(_fast(20 * k), major_cost=200, rate=1)
    ),
    "state_space: 300,000 entries": lambda k: partial(
        X.to_mdp, lowest=0, highest=round(450 * k**0.5)
    ),
    "joint: 1.3 million states": lambda k: partial(
        mi.evaluate,
        four_items(250),
        [(13, 49, 13 + 45 * k), (8, 36, 48), (4, 24, 36), (-1, 13, 22)],
    ),
    "lumped: 100,000 states": lambda k: partial(
        mi.evaluate, mi.Family([Y] * 6, major_cost=9), [(0, 5, 18 if k == 1 else 28)] * 6
    ),
    "lattice and orders: 100,000 states": lambda k: _optimum(50 * k - 1),
    "lattice, periodic review: 100,000 states": lambda k: _optimum(50 * k - 1, review_period=0.3),
    "renewal: 12 items": lambda k: partial(
        mi.evaluate, _many(12 * k), [(10, 30, 60)] * 12 * k, "renewal"
    ),
    "total_demand: Q = 300": lambda k: partial(
        mi.evaluate, mi.Family([X, Y], major_cost=9), mi.QS(300 * k, [9, 9])
    ),
    "cyclic: 1,000 items": lambda k: partial(mi.optimize, _constant(1000 * k), "cyclic"),
    "simulator and alias: to 0.03 %": partial(_simulation, four_items(25), _LEVELS, 3e-4),
    "echelons: to 0.1 %": partial(
        _simulation, with_lead_times(10), mi.Echelons((78, 114), [(11, 20, 26)] * 2), 1e-3
    ),
    "production_runs: to 0.1 %": partial(_simulation, _SUPPLIER, 3, 1e-3),
    "enlarge: 3 items": lambda k: _simulation(
        _contract(3 * k), mi.Enlarged([(0, 8, 16)] * 3 * k, knapsack="exact", usual=0.05), 0.01, 1
    ),
    "miltenburg: 3 items": lambda k: _simulation(_contract(3 * k), mi.Miltenburg(), 0.01, 1),
}


def lines() -> Iterator[Line]:
    for name, job in _JOBS.items():
        usual, tenfold = (best_time(job(scale), 0.5)[0] for scale in (1, 10))
        yield Line(name, f"{duration(usual)}; ten times: {duration(tenfold)}")
