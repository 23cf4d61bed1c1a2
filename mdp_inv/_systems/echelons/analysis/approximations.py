"""Pukcarnon's approximations DJ, EOQ-Z and MMNZ. Under all of them every retailer joins each order.

EOQ-Z and MMNZ are one model, without and with lead times. The time between dispatches and the
stock left at one are exact. Stock is taken to fall in a straight line between them, the warehouse
to meet its demand unit by unit, and its wait to add to the lead times as a constant.
"""

import math
from bisect import bisect_left
from functools import partial
from itertools import product as combinations
from typing import Any

import numpy as np

from mdp_inv._model.demand import Poisson
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import item_names, subject
from mdp_inv._model.results import (
    ITEM_MEASURES,
    Evaluation,
    Optimization,
    Step,
    chosen,
    evaluation_of,
)
from mdp_inv._model.states import NoStates
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._systems.echelons.policies import CROSS_DOCK, Echelons
from mdp_inv._systems.echelons.system import TwoEchelon
from mdp_inv._systems.family.can_order.lumped import groups_of
from mdp_inv._systems.family.can_order.van_eijs import times_until_order
from mdp_inv._systems.family.common.stocks import economic_cycle, stocks_of
from mdp_inv._systems.family.decompositions.van_eijs_search import loves_start
from mdp_inv._systems.item.analysis.demand_laws import convolve, demand_in
from mdp_inv._systems.item.policies import CanOrder

from .common import OneProduct, one_product
from .descent import Point, descend


def _checked(system: TwoEchelon, method: str) -> OneProduct:
    product = one_product(system)
    checks.positive("the warehouse's holding_cost", product.holding_cost)
    lead_times = method == "MMNZ"
    for index, (item, stock) in enumerate(
        zip(product.retailers.items, stocks_of(product.retailers), strict=True)
    ):
        with checks.about(subject(item, index)):
            checks.positive("holding_cost", item.holding_cost)
            if stock.steps.law.last > 1 or item.backorder_cost or item.shortage_cost:
                raise InputError(f"{method} is for Poisson demand, with no cost of shortages")
            if not lead_times and (item.lead_time or product.lead_time):
                raise InputError(f"{method} is for zero lead times; use 'MMNZ'")
    return product


def _predicted(product: OneProduct, policy: Echelons, method: str, **measures: Any) -> Evaluation:
    """A measure that the approximation does not give is NaN."""
    items = product.retailers.items
    measures["purchase_cost"] = sum(x.unit_cost * x.demand.mean for x in items)
    for name in ITEM_MEASURES:
        measures[name] = frozen(np.full(len(items), measures.get(name, np.nan), float))
    space = NoStates(f"{method} is an approximation of the cost alone")
    return evaluation_of(policy, item_names(items), space, method, **measures)


def optimize_dj(system: TwoEchelon) -> Optimization:
    """Schwarz's constant demand: m dispatches of Q to each retailer, for each warehouse order."""
    product = _checked(system, "DJ")
    family, count = product.retailers, len(product.retailers.items)
    if len(groups_of(family, (CROSS_DOCK,) * count)) > 1:
        raise InputError("DJ is for identical retailers; use 'EOQ-Z'")
    rate, holding = family.items[0].demand.mean, family.items[0].holding_cost
    dispatch = checks.positive(
        "the cost of a dispatch", family.major_cost + count * family.items[0].order_cost
    )
    ideal = max(
        math.sqrt(
            product.order_cost
            * max(holding - product.holding_cost, 0)
            / (dispatch * product.holding_cost)
        ),
        1,
    )
    lot = math.sqrt(
        2
        * rate
        * (product.order_cost / ideal + dispatch)
        / (count * ((ideal - 1) * product.holding_cost + holding))
    )
    results = [
        _predicted(
            product,
            Echelons((-1, count * (m - 1) * Q), [(0, Q - 1, Q)] * count),
            "DJ",
            ordering_cost=(product.order_cost / m + dispatch) * rate / Q,
            holding_cost=count * Q * ((m - 1) * product.holding_cost + holding) / 2,
            order_rate=rate / Q,
            fill_rate=1,
            on_hand=Q / 2,
        )
        for m, Q in combinations(*({max(math.floor(x), 1), math.ceil(x)} for x in (ideal, lot)))
    ]
    best = min(results, key=lambda result: result.cost)
    return chosen(best, "DJ")


def _mean_stock(first: Any, last: Any) -> Floats:
    """On a straight line from the first level to the last."""
    crossing = np.maximum(first, 0) ** 2 / (2 * np.maximum(first - last, 1))
    return np.where(last >= 0, (first + last) / 2, crossing)


def _fill_rate(depths: Distribution, demanded: float, point: int) -> float:
    """`depths` is the law of the stock below the reorder point, just before a delivery."""
    return float(1 - np.maximum(depths.values - point, 0) @ depths.probabilities / demanded)


class _Model:
    def __init__(self, system: TwoEchelon, method: str) -> None:
        self.product, self._method = _checked(system, method), method
        self.stocks = stocks_of(self.product.retailers)

    def predict(self, warehouse: CanOrder, spans: Any, points: Any = None) -> Evaluation:
        """Without `points`, each retailer gets the least s from 0 that meets its target."""
        product, family = self.product, self.product.retailers
        times = times_until_order([stock.steps for stock in self.stocks], spans)
        cycle, (s, _, S) = float(times[0].sum()), warehouse
        stocked, wait, orders = 0.0, product.lead_time, 1 / cycle
        if warehouse != CROSS_DOCK:
            law, s = demand_in(Poisson(product.demand), product.lead_time), max(s, 0)
            stocked = float(_mean_stock(S - law.values, s - law.values) @ law.probabilities)
            wait = float(np.maximum(law.values - s, 0) @ law.probabilities) / product.demand
            orders = product.demand / max(S - s, 1)
        rows = []
        for index, (item, time) in enumerate(zip(family.items, times, strict=True)):
            rate, span = item.demand.mean, len(time)
            left = -np.diff([1, *(rate * time), 0])[::-1]
            law = demand_in(Poisson(rate), item.lead_time + wait)
            lowest = np.arange(span + 1)[:, None] - law.values
            depths = Distribution(law.first - span, convolve(left[::-1], law.probabilities))
            fill_at = partial(_fill_rate, depths, rate * cycle)
            point = (
                bisect_left(range(law.last), item.fill_rate or -math.inf, key=fill_at)
                if points is None
                else points[index]
            )
            on_hand = (
                left @ _mean_stock(point + span - law.values, point + lowest) @ law.probabilities
            )
            rows.append((point, fill_at(point), on_hand, rate * time[0] / cycle))
        lows, fills, on_hand, joining = np.transpose(rows)
        return _predicted(
            product,
            Echelons(
                [warehouse],
                [(low, low + n - 1, low + n) for low, n in zip(lows, spans, strict=True)],
            ),
            self._method,
            ordering_cost=product.order_cost * orders
            + family.major_cost / cycle
            + joining @ [x.order_cost for x in family.items],
            holding_cost=product.holding_cost * stocked
            + on_hand @ [x.holding_cost for x in family.items],
            order_rate=1 / cycle,
            fill_rate=fills,
            on_hand=on_hand,
            item_order_rate=joining,
        )


def evaluate_mmnz(system: TwoEchelon, policy: Echelons) -> Evaluation:
    one_product(system, policy)
    if any(c < S - 1 for _, c, S in policy.retailers):
        raise InputError("MMNZ takes a policy under which every c is S − 1")
    spans, points = zip(*((S - s, s) for s, _, S in policy.retailers), strict=True)
    return _Model(system, "MMNZ").predict(policy.warehouse[0], spans, points)


def optimize_spans(method: str, system: TwoEchelon) -> Optimization:
    """The better of a cross-dock and a stocked warehouse."""
    model = _Model(system, method)
    product, count = model.product, len(model.stocks)
    groups = groups_of(product.retailers, (CROSS_DOCK,) * count, targets=True)
    economic = max(
        round(math.sqrt(2 * product.order_cost * product.demand / product.holding_cost)), 1
    )

    def trial(warehouse: CanOrder, spans: Point) -> Step:
        if min(spans) < 1:
            return Step(None, math.inf)
        by_item = {
            index: span for group, span in zip(groups, spans, strict=True) for index in group
        }
        result = model.predict(warehouse, [by_item[index] for index in range(count)])
        return Step(result.policy, result.cost)

    def stocked(point: Point) -> Step:
        *spans, s, span = point
        return (
            trial(CanOrder(s, s, s + span), tuple(spans)) if s >= 0 < span else Step(None, math.inf)
        )

    docked, alone = (
        tuple(levels[x[0]].S - levels[x[0]].s for x in groups)
        for levels in (
            loves_start(model.stocks, economic_cycle(x))
            for x in (product.cross_docked(), product.retailers)
        )
    )
    runs = [descend(lambda spans: trial(CROSS_DOCK, spans), [docked])]
    if product.lead_time:
        runs.append(
            descend(stocked, [(*alone, round(product.demand * product.lead_time), economic)])
        )
    else:
        runs.append(descend(lambda spans: trial(CanOrder(-1, -1, economic), spans), [alone]))
    history = min(runs, key=lambda run: run[-1].cost)
    best = history[-1].policy
    return chosen(
        model.predict(best.warehouse[0], [S - s for s, _, S in best.retailers]), method, history
    )
