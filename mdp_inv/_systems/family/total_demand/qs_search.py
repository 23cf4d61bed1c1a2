"""The method "QS": a search over Q, with each item's best S, under both kinds of review."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.descent import least_count
from mdp_inv._support.loops import at_most
from mdp_inv._support.machine import quiet_blas
from mdp_inv._support.threads import in_threads
from mdp_inv._systems.family.common.limits import POLISH_ITEMS, POLISH_WORK, SCAN_WORK
from mdp_inv._systems.family.common.placement import (
    best_tops,
    refuse_idle_items,
    refuse_if_all_idle,
)
from mdp_inv._systems.family.common.planner import long_run
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import economic_total
from mdp_inv._systems.family.common.turns import VERY_MANY_ITEMS, is_smooth
from mdp_inv._systems.family.periodic.search import rs_periods
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Stock

from .policies import QS
from .qs import evaluate_qs
from .routes import QS_ROUTES
from .totals import Totals, totals_of

_FIRST_REACH = 2.5  # times the economic total; the scan must get past twice the best Q
_FEWEST_SCANNED = 64  # values of Q, so that a scan with gaps closes in 16 times at a step
_SMALL_DIPS = 4  # values of Q on each side of a dip, since levels move in whole units
_NEGLIGIBLE = 1e-13  # of a cycle; the transforms leave rounding noise at greater depths


def optimize_qs(family: Family) -> Optimization:
    """Every Q up to twice the best, each with its best S. For a huge Q, a grid that closes in."""
    totals = totals_of(family)
    most = 8 + math.ceil(_FIRST_REACH * economic_total(family, totals.stocks))
    most += math.ceil(2 * max(item.demand.variance / item.demand.mean for item in family.items))
    history, low, high = [Step(None, math.inf)], 1, most
    if len(family.items) > VERY_MANY_ITEMS:  # the total then comes almost like clockwork
        period = rs_periods(family)[-1].policy.review_period
        Q = max(round(period * sum(stock.demand_rate for stock in totals.stocks)), 1)
        history.append(_best_at(family, totals, Q))  # whose times are kept for the result
    elif is_smooth(family.items) or (totals.by_time and not any(x.fill_rate for x in family.items)):
        history += filter(None, [_smooth_dip(family, totals, round(most / _FIRST_REACH))])
    for _ in at_most(200, "the search for Q") if len(history) == 1 else ():
        progress.report(f"Q from {low:,} to {high:,}")
        widths = totals.widths(high)
        work = sum(w * (w + s.last - s.first) for w, s in zip(widths, totals.stocks, strict=True))
        stride = math.ceil((high - low + 1) / max(SCAN_WORK / work, _FEWEST_SCANNED))
        best = _scan(family, totals, np.arange(low, high + 1, stride), widths)
        history += [best] if best.cost < history[-1].cost else []
        Q = history[-1].policy.Q
        if most < 2 * Q:
            if most > 32 * history[1].policy.Q:  # it is on its way to never ordering
                refuse_if_all_idle(family, best.cost)
            low, high, most = 1, 2 * most, 2 * most
        elif stride > 1:
            low, high = max(Q - 2 * stride, 1), Q + 2 * stride
        else:
            break
    result = evaluate_qs(family, history[-1].policy)
    history[-1] = Step(result.policy, result.cost - result.purchase_cost)
    refuse_idle_items(family, result)
    return chosen(result, "QS", [Step(p, cost + result.purchase_cost) for p, cost in history[1:]])


def _smooth_dip(family: Family, totals: Totals, usual: int) -> Step | None:
    """The best Q near the economic one, by grids that close in; None if it is not near."""
    low, high = max(round(0.1 * usual), 1), round(1.45 * usual) + 1
    widths = totals.widths(high)
    for round_ in range(20):
        stride = math.ceil((high - low + 1) / (12 if totals.by_time else 200))
        best = _scan(family, totals, np.arange(low, high + 1, stride), widths)
        if not round_ and not low + stride <= best.policy.Q <= high - stride:
            return None
        if stride == 1 or not totals.by_time:
            break
        low, high = max(best.policy.Q - stride, low), min(best.policy.Q + stride, high)
    return best


def _scan(family: Family, totals: Totals, thresholds: Ints, widths: Sequence[int]) -> Step:
    def priced(index: int) -> _Priced:
        return _priced(totals.stocks[index], totals.times(index, thresholds, widths[index]))

    first = priced(0)  # which also sets up any shared tables
    with quiet_blas():
        return _cheapest(family, thresholds, [first, *in_threads(priced, range(1, len(widths)))])


def _best_at(family: Family, totals: Totals, Q: int) -> Step:
    progress.report(f"Q = {Q:,}")
    items = []
    for stock, times in zip(totals.stocks, totals.times_of_all(Q), strict=True):
        deepest = np.flatnonzero(times > _NEGLIGIBLE * times.sum())[-1]
        items.append(_priced(stock, times[None, : deepest + 1]))
    return _cheapest(family, np.array([Q]), items)


class _Priced(NamedTuple):
    """For each Q: an item's best S, its cost without the major one, and the cycle's length."""

    tops: Floats
    costs: Floats
    lengths: Floats


def _priced(stock: Stock, times: Floats) -> _Priced:
    """`times` has a row by depth for each Q."""
    steps, lengths = stock.steps, times.sum(axis=1)
    tops, costs = best_tops(stock, times / lengths[:, None])
    # As in review_cost_rates, its order cost is charged at its first demand.
    at_S, interest = times[:, 0] / lengths, steps.interest
    joins = steps.kept * steps.rate * at_S - interest * (1 - at_S)
    return _Priced(tops, costs + stock.item.order_cost * joins, lengths)


def _cheapest(family: Family, thresholds: Ints, items: Sequence[_Priced]) -> Step:
    costs = sum(item.costs for item in items) + family.major_cost / items[0].lengths
    best = int(costs.argmin())
    return Step(QS(thresholds[best], [item.tops[best] for item in items]), float(costs[best]))


def qs_at_reviews(reviews: Reviews) -> Optimization:
    family, stocks = reviews.family, reviews.stocks
    usual = math.ceil(economic_total(family, stocks))
    step_at = cache(partial(_best_at, family, Totals(stocks, usual)))
    best = least_count(lambda Q: step_at(Q).cost, usual)
    near = range(max(best - _SMALL_DIPS, 1), best + _SMALL_DIPS + 1)
    policy = min(map(step_at, near), key=lambda step: step.cost).policy
    if reviews.discounting and len(stocks) <= POLISH_ITEMS:
        policy = reviews.descended(QS_ROUTES, policy, _neighbours, POLISH_WORK)
    result = long_run(QS_ROUTES, family, reviews.whole(policy))
    refuse_idle_items(family, result)
    return chosen(result, "QS")


def _neighbours(policy: QS) -> Iterator[QS]:
    units = np.eye(len(policy.S), dtype=np.int64)
    for wider, lift in product((0, 1, -1), (0 * units[0], *units, *-units)):
        if policy.Q + wider > 0:
            yield QS(policy.Q + wider, policy.S + lift)
