"""The (s, S) policy of one item, and base stock, which is its case s = S − 1."""

import numpy as np

from mdp_inv._model.discounting import read_rate
from mdp_inv._model.item import ItemData, read_review_period
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._systems.item.policies import SS, CanOrder

from .best_levels import allowed_short, best_levels, never_order_error, require_holding_cost
from .cycle import Cycle, Setting
from .marginals import assemble_alone
from .opportunity import read_min_s
from .restricted import Limits, best_within, read_limits, refuse_discount
from .stock import Stock


def evaluate_ss(item: ItemData, policy: SS) -> Evaluation:
    return _evaluate(Stock(item, policy.review_period, policy.S - policy.s == 1), policy)


def optimize_ss(
    item: ItemData,
    *,
    review_period: float | None = None,
    min_s: int | None = None,
    discount_rate: float | None = None,
    min_Q: int | None = None,
    cycle_service: float | None = None,
) -> Optimization:
    """`min_Q` is the least S − s, and so the least order."""
    period, rate = read_review_period(review_period), read_rate(discount_rate)
    stock = Stock(item, period)
    if limits := read_limits(None, min_Q, None, cycle_service):
        refuse_discount(limits, rate)
        return _restricted(stock, "sS", limits, read_min_s(min_s))
    history = [
        Step(SS(s, S, period), cost)
        for (s, _, S), cost in best_levels(Setting(stock.to_search(rate)), read_min_s(min_s))
    ]
    result = _evaluate(stock, history[-1].policy)
    return chosen(result, "sS", None if rate else history)


def optimize_base_stock(
    item: ItemData,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    cycle_service: float | None = None,
) -> Optimization:
    require_holding_cost(item)
    period = read_review_period(review_period)
    stock = Stock(item, period, one_for_one=True)
    if limits := read_limits(None, None, None, cycle_service):
        refuse_discount(limits, discount_rate)
        return _restricted(stock, "base-stock", limits._replace(fixed=1), None)
    level, cost = best_base_stock(stock.to_search(read_rate(discount_rate)))
    if level == stock.first and item.backorder_cost == 0:
        raise never_order_error(cost)
    result = _evaluate(stock, SS(level - 1, level, period))
    return chosen(result, "base-stock")


def _restricted(stock: Stock, method: str, limits: Limits, min_s: int | None) -> Optimization:
    s, span = best_within(
        stock, lambda x: Cycle(Setting(stock), CanOrder(-x, -x, 0)).marginal, limits, min_s
    )
    result = _evaluate(stock, SS(s, s + span, stock.period))
    return chosen(result, method)


def best_base_stock(stock: Stock) -> tuple[int, float]:
    """The position with the least G among those that meet the target, and that G."""
    costs, shorts = stock.tables()
    costs = np.where(shorts > allowed_short(stock.item, stock.demand_rate), np.inf, costs)
    return stock.first + int(costs.argmin()), float(costs.min())


def _evaluate(stock: Stock, policy: SS) -> Evaluation:
    cycle = Cycle(Setting(stock), CanOrder(policy.s, policy.s, policy.S))
    return assemble_alone(cycle.marginal, cycle, policy)
