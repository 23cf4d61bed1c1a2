"""The method "QsS": for each Q the items take turns as in "PsS", and the best few are compared."""

import math
from contextlib import suppress
from functools import cache

from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import least_count
from mdp_inv._support.errors import ConvergenceError, NeverOrderError, TooLargeError
from mdp_inv._support.memo import once
from mdp_inv._systems.family.common.placement import MinS, refuse_idle_items
from mdp_inv._systems.family.common.stocks import economic_cycle, read_floors
from mdp_inv._systems.family.periodic.search import best_periods, pss_for
from mdp_inv._systems.family.system import Family

from .policies import QsS
from .qs import optimize_qs, totals_of
from .qss import Intervals, evaluate_qss

_EXACT_WORK = 1.5e9
_MANY_ITEMS = 24
_ITEM_TRIALS = 240  # of values of Q beside the best; the more items, the smoother the cost
_CONTENDERS, _CLOSE = 5, 1.01


def optimize_qss(family: Family, *, min_s: MinS = None) -> Optimization:
    totals, floors = once(totals_of, family), read_floors(family, min_s)
    usual = math.ceil(economic_cycle(family) * sum(stock.demand_rate for stock in totals.stocks))
    found: dict[int, Step] = {}
    errors = []

    @cache
    def cost_at(Q: int) -> float:
        progress.report(f"Q = {Q:,}")
        try:
            own, cost = pss_for(family, floors, Intervals(totals, Q).stocks, searching=True).step
        except NeverOrderError as error:
            errors.append(error)
            return math.inf
        found[Q] = Step(QsS(Q, own.s, own.S), cost)
        return cost

    if totals.by_time or len(family.items) > _MANY_ITEMS:  # the best period then tells the best Q
        period = best_periods(family, floors)[-1].policy.review_period
        best, reach = max(round(period * sum(x.demand_rate for x in totals.stocks)), 1), 0
        if len(family.items) <= _MANY_ITEMS:  # lumps overshoot Q, and may make QS itself the best
            best = min(max(best // 2, 1), best, once(optimize_qs, family).policy.Q, key=cost_at)
    else:
        best, reach = least_count(cost_at, usual), _ITEM_TRIALS // len(family.items) // 4
    for Q in range(max(best - reach, 1), min(best + reach, 2 * max(best, usual)) + 1):
        cost_at(Q)
    if not found:
        raise errors[0]
    ranked = sorted(found.values(), key=lambda step: step.cost)
    results: list[Evaluation] = []
    with suppress(TooLargeError, ConvergenceError):
        budget = Budget(_EXACT_WORK)
        for policy, cost in ranked[:_CONTENDERS]:
            if cost <= _CLOSE * ranked[0].cost:
                results.append(evaluate_qss(family, policy, budget))
    note = "The chance of an empty review is approximated, with the items taken as independent."
    result = min(
        results or [evaluate_qss(family, ranked[0].policy, roughly=True)], key=lambda x: x.cost
    )
    refuse_idle_items(family, result, floors)
    return chosen(
        result, "QsS", [Step(result.policy, result.cost)], notes=(note,) * (not result.exact)
    )
