"""The discounted cost of one item under (s, S) or (R, Q)."""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._model.discounting import Total, TotalFrom, period_of
from mdp_inv._model.item import ItemData
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.item.policies import RQ, SS

from .cycle import require_levels
from .stock import Stock

_SETTLED = 1e-14  # a change in the law from one review to the next, just above its rounding
_SLOW = 1e-3  # a chain that moves and is discounted by less in a review must settle further
_MOST_REVIEWS = 10**7  # each takes 16 bytes


class Course(NamedTuple):
    cost: float
    ordering: Floats  # its chance at each review; the last holds from then on


def item_totals(item: ItemData, policy: SS | RQ, rate: float) -> TotalFrom:
    stock = Stock(item, period_of(policy)).discounted(rate)
    rule = (
        (policy.s, policy.S, 0)
        if isinstance(policy, SS)
        else (policy.R, policy.R + policy.Q, policy.Q)
    )
    return lambda start: Total(course_from(stock, rate, start[0], *rule).cost)


def course_from(stock: Stock, rate: float, start: int, s: int, S: int, batch: int = 0) -> Course:
    """Carry the law of the position on until it settles, or no longer counts."""
    item, steps, top = stock.item, stock.steps, max(S, start)
    require_levels(top - s + steps.law.last, 1)
    falls, extra = steps.whole_law(), 0.0
    if not batch and falls[(span := top - s) + 1 :].any():  # any larger demand only buys more
        extra = item.unit_cost * float(falls[span:] @ np.arange(len(falls) - span))
        falls = np.append(falls[:span], falls[span:].sum())
    falls, before = falls[::-1], np.append(np.arange(s + 2 - len(falls), top + 1), start)
    raised = s + 1 + (before - s - 1) % batch if batch else S
    units = np.where(before <= s, raised - before, 0)
    orders, places = units // batch if batch else units > 0, before + units - s - 1
    costs = item.order_cost * orders + item.unit_cost * units
    costs = costs + stock.charged_time * stock.cost_rates(before + units)
    # A small change may go on for as long as the demand stays at its likeliest, or costs count.
    fade = rate * (steps.period or 0)
    settled = _SETTLED * min(max(1 - float(falls.max()), fade) / _SLOW, 1)
    reviews = math.log(4 / settled) / fade + 4
    found, ordering = (
        np.empty((int(min(reviews, _MOST_REVIEWS)), 2)),
        (units > 0).astype(np.float64),
    )
    used = cycle.carry_on(falls.copy(), places, costs, ordering, steps.kept, settled, found)
    if not used:
        raise ConvergenceError(f"the start was still felt after {_MOST_REVIEWS:,} reviews")
    found[used - 1, 0] /= -math.expm1(-fade)
    later = extra * steps.kept / -math.expm1(-fade)
    return Course(float(found[:used, 0].sum()) + later, found[:used, 1].copy())
