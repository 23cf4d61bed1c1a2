"""The best levels of one item under a planner's limits on the quantity and on the service.

A span, which is Q or S − s, fixes the laws of the depth below the top, at any time and just before
an order. Each top can then be priced, and checked against both targets.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import FILL_TOLERANCE
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.descent import least_count
from mdp_inv._support.errors import InputError

from .best_levels import allowed_short, never_order_error, require_holding_cost
from .demand_laws import convolve
from .marginals import Marginal
from .stock import Stock

_SCANNED = 150  # spans to each side of the best of a coarse search


class Limits(NamedTuple):
    """The span is `fixed`, or else a multiple of `multiple` that is at least `least`."""

    fixed: float | None = None
    least: float | None = None
    multiple: float | None = None
    cycle_service: float | None = None

    def __bool__(self) -> bool:
        return any(own is not None for own in self)


def read_limits(
    Q: object, min_Q: object, multiple: object, cycle_service: object, whole: bool = True
) -> Limits:
    read = partial(checks.whole, least=1) if whole else checks.positive
    named = {"Q": Q, "min_Q": min_Q, "multiple": multiple}
    fixed, least, step = (None if x is None else read(name, x) for name, x in named.items())
    if fixed and (
        fixed < (least or 0) or (step and abs(math.remainder(fixed, step)) > 1e-9 * step)
    ):
        raise InputError(f"Q={fixed:g} must be at least min_Q and a whole number of multiple")
    if cycle_service is None:
        return Limits(fixed, least, step)
    return Limits(
        fixed,
        least,
        step,
        checks.fraction("cycle_service", checks.positive("cycle_service", cycle_service)),
    )


def best_within(
    stock: Stock, marginal_of: Callable[[int], Marginal], limits: Limits, min_s: int | None
) -> tuple[int, int]:
    """The reorder point and the span. `marginal_of` a span has its top at 0."""
    item = stock.item
    require_holding_cost(item)
    step = int(limits.multiple or 1)
    first = math.ceil((limits.least or 1) / step)

    @cache
    def placed(span: int) -> tuple[float, int]:
        marginal, lowest = (
            marginal_of(span),
            stock.first if min_s is None else max(stock.first, min_s + span),
        )
        tops, before = (
            np.arange(lowest, max(lowest, stock.last + span) + 1),
            marginal.before_order(),
        )

        def means(rates_at: Callable[[Ints], Floats], law: Distribution) -> Floats:
            rates = rates_at(np.arange(tops[0] + law.first, tops[-1] + law.last + 1))
            return convolve(rates, law.probabilities[::-1])[law.last - law.first : len(rates)]

        costs = means(stock.cost_rates, marginal.position)
        costs[
            means(lambda x: stock.rates(x).short, marginal.position)
            > allowed_short(item, stock.demand_rate)
        ] = np.inf
        if limits.cycle_service:
            costs[means(stock.in_time, before) < limits.cycle_service - FILL_TOLERANCE] = np.inf
        return float(costs.min()) + item.order_cost * marginal.charged_order_rate(), int(
            tops[costs.argmin()]
        )

    bound = item.backorder_cost or item.fill_rate or limits.cycle_service or min_s is not None
    if not (span := int(limits.fixed or 0)):
        usual = math.sqrt(
            2 * item.order_cost * stock.demand_rate / item.holding_cost
        ) + 2 * math.sqrt(stock.charged_demand.variance)
        count = least_count(
            lambda x: placed(step * (first + x - 1))[0], math.ceil(usual / step), bool(bound)
        )
        count += first - 1
        reach = min(_SCANNED, 3 * 10**5 // (stock.last - stock.first + step * count) + 2)
        span = min(
            range(step * max(count - reach, first), step * (count + reach) + 1, step),
            key=lambda x: placed(x)[0],
        )
    cost, top = placed(span)
    if not (bound or limits.fixed) and cost >= (idle := item.shortage_cost * stock.demand_rate):
        raise never_order_error(idle)
    return top - span, span


def refuse_discount(limits: Limits, discount_rate: object) -> None:
    if limits and discount_rate:
        raise InputError("Q, min_Q, multiple and cycle_service take no discount_rate")
