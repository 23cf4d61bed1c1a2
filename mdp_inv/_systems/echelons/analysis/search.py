"""The method "best": a search under exact evaluation, for a warehouse with no lead time.

For each shape of the retailers' levels, every S₀ up to twice the economic one is priced at once.
Identical retailers keep identical levels.
"""

import math

import numpy as np

from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import NoExactRouteError, TooLargeError
from mdp_inv._systems.echelons.policies import Echelons
from mdp_inv._systems.echelons.system import TwoEchelon
from mdp_inv._systems.family.can_order.lumped import groups_of
from mdp_inv._systems.family.common.placement import cheapest_placed
from mdp_inv._systems.family.common.stocks import economic_cycle, stocks_of
from mdp_inv._systems.family.decompositions.van_eijs_search import loves_start
from mdp_inv._systems.item.policies import CanOrder

from .common import floors_of, one_product
from .descent import Point, descend
from .dispatches import Dispatches, size_of
from .zero_lead import Depletion, evaluate_zero_lead

_MOST_WORK = 2e9  # for one policy; about a quarter of a second
_DESCENTS = 3


def optimize_best(system: TwoEchelon) -> Optimization:
    product = one_product(system)
    if product.lead_time:
        raise NoExactRouteError(
            "the method 'best' needs a warehouse with no lead time; use 'SIM/S/NZ'"
        )
    checks.positive("the warehouse's holding_cost", product.holding_cost)
    family = product.retailers
    stocks, floors = stocks_of(family), floors_of(family)
    groups = groups_of(family, (CanOrder(0, 0, 1),) * len(stocks), targets=True)
    group_of = np.array(
        [next(n for n, x in enumerate(groups) if i in x) for i in range(len(stocks))]
    )
    economic = math.sqrt(2 * product.order_cost * product.demand / product.holding_cost)
    known: dict[Point, Step] = {}
    passed_over: set[Point] = set()

    def priced(point: Point) -> Step:
        """A point is each group's S − s, and then its S − c."""
        spans, keeps = np.reshape(point, (2, -1))[:, group_of]
        if point not in known and (keeps >= 1).all() and (keeps <= spans).all():
            levels = tuple(
                CanOrder(-span, -keep, 0) for span, keep in zip(spans, keeps, strict=True)
            )
            # Targets that differ may give different levels, but the chain is the same.
            states, starts = size_of(family, levels)
            spread = (2 * economic + spans.sum()) * spans.sum() * starts**3
            if 1000 * states * (starts + 20) + spread > _MOST_WORK:
                passed_over.add(point)
            else:
                progress.report(f"policy {len(known) + 1}")
                dispatches = Dispatches(family, stocks, levels)
                costs = Depletion(dispatches, int(2 * economic) + dispatches.largest).costs(product)
                times = [row[None] for row in dispatches.times_by_depth()]
                retailers, cost = cheapest_placed(
                    family.major_cost, stocks, floors, times, keeps[None]
                )
                known[point] = Step(
                    Echelons((-1, costs.argmin()), retailers), cost + float(costs.min())
                )
        return known.get(point, Step(None, math.inf))

    shortest, longest = economic_cycle(family) / 2, 1.3 * economic_cycle(product.cross_docked())
    loves = (loves_start(stocks, cycle) for cycle in np.geomspace(shortest, longest, 48))
    starts = [(*(own[x[0]].S - own[x[0]].s for x in groups), *(1,) * len(groups)) for own in loves]
    scanned: list[Point] = []
    for start in dict.fromkeys(starts):  # far past the best, only a cross-dock could win again
        costs = [priced(own).cost for own in scanned]
        if (
            len(scanned) < 2
            or len(stocks) <= 3
            or costs[-1] < 1.02 * min(costs)
            or start == starts[-8]
        ):
            scanned.append(start)
    scanned.sort(key=lambda start: priced(start).cost)
    if priced(scanned[0]).policy is None:
        raise TooLargeError("the retailers' chain is too large to search exactly; use 'SIM/S/NZ'")
    together = [(1,) * len(groups) + (0,) * len(groups), (1,) * 2 * len(groups)]
    runs = [
        descend(priced, [start], together)
        for start in scanned[: _DESCENTS if len(stocks) <= 3 else 1]
    ]
    history = min(runs, key=lambda run: run[-1].cost)
    result = evaluate_zero_lead(product, history[-1].policy)
    steps = [Step(policy, cost + result.purchase_cost) for policy, cost in history]
    note = "The search was local" + ", and passed over the largest chains" * bool(passed_over)
    return chosen(result, "best", steps, notes=(f"{note}.",))
