"""Retailers that order in batches under Poisson demand, by a METRIC approximation (Axsäter 10.5.2).

The retailers' positions are uniform, so each orders ⌊(D + U) / Q⌋ batches in the
warehouse's lead time, with U uniform below Q. That gives the warehouse's backorders. Their mean
wait, by Little's formula, is added to each retailer's lead time.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._model.states import NoStates
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError
from mdp_inv._systems.echelons.policies import Echelons
from mdp_inv._systems.echelons.system import TwoEchelon
from mdp_inv._systems.family.can_order.independent import evaluate_independent
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.batches import optimize_rq
from mdp_inv._systems.item.analysis.best_levels import require_holding_cost
from mdp_inv._systems.item.analysis.demand_laws import demand_in, require_law_memory, total
from mdp_inv._systems.item.policies import CanOrder

from .common import OneProduct, floors_of, is_poisson, one_product, with_warehouse


def _checked(system: TwoEchelon, policy: Echelons | None = None) -> OneProduct:
    if not is_poisson(system) or system.high_priority:
        raise InputError("batches are analysed for Poisson demand with no priorities; use simulate")
    return one_product(system, policy)


def _at_warehouse(
    product: OneProduct, batches: Sequence[int], s: int, S: int
) -> tuple[float, float, Family]:
    """Its stock on hand and order rate, and the retailers with its mean delay."""
    from scipy.signal import lfilter

    def ordered(index: int) -> Distribution:
        size, law = (
            batches[index],
            demand_in(product.retailers.items[index].demand, product.lead_time),
        )
        law = total(law, Distribution(0, np.full(size, 1 / size)))
        return normalised(
            0, np.bincount(law.values // size * size, law.probabilities).astype(np.float64)
        )

    require_law_memory(S - s + sum(batches))
    law, rates = (
        reduce(total, map(ordered, range(len(batches)))),
        [x.demand.mean for x in product.retailers.items],
    )
    visits = np.eye(1, S - s)[0]  # to each depth below S, in a cycle of the warehouse
    chances = np.bincount(batches, np.divide(rates, batches))
    visits = lfilter([1], np.append(1, -chances[1:] / chances.sum()), visits)
    level = total(law, normalised(0, visits))
    on_hand, owed = (
        float(np.maximum(x * (S - level.values), 0) @ level.probabilities) for x in (1, -1)
    )
    items = [
        replace(x, lead_time=x.lead_time + owed / product.demand) for x in product.retailers.items
    ]
    return (
        on_hand,
        float(chances.sum() / visits.sum()),
        Family(items, major_cost=product.retailers.major_cost),
    )


def evaluate_batches(system: TwoEchelon, policy: Echelons) -> Evaluation:
    product, (s, _, S) = _checked(system, policy), policy.warehouse[0]
    if any(own.c > own.s for own in policy.retailers):
        raise InputError("method 'metric' takes retailers that order alone, with c = s")
    on_hand, orders, delayed = _at_warehouse(
        product, [own.S - own.s for own in policy.retailers], s, S
    )
    changes = {
        "policy": policy,
        "method": "metric",
        "exact": False,
        "error_bound": math.inf,
        "notes": (
            "It ignores how the wait at the warehouse varies, and so understates the backorders.",
        ),
        "_space": NoStates("they are approximate"),
    }
    return with_warehouse(
        evaluate_independent(delayed, policy.retailers), product, on_hand, orders, **changes
    )


def optimize_batches(system: TwoEchelon) -> Optimization:
    """Batches from the economic order quantities, and then the best reorder points for them."""
    product = _checked(system)
    items, floors = product.retailers.items, floors_of(product.retailers)
    for item in items:
        require_holding_cost(item)
    if not product.holding_cost:
        raise InputError("the warehouse's holding_cost must be above 0 to optimize")
    fixed = [product.retailers.major_cost + item.order_cost for item in items]
    batches = [
        max(round(math.sqrt(2 * a * x.demand.mean / x.holding_cost)), 1)
        for x, a in zip(items, fixed, strict=True)
    ]
    unit = math.gcd(*batches)
    span = unit * max(
        round(math.sqrt(2 * product.order_cost * product.demand / product.holding_cost) / unit), 1
    )

    @cache
    def result_at(top: int) -> Evaluation:
        members = zip(
            _at_warehouse(product, batches, top - span, top)[2].items, batches, floors, strict=True
        )
        points = [optimize_rq(item, Q=size, min_s=floor).policy.R for item, size, floor in members]
        levels = [CanOrder(R, R, R + size) for R, size in zip(points, batches, strict=True)]
        return evaluate_batches(system, Echelons((top - span, top), levels))

    first, reach = (
        unit * round((product.demand * product.lead_time + span / 2) / unit),
        max(span // unit // 8, 4),
    )
    steps = [sign * unit * step for step in (reach, 1, 2, 3, 2 * reach) for sign in (1, -1)]
    best = descend(
        first, lambda top: [top + x for x in steps if top + x >= 0], lambda top: result_at(top).cost
    )
    return chosen(result_at(best), "batches")
