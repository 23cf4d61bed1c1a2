"""The periodic form of the method "QS"."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.descent import least_count
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.family.common.limits import POLISH_ITEMS, POLISH_WORK
from mdp_inv._systems.family.common.placement import best_tops, refuse_idle_items
from mdp_inv._systems.family.common.planner import long_run
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import economic_cycle

from .policies import QS
from .routes import QS_ROUTES
from .shares import SharesUpTo


def qs_at_reviews(reviews: Reviews) -> Optimization:
    family, stocks = reviews.family, reviews.stocks
    usual = math.ceil(economic_cycle(family, reviews.period) * sum(x.demand_rate for x in stocks))
    shares_up_to = SharesUpTo(stocks, usual)

    @cache
    def step_at(Q: int) -> Step:
        progress.report(f"Q = {Q:,}")
        costs, tops = [], []
        for stock, times in zip(stocks, shares_up_to(Q).times(Q), strict=True):
            length = float(times.sum())
            seen = times[: np.flatnonzero(times > 1e-13 * length)[-1] + 1]
            (top,), (cost,) = best_tops(stock, seen[None] / length)
            # As in review_cost_rates, its order cost is charged at its first demand.
            joins = stock.steps.kept * stock.steps.rate * times[0] / length
            joins -= (1 - stock.steps.kept) / reviews.period * (1 - times[0] / length)
            costs.append(cost + stock.item.order_cost * joins)
            tops.append(top)
        return Step(QS(Q, tops), math.fsum(costs) + family.major_cost / length)

    best = least_count(lambda Q: step_at(Q).cost, usual)
    # Levels move in whole units, which makes small dips in Q.
    policy = min(map(step_at, range(max(best - 4, 1), best + 5)), key=lambda x: x.cost).policy
    if reviews.discounting and len(stocks) <= POLISH_ITEMS:
        policy = reviews.descended(QS_ROUTES, policy, _neighbours, POLISH_WORK)
    result = long_run(QS_ROUTES, family, Periodic(policy, reviews.period))
    refuse_idle_items(family, result)
    return chosen(result, "QS", [Step(result.policy, result.cost)])


def _neighbours(policy: QS) -> Iterator[QS]:
    units = np.eye(len(policy.S), dtype=np.int64)
    for wider, lift in product((0, 1, -1), (0 * units[0], *units, *-units)):
        if policy.Q + wider > 0:
            yield QS(policy.Q + wider, policy.S + lift)
