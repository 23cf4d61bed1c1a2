"""The best parameters of the simple policies under lost sales, by their exact costs."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.discounting import Discounting, Start, period_of, read_discounting
from mdp_inv._model.item import (
    FILL_TOLERANCE,
    ItemData,
    check_review,
    read_review_period,
    shortfalls,
)
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._simulation.rivals import Tunable
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError, NeverOrderError
from mdp_inv._systems.item.analysis.best_levels import require_holding_cost
from mdp_inv._systems.item.analysis.demand_laws import lead_time_demand, sums_from
from mdp_inv._systems.item.policies import RQ, SS

from .analysis.by_position import evaluate_at_reviews
from .analysis.continuous import evaluate_continuous, require_poisson
from .analysis.discounted import lost_sales_totals
from .analysis.optimum import reviewed
from .analysis.period import Period, never_stock_error
from .policies import CappedBaseStock, ConstantOrder


def evaluate_lost_sales(
    item: ItemData, policy: Any, budget: Budget | None = None, bounded: bool = True
) -> Evaluation:
    if policy.review_period:
        return evaluate_at_reviews(item, policy, budget, bounded)
    return evaluate_continuous(item, policy)


def _searched(
    item: ItemData,
    method: str,
    start: Hashable,
    neighbours: Callable[[Any], Iterable[Any]],
    budget: Budget | None,
    discounting: Discounting | None,
) -> Optimization:
    """A descent, first towards the item's target and then on the cost."""
    require_holding_cost(item)
    if discounting:
        return _searched_by_totals(item, method, start, neighbours, budget, discounting)
    history: list[Step] = []
    known: dict[Hashable, Evaluation] = {}  # the best so far alone, since a chain can be large

    def cost(policy: Hashable) -> float:
        result = evaluate_lost_sales(item, policy, budget, bounded=False)
        missed = sum(shortfalls([item.fill_rate], np.array([result.fill_rate])))
        ranked = 1e200 * missed or result.cost
        if not history or ranked < history[-1].cost:
            history.append(Step(policy, ranked))
            known.clear()
            known[policy] = result
        return ranked

    best = descend(start, neighbours, cost)
    result = known[best] if best in known and known[best].exact else evaluate_lost_sales(item, best)
    if history[-1].cost > 1e100:
        raise InputError(f"no policy of this method meets the fill_rate {item.fill_rate:g}")
    if not item.fill_rate and result.cost >= item.shortage_cost * _demand_rate(item, best):
        raise _never_error(method)
    return chosen(result, method, [step for step in history if step.cost < 1e100])


def _searched_by_totals(
    item: ItemData,
    method: str,
    first: Hashable,
    neighbours: Callable[[Any], Iterable[Any]],
    budget: Budget | None,
    discounting: Discounting,
) -> Optimization:
    if item.fill_rate:
        raise InputError("a fill_rate is a long-run mean, so it takes no discount_rate")

    @cache
    def total(policy: Hashable) -> float:
        return lost_sales_totals(item, policy, discounting.rate, budget)(discounting.start).cost

    best = descend(first, neighbours, total)
    if total(best) > total(SS(-1, 0, period_of(best))):
        raise _never_error(method)
    return chosen(evaluate_lost_sales(item, best, budget), method)


def _never_error(method: str) -> NeverOrderError:
    return NeverOrderError(
        f"never ordering is best beside any policy that {method!r} finds. Try a method that "
        "orders in batches, or give a higher shortage_cost, which is paid for each unit lost"
    )


def _demand_rate(item: ItemData, policy: Any) -> float:
    return item.demand.mean / (policy.review_period if isinstance(item.demand, PerPeriod) else 1)


def _steps(level: int, least: int = 1) -> list[int]:
    """Long ones too, for a fast mover."""
    lengths = [level // 64] * (level >= 192) + [1]
    return [x for step in lengths for x in (level - step, level + step) if x >= least]


def _usual_level(item: ItemData, period: float | None) -> int:
    """About the best S: a lost unit costs as a backorder would over half the time at risk."""
    lead = getattr(item.lead_time, "mean", item.lead_time) + (period or 0)
    spans = lead / period if period and isinstance(item.demand, PerPeriod) else lead
    margin = max(item.shortage_cost - item.unit_cost, 0) / max(lead * item.holding_cost, 1e-300)
    score = max(math.log(max(margin, 1e-2)) * 0.55, 0.5 if item.fill_rate else -1)
    return max(
        round(item.demand.mean * spans + min(score, 4) * math.sqrt(item.demand.variance * spans)), 1
    )


def optimize_base_stock(
    item: ItemData,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> Optimization:
    discounting = read_discounting(item, discount_rate, start)
    period = read_review_period(review_period)
    check_review(item, period)
    top = _usual_level(item, period)
    return _searched(
        item,
        "base-stock",
        SS(top - 1, top, period),
        lambda own: [SS(S - 1, S, period) for S in _steps(own.S)],
        budget,
        discounting,
    )


def optimize_constant(
    item: ItemData,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> Optimization:
    discounting = read_discounting(item, discount_rate, start)
    period = reviewed(item, review_period)
    law = period.demand
    if (most := max(math.ceil(law.mean * (1 - 1e-9)) - 1, law.first)) < 1:
        raise InputError("a constant order of whole units needs a mean demand above 1 in a period")
    if most > 1 and not discounting and _is_too_near_the_mean(period, most):
        most -= 1
    first = ConstantOrder(min(max(round(law.mean - law.variance**0.5 / 3), 1), most), period.length)
    return _searched(
        item,
        "constant-order",
        first,
        lambda own: [ConstantOrder(x, period.length) for x in _steps(own.quantity) if x <= most],
        budget,
        discounting,
    )


def _is_too_near_the_mean(period: Period, quantity: int) -> bool:
    """Whether one unit less is surely cheaper, which spares a vast chain.

    The mean stock left is at least E[(q − D)⁺²] / 2(E D − q), as in Kingman's bounds for a queue.
    With one unit less it is at most Var D / 2(E D − q + 1), and one more sale is lost.
    """
    item, law = period.item, period.demand
    gap = law.mean - quantity
    if gap <= 0 or (quantity - 1) / law.mean < (item.fill_rate or 0):
        return False
    least = float(np.maximum(quantity - law.values, 0) ** 2 @ law.probabilities) / (2 * gap)
    most = law.variance / (2 * gap + 2) + quantity - 1  # a delivery may be held for a period too
    return item.holding_cost * period.length * (least - most) > item.shortage_cost


def optimize_capped(
    item: ItemData,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> Optimization:
    discounting = read_discounting(item, discount_rate, start)
    period = reviewed(item, review_period)
    length = period.length

    def neighbours(own: CappedBaseStock) -> list[CappedBaseStock]:
        """A lower cap needs a higher S."""
        near = [(S, own.cap) for S in _steps(own.S)]
        near += [(own.S + (own.cap - cap) * x, cap) for x in range(4) for cap in _steps(own.cap)]
        return [CappedBaseStock(S, cap, length) for S, cap in near if 0 < cap <= S]

    first = CappedBaseStock(*_first_capped(period), length)
    return _searched(item, "capped-base-stock", first, neighbours, budget, discounting)


def _first_capped(period: Period) -> tuple[int, int]:
    top, law = _usual_level(period.item, period.length) + 1, period.demand
    return top, min(math.ceil(law.mean + law.variance**0.5 / 3), top)


def tunable(item: ItemData, length: float | None) -> dict[str, Tunable]:
    """With an order cost, a policy that orders in every period is a poor rival."""
    require_holding_cost(item)
    if item.fill_rate:
        return {}
    top, found = _usual_level(item, length), {}
    if length:
        capped = partial(CappedBaseStock, review_period=length)
        found["capped-base-stock"] = Tunable(capped, _first_capped(Period(item, length)))
    if item.order_cost or not length:
        rate = _demand_rate(item, SS(0, 1, length))
        batch = math.ceil(math.sqrt(2 * item.order_cost * rate / item.holding_cost))
        found["sS"] = Tunable(partial(SS, review_period=length), (top - 1, top + batch))
    return found


def optimize_rq(item: ItemData) -> Optimization:
    """The best with Q > R. For each R the cost is a ratio whose least point has a closed form."""
    check_review(item, None)
    require_poisson(item)
    require_holding_cost(item)
    rate, h, law = (
        item.demand.rate,
        item.holding_cost,
        lead_time_demand(item.demand, item.lead_time, None),
    )
    chances = np.pad(law.probabilities, (law.first, 1))
    lost, R = sums_from(sums_from(chances)[1:]), np.arange(law.last + 1)
    left, margin = R - law.mean + lost, item.shortage_cost - item.unit_cost
    fixed = rate * (item.order_cost + margin * lost)
    ideal = np.sqrt(np.maximum(2 * fixed / h + lost * (lost - 1 - 2 * left), 0)) - lost
    target = item.fill_rate or 0
    least = np.maximum(R + 1, np.ceil(lost * (target - FILL_TOLERANCE) / (1 - target)))
    Q = np.maximum([np.floor(ideal), np.ceil(ideal)], least)
    costs = (fixed + h * Q * ((Q + 1) / 2 + left)) / (Q + lost)
    if not target and costs.min() >= rate * margin:
        raise never_stock_error()
    side, point = np.unravel_index(costs.argmin(), costs.shape)
    result = evaluate_continuous(item, RQ(int(point), int(Q[side, point])))
    note = "Q is held above R, where the cost is exact; a smaller Q may be better."
    return chosen(
        result,
        "RQ",
        [Step(result.policy, result.cost)],
        notes=(note,) * bool(point + 1 == result.policy.Q),
    )
