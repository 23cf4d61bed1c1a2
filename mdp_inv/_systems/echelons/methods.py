"""The searches SIM/S/NZ and SIM/M/NZ (Pukcarnon, chapters IV and V), which run the simulator.

Every trial meets the same customers. Moving all of a retailer's levels together changes nothing
but its own stock, so one run gives its best reorder point, and only the spans are searched.
"""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache, partial
from typing import Any

import numpy as np

from mdp_inv._model.distribution import Distribution
from mdp_inv._model.results import Measures, Optimization, Step, chosen, evaluation_of
from mdp_inv._model.states import NoStates
from mdp_inv._simulation.run import read_seed, run
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.echelons.analysis.common import floors_of
from mdp_inv._systems.echelons.analysis.descent import NEAREST, Point, descend
from mdp_inv._systems.family.common.stocks import economic_cycle
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.reorder_up_to import best_base_stock
from mdp_inv._systems.item.analysis.stock import Stock

from .policies import Echelons
from .simulation import Network
from .system import COORDINATIONS, TwoEchelon, layout_of

_STREAMS = 2
_FINALISTS = 8
_FINAL_LENGTH = 12  # times that of a trial


def optimize_single(system: TwoEchelon, *, seed: int = 0, cycles: int = 2000) -> Optimization:
    """`cycles` is the length of a trial, in economic order cycles."""
    if max(system.products):
        raise InputError("SIM/S/NZ is for one product; use 'SIM/M/NZ'")
    return _optimize(system, "SIM/S/NZ", "joint", seed, cycles)


def optimize_multiple(
    system: TwoEchelon, *, coordination: str | None = None, seed: int = 0, cycles: int = 2000
) -> Optimization:
    """With no `coordination`, the cheapest of the three."""
    if coordination is not None:
        checks.choice("coordination", coordination, COORDINATIONS)
    results = {}
    for own in [coordination] if coordination else COORDINATIONS:
        with progress.stage(own):
            results[own] = _optimize(system, "SIM/M/NZ", own, seed, cycles)
    best = min(results.values(), key=lambda result: result.cost)
    costs = {f"{own.replace('-', '_')}_cost": result.cost for own, result in results.items()}
    return replace(best, details={**best.details, **costs})


def _optimize(
    system: TwoEchelon, method: str, coordination: str, seed: Any, cycles: Any
) -> Optimization:
    seed = read_seed(seed)
    trials = _Trials(system, coordination, seed, checks.whole("cycles", cycles, 10, 10**7))
    policies = trials.policies()
    policy = policies[-1].policy
    found = run(Network(system, policy, seed + 2), policy, seed + 2, 1e-3)
    measures = {x.name: getattr(found, x.name) for x in fields(Measures) if x.name != "_names"}
    details = {**found.details, "cost_half_width": found.half_width.cost}
    result = evaluation_of(
        policy, found._names, NoStates("it is simulated"), method, details=details, **measures
    )
    steps = [Step(own, cost + found.purchase_cost) for own, cost in policies[:-1]]
    return chosen(
        result, method, [*steps, Step(policy, found.cost)], notes=("The figures are simulated.",)
    )


class _Trials:
    """A point has a span for each kind of item, and then an s and a span for each kind of stock."""

    def __init__(self, system: TwoEchelon, coordination: str, seed: int, cycles: int) -> None:
        self._system, self._coordination, self._seed = system, coordination, seed
        layout, warehouse, self._items = (
            layout_of(system, coordination),
            system.warehouse,
            system.retailers.items,
        )
        self._floors, self._rates = (
            floors_of(system.retailers),
            np.array([x.demand.mean for x in self._items]),
        )
        holding, minors = np.array(layout.holding_costs), np.array(layout.order_costs)
        self._leads = np.array(layout.lead_times)
        checks.positive("the warehouse's holding_cost", holding.min())
        self._flows, groups = (
            np.bincount(layout.sources, self._rates),
            np.array(layout.stock_groups),
        )
        fixed = warehouse.major_cost + np.bincount(groups, minors)
        self._stock_cycles = np.sqrt(2 * fixed / np.bincount(groups, holding * self._flows))[groups]
        members = [
            [x for x, own in zip(self._items, layout.groups, strict=True) if own == g]
            for g in range(len(fixed))
        ]
        self._cycles = np.array(
            [
                [economic_cycle(Family(x, major_cost=cost + extra)) for extra in (0, more)]
                for x, cost, more in zip(members, layout.dispatch_costs, fixed, strict=True)
            ]
        )[list(layout.groups)].T
        self._length = cycles * float(self._cycles.max())
        stock_keys = list(
            zip(holding, minors, self._leads, self._flows, self._stock_cycles, strict=True)
        )
        members_of = zip(self._items, layout.sources, self._cycles[1], strict=True)
        keys = [
            (replace(x, name=None), stock_keys[source], cycle, i in system.high_priority)
            for i, (x, source, cycle) in enumerate(members_of)
        ]
        self._kinds, self._stock_kinds = _kinds(keys), _kinds(stock_keys)

    def _by_kind(self, values: Any, kinds: list[int]) -> Point:
        return tuple(round(values[kinds.index(kind)]) for kind in range(max(kinds) + 1))

    def _spans(self, cycles: Any) -> Point:
        demands = self._rates * cycles
        return self._by_kind(np.maximum(demands + np.sqrt(demands), 1), self._kinds)

    def policies(self) -> list[Step]:
        """Short runs flatter a policy that just meets a target, so longer ones decide."""
        trial = cache(self._trial)
        seen: set[Point] = set()

        def short(point: Point) -> Step:
            seen.add(point)
            return trial(point)

        self._cross_dock(short)
        self._stocked(short)
        finalists = sorted(seen, key=lambda point: (trial(point).cost, point))[:_FINALISTS]
        return descend(partial(self._trial, final=True), finalists, strides=NEAREST)

    def _cross_dock(self, trial: Callable[[Point], Step]) -> list[Step]:
        stocks = max(self._stock_kinds) + 1
        starts = [self._spans(scale * self._cycles[1]) for scale in (0.7, 0.85, 1, 1.2)]
        return descend(lambda spans: trial(spans + (-1,) * stocks + (1,) * stocks), starts)

    def _stocked(self, trial: Callable[[Point], Step]) -> list[Step]:
        starts = [
            self._spans(scale * self._cycles[0])
            + self._by_kind(self._flows * self._leads * cover, self._stock_kinds)
            + self._by_kind(
                np.maximum(self._flows * self._stock_cycles * lots, 1), self._stock_kinds
            )
            for scale in (0.8, 1)
            for cover in (0.7, 1, 1.25)
            for lots in (0.4, 0.7, 1)
        ]
        stocks = max(self._stock_kinds) + 1
        return descend(
            trial, starts, [(0,) * (max(self._kinds) + 1) + (1,) * stocks + (-1,) * stocks]
        )

    def _trial(self, point: Point, final: bool = False) -> Step:
        items = max(self._kinds) + 1
        spans, (lows, lots) = (
            np.take(point, self._kinds),
            np.reshape(point[items:], (2, -1))[:, self._stock_kinds],
        )
        if min(spans.min(), lots.min()) < 1 or lows.min() < -1:
            return Step(None, math.inf)
        alone = len(lows) == 1 or self._coordination == "each-product"
        warehouse = [
            (s, s if alone else s + lot - 1, s + lot) for s, lot in zip(lows, lots, strict=True)
        ]
        return self._placed(
            Echelons(warehouse, [(0, n - 1, n) for n in spans], self._coordination),
            self._seed + final,
            _FINAL_LENGTH if final else 1,
        )

    def _placed(self, policy: Echelons, seed: int, length: int) -> Step:
        """The same spans, with each retailer at its best reorder point in one run.

        The stock's depth below S does not depend on S, like the lead-time demand of base stock.
        """
        progress.report("simulated search")
        reach = self._rates * (self._leads.max() + [item.lead_time for item in self._items])
        largest = max(item.demand.variance / item.demand.mean for item in self._items)
        width = int(
            2 * max(S - s for s, _, S in policy.retailers) + 3 * reach.max() + 100 * largest
        )
        require_memory(64 * width * len(self._items), "the laws of the retailers' stock")
        with progress.listening(lambda *_: None):
            network = Network(self._system, policy, seed, count=_STREAMS)
            network.advance(self._length / 50 + 2 * self._leads.max())
            times = network.watch_depths(width)
            totals = network.record(length * self._length)
        cost = np.add(*network.shared_costs(totals)).mean() / totals.time
        orders, kinds, levels = (
            totals.tally("orders").mean(axis=0) / totals.time,
            np.array(self._kinds),
            [],
        )
        for index, (item, (s, _, S)) in enumerate(zip(self._items, policy.retailers, strict=True)):
            shares = times[:, kinds == kinds[index]].sum(axis=(0, 1))
            stock = Stock(item, lead_demand=Distribution(0, shares / shares.sum()))
            floor = self._floors[index]
            top = best_base_stock(stock)[0] if floor is None else floor + S - s
            cost += stock.cost_rates_from(top, top)[0] + item.order_cost * orders[index]
            levels.append((top - (S - s), top - 1, top))
        return Step(replace(policy, retailers=levels), float(cost))


def _kinds(keys: list[Any]) -> list[int]:
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return [numbers[key] for key in keys]
