"""(R, Q) and base stock under `Normal` demand, for which the textbook formulas are exact."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData, item_names, read_review_period
from mdp_inv._model.lead_time import RandomLeadTime
from mdp_inv._model.results import Evaluation, Optimization, chosen, evaluation_of
from mdp_inv._model.states import NoLaws
from mdp_inv._support.errors import InputError, NoExactRouteError
from mdp_inv._support.loops import at_most
from mdp_inv._systems.item.analysis.approximate_batches import ContinuousModel
from mdp_inv._systems.item.analysis.best_levels import never_order_error, require_holding_cost
from mdp_inv._systems.item.analysis.restricted import Limits, read_limits
from mdp_inv._systems.item.policies import RQ, SS, BaseStock


def evaluate_normal(item: ItemData, policy: RQ | SS | BaseStock) -> Evaluation:
    model = ContinuousModel("normal", item, policy.review_period)
    if isinstance(policy, BaseStock):
        measures, width = _base_stock(model, policy.S), math.inf
    elif isinstance(policy, SS) and policy.review_period:
        raise NoExactRouteError(
            "under Normal demand and periodic review, SS has no formula; use simulate"
        )
    else:
        low, width = (
            (policy.R, policy.Q) if isinstance(policy, RQ) else (policy.s, policy.S - policy.s)
        )
        measures = model.measures(low, width)
    exact, laws = not isinstance(item.lead_time, RandomLeadTime), NoLaws("the demand is continuous")
    reach = model.span()[1] - model.span()[0] + abs(measures["on_hand"] - measures["backorders"])
    stake = (item.holding_cost + item.backorder_cost) * reach + item.shortage_cost * model.mean
    note = "The demand in a random lead time is taken as normal, with its true mean and variance."
    bound = 1e-12 * (measures["cost"] + stake * (1 + reach / width))
    method, bound, notes = ("exact", bound, ()) if exact else ("normal", math.inf, (note,))
    return evaluation_of(
        policy, item_names([item]), laws, method, bound, (laws,), notes=notes, **measures
    )


def _base_stock(model: ContinuousModel, S: float) -> dict[str, Any]:
    item, stock, period = model.item, model.when_charged(S), model.period
    if item.order_cost and not period:
        raise InputError(
            "under continuous review base stock orders all the time, so order_cost must be 0"
        )
    orders, in_time = math.inf, 1 - float(model.at(S).chance)
    if period:
        orders, in_time = _reviews(model, S)
    return model.priced(
        charged=orders if period else 0,
        on_hand=S - model.charged_mean + stock.loss,
        backorders=stock.loss,
        fill_rate=1 - model.short(S)[0] / model.mean,
        ready_rate=1 - stock.chance,
        cycle_service=in_time,
        order_rate=orders,
    )


def _reviews(model: ContinuousModel, S: float) -> tuple[float, float]:
    """A review orders if there has been demand; and the chance that such an order is in time."""
    from scipy.integrate import quad
    from scipy.special import ndtr

    period = model.period or 0
    mean, deviation = model.mean * period, math.sqrt(model.variance * period)
    if not deviation:
        return 1 / period, 1 - float(model.at(S - mean).chance)
    lowest, edge = max(-mean / deviation, -9), (S - model.moments(0)[0] - mean) / deviation
    width = 9 * math.sqrt(model.moments(0)[1]) / deviation  # of the step at the edge
    late = quad(
        lambda z: math.exp(-z * z / 2) * float(model.at(S - mean - deviation * z).chance),
        lowest,
        9,
        points=[x for x in (edge - width, edge + width) if lowest < x < 9] or None,
        epsabs=1e-10,
        epsrel=0,
    )[0]
    ordering = float(ndtr(mean / deviation))
    return ordering / period, 1 - late / math.sqrt(2 * math.pi) / ordering


def _model_to_optimize(item: ItemData, review_period: object, limits: Limits) -> ContinuousModel:
    require_holding_cost(item)
    if not (item.backorder_cost or item.fill_rate or item.shortage_cost or limits.cycle_service):
        raise never_order_error(0)
    return ContinuousModel("normal", item, read_review_period(review_period))


def _raised(
    model: ContinuousModel, level: float, service: Callable[[float], float], target: float | None
) -> float:
    """The least level from this one up that meets the target."""
    from scipy.optimize import brentq

    if not target or service(level) >= target:
        return level
    low, high = model.span()
    high += high - low + model.mean * (model.period or 0)
    return (
        float(brentq(lambda x: service(x) - target, level, high, xtol=1e-11 * model.unit))
        + 2e-11 * model.unit
    )


def _result(
    model: ContinuousModel, method: str, policy: RQ | BaseStock, limits: Limits
) -> Optimization:
    item, result = model.item, evaluate_normal(model.item, policy)
    idle, bound = (
        item.shortage_cost * model.mean,
        item.backorder_cost or item.fill_rate or limits.cycle_service,
    )
    if not bound and result.cost - result.purchase_cost >= idle * (1 - 1e-6):
        raise never_order_error(idle)
    return chosen(result, method)


def optimize_base_stock(
    item: ItemData, *, review_period: float | None = None, cycle_service: float | None = None
) -> Optimization:
    from scipy.optimize import brentq

    limits = read_limits(None, None, None, cycle_service)
    model = _model_to_optimize(item, review_period, limits)
    level, (low, high) = model.cheapest_position(), model.span()
    if item.backorder_cost and not item.shortage_cost:  # the critical fractile has more digits
        risk = item.holding_cost / (item.holding_cost + item.backorder_cost)
        level = brentq(
            lambda x: model.when_charged(x).chance - risk, low, high, xtol=1e-11 * model.unit
        )
    for name, target in (("fill_rate", item.fill_rate), ("cycle_service", limits.cycle_service)):
        level = _raised(model, level, lambda x, name=name: _base_stock(model, x)[name], target)  # type: ignore[misc]
    return _result(model, "base-stock", BaseStock(level, model.period), limits)


def optimize_rq(
    item: ItemData,
    *,
    review_period: float | None = None,
    Q: float | None = None,
    min_Q: float | None = None,
    multiple: float | None = None,
    cycle_service: float | None = None,
) -> Optimization:
    from scipy.optimize import minimize_scalar

    limits = read_limits(Q, min_Q, multiple, cycle_service, whole=False)
    model = _model_to_optimize(item, review_period, limits)
    cheapest = model.cheapest_position()

    def policy_at(batch: float) -> RQ:
        low = model.reorder_point(batch, cheapest)[0]
        return RQ(
            _raised(model, low, lambda x: model.orders(x, batch)[1], limits.cycle_service),
            batch,
            model.period,
        )

    def cost_at(batch: float) -> float:
        return float(model.measures(policy_at(batch).R, batch)["cost"])

    if (batch := limits.fixed) is None:
        least, (low, high) = limits.least or limits.multiple or model.unit, model.span()
        economic = math.sqrt(2 * item.order_cost * model.mean / item.holding_cost)
        grid = np.geomspace(max(least, economic / 2), least + 200 * economic + 4 * (high - low), 24)
        # Cheap backorders or a low target stretch the batch. With neither, it could grow for ever.
        for _ in at_most(20, "the search for Q"):
            best = int(np.argmin(list(map(cost_at, grid))))
            if best < len(grid) - 1 or not (item.backorder_cost or item.fill_rate):
                break
            grid = np.geomspace(grid[-2], 200 * grid[-1], 24)
        ends = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        inner = minimize_scalar(cost_at, bounds=ends, options={"xatol": 1e-9 * ends[0]}).x
        batch = min(float(ends[0]), float(inner), key=cost_at)
        if step := limits.multiple:
            counts = (
                max(x(batch / step), math.ceil(least / step - 1e-9))
                for x in (math.floor, math.ceil)
            )
            batch = min((step * count for count in counts), key=cost_at)
    return _result(model, "RQ", policy_at(batch), limits)
