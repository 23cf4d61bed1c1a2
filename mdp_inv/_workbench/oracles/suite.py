"""A seeded suite of small models that covers the edge cases of every kind of system."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, PerPeriod, Poisson
from mdp_inv._model.echelons import Echelons, TwoEchelon, Warehouse
from mdp_inv._model.policies import RQ, SS
from mdp_inv._model.rival_policies import QS, RS, PsS
from mdp_inv._model.systems import Family, Item, OpportunityModel
from mdp_inv._verbs.optimize import optimize
from mdp_inv.markov import MDP

Entry = tuple[str, Any, Any]  # what is special about it, the system, and its policy or discount


class _Draws:
    """Plain numbers, from `random.random` alone, whose stream no Python release changes."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def whole(self, low: int, high: int) -> int:
        return low + int(self._random.random() * (high - low + 1))

    def law(self, *values: int) -> dict[int, float]:
        tenths = [1] * len(values)
        for _ in range(10 - len(values)):
            tenths[self.whole(0, len(values) - 1)] += 1
        return {value: count / 10 for value, count in zip(values, tenths, strict=True)}

    def lumpy(self, *sizes: int) -> CompoundPoisson:
        return CompoundPoisson(self.whole(1, 6) / 2, self.law(*sizes))

    def item(self, **changes: Any) -> Item:
        item = Item(
            Poisson(self.whole(1, 8) / 2),
            holding_cost=self.whole(1, 3),
            order_cost=self.whole(1, 9),
            backorder_cost=self.whole(4, 12),
            lead_time=self.whole(1, 6) / 4,
        )
        return replace(item, **changes)

    def levels(self) -> tuple[int, int, int]:
        s = self.whole(0, 3)
        c = s + self.whole(1, 2)
        return s, c, c + self.whole(2, 3)


def _items(draw: _Draws) -> Iterator[Entry]:
    item, (s, _, S) = draw.item, draw.levels()
    table = PerPeriod(draw.law(0, 1, 2, 3))
    example = item(demand=CompoundPoisson(1, {1: 0.5, 2: 0.5}), lead_time=0)
    yield "axsater-example-5.5", example, SS(5, 8)
    yield "poisson", item(), SS(s, S)
    yield "zero-lead-time", item(lead_time=0), SS(s, S)
    yield "zero-order-cost-base-stock", item(order_cost=0), SS(S - 1, S)
    yield "negative-levels", item(), SS(-S, -s)
    yield "sizes-past-the-span", item(demand=draw.lumpy(1, 9)), SS(s, S)
    yield "states-never-reached", item(demand=draw.lumpy(2, 4), lead_time=0), SS(s, S)
    yield (
        "shortage-cost-alone",
        item(demand=draw.lumpy(1, 3), backorder_cost=0, shortage_cost=7),
        SS(s, S),
    )
    yield "unit-cost", item(demand=draw.lumpy(1, 2), unit_cost=2.5), SS(s, S)
    yield "random-lead-time", item(lead_time=draw.law(0, 1, 3)), SS(s, S)
    yield "large-mean", item(demand=Poisson(800), lead_time=1), RQ(800 + s, 20)
    yield "batches", item(), RQ(s, S)
    yield "several-batches-at-once", item(demand=draw.lumpy(1, 7), lead_time=0), RQ(s, 3)
    yield "periodic", item(demand=draw.lumpy(1, 2), shortage_cost=2), SS(s, S, 0.5)
    yield "periodic-batches-at-period-end", item(charge="period-end"), RQ(s, S, 1.5)
    yield "top-of-the-law", item(demand=table, lead_time=0, charge="period-end"), SS(0, 2, 1)
    yield "span-past-the-law", item(demand=table, lead_time=2), SS(s, S + 4, 1)
    yield "periodic-chain", item(demand=PerPeriod({1: 1}), lead_time=1), SS(s, S, 1)


def _opportunities(draw: _Draws) -> Iterator[Entry]:
    def model(phases: int = 1, rate: float = 0.75, **changes: Any) -> OpportunityModel:
        return OpportunityModel(
            draw.item(**changes), major_cost=draw.whole(5, 30), rate=rate, phases=phases
        )

    s, _, S = draw.levels()
    yield "poisson", model(demand=draw.lumpy(1, 2, 4), shortage_cost=2), draw.levels()
    yield "zero-lead-time", model(lead_time=0, unit_cost=1), draw.levels()
    yield "erlang", model(phases=3, lead_time=0, demand=draw.lumpy(1, 3)), draw.levels()
    yield "never-offered", model(rate=0), draw.levels()
    yield "never-joins", model(phases=2), (s, s, S)
    yield "always-joins", model(), (s, S - 1, S)


def _families(draw: _Draws) -> Iterator[Entry]:
    def family(*items: Item, major_cost: float = 20) -> Family:
        return Family(items, major_cost=major_cost)

    item, levels, pair = draw.item, draw.levels, [draw.levels(), draw.levels()]
    lumpy, now = item(demand=draw.lumpy(1, 2, 5), shortage_cost=2, unit_cost=0.5), item(lead_time=0)
    table = item(demand=PerPeriod(draw.law(0, 1, 3)), lead_time=1, charge="period-end")
    lows, _, tops = zip(*pair, strict=True)
    yield "one-item", family(lumpy), [levels()]
    yield "two-items", family(lumpy, item()), pair
    yield "zero-lead-times", family(replace(lumpy, lead_time=0), now), pair
    yield "identical-items", family(now, now, now), [levels()] * 3
    yield "zero-major-cost", family(item(), item(), major_cost=0), pair
    yield "all-join", family(lumpy, item()), [(s, S - 1, S) for s, _, S in pair]
    yield "none-joins", family(lumpy, item()), [(s, s, S) for s, _, S in pair]
    yield "rates-far-apart", family(item(demand=Poisson(20)), item(demand=Poisson(0.02))), pair
    yield "negative-levels", family(item(), now), [(-4, -2, 1), (-3, -3, -1)]
    yield "total-demand", family(replace(lumpy, lead_time=0), now), QS(5, tops)
    yield "periodic", family(lumpy, item()), PsS(0.5, lows, tops)
    yield "periodic-laws", family(table, table), PsS(1, lows, tops)
    yield "reviews-with-no-order", family(item(), item()), RS(0.25, tops)
    small = family(
        replace(now, demand=Poisson(1)), item(demand=draw.lumpy(1, 2), lead_time=0), major_cost=5
    )
    yield "optimal", small, optimize(small, "optimal").policy


def _echelons(draw: _Draws) -> Iterator[Entry]:
    def system(*items: Item, lead_time: float = 0, visit_cost: float = 0) -> TwoEchelon:
        costs = {"major_cost": draw.whole(10, 40), "order_cost": draw.whole(1, 5)}
        warehouse = Warehouse(holding_cost=0.5, lead_time=lead_time, **costs)
        return TwoEchelon(Family(items, major_cost=10), warehouse, visit_cost=visit_cost)

    pair, now = [draw.levels(), draw.levels()], draw.item(lead_time=0)
    lumpy = draw.item(demand=draw.lumpy(1, 2, 7), lead_time=0, shortage_cost=2, unit_cost=0.5)
    yield "one-retailer", system(lumpy), Echelons((-1, 9), pair[:1])
    yield "identical-retailers", system(now, now), Echelons((-1, 8), pair[:1] * 2)
    yield "dispatch-past-the-stock", system(lumpy, now, visit_cost=2), Echelons((1, 4), pair)
    yield "retailers-lead-times", system(draw.item(), lumpy), Echelons((-1, 6), pair)
    yield "cross-dock", system(draw.item(), lumpy, lead_time=0.75), Echelons((-1, 0), pair)


def _decisions(draw: _Draws) -> Iterator[Entry]:
    def process(count: int, timed: bool = False) -> MDP:
        states = [state for state in range(count) for _ in range(draw.whole(1, 3))][::-1]
        matrix = np.zeros((len(states), count))
        for row, state in zip(matrix, states, strict=True):
            for target, chance in draw.law(
                *{(state + 1) % count, draw.whole(0, count - 1)}
            ).items():
                row[target] = chance
        times = [draw.whole(1, 6) / 2 for _ in states] if timed else None
        return MDP(states, [draw.whole(-20, 99) / 10 for _ in states], matrix, times)

    yield "average", process(6), None
    yield "semi-markov", process(5, timed=True), None
    yield "discounted", process(6), 0.9
    yield "slight-discount", process(4), 0.999
    yield "periodic", MDP([0, 1], [1, 0], [[0, 1], [1, 0]]), None
    yield (
        "two-classes",
        MDP([0, 1, 2, 2], [1, 3, 9, 0], [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0], [0, 1, 0]]),
        None,
    )
    yield "tied-actions", MDP([0, 0, 1], [0.3, 0.3, 2], [[0.5, 0.5], [0.5, 0.5], [1, 0]]), None


KINDS: dict[str, Callable[[_Draws], Iterator[Entry]]] = {
    "item": _items,
    "opportunity": _opportunities,
    "family": _families,
    "two-echelon": _echelons,
    "mdp": _decisions,
}


def entries(seed: int, kinds: list[str]) -> Iterator[Entry]:
    for kind in kinds:
        for name, system, policy in KINDS[kind](_Draws(seed)):
            yield f"{kind}/{name}", system, policy
