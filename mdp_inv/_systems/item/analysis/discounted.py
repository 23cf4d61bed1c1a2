"""The discounted cost of one item under (s, S) or (R, Q), and the (s, S) that makes it least."""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._model.discounting import Total, TotalFrom, period_of
from mdp_inv._model.item import ItemData
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.loops import at_most
from mdp_inv._systems.item.policies import RQ, SS, CanOrder

from .cycle import require_levels
from .stock import Stock

_SETTLED = 1e-14  # a change in the law from one review to the next, just above its rounding
_SLOW = 1e-3  # a chain that moves and is discounted by less in a review must settle further
_MOST_REVIEWS = 10**7  # each takes 16 bytes
_MOST_SCANNED = 2000  # positions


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


def discounted_levels(stock: Stock, fixed_cost: float, about: CanOrder, floor: int) -> CanOrder:
    """The (s, S) with the least discounted cost of a cycle over its discounted length.

    That is the best from every start (Veinott and Wagner, 1965). The item has its interest already.
    """
    from scipy.signal import lfilter

    reach = about.S - about.s + math.ceil(4 * math.sqrt(stock.charged_demand.variance)) + 8
    lowest = max(about.s - reach, floor)
    for _ in at_most(40, "the search for the discounted (s, S)"):
        require_levels(count := about.S + reach - lowest, 4)
        rates = stock.cost_rates(lowest + 1 + np.arange(count))
        feedback = -stock.steps.kept * stock.steps.whole_law()[:count]
        feedback[0] += 1
        visits = stock.charged_time * lfilter([1], feedback, np.eye(1, count)[0])
        s, S = (lowest + x for x in _best_places(rates, visits, fixed_cost, about.S - lowest))
        if s > lowest or lowest == floor or not stock.item.backorder_cost:
            return CanOrder(s, s, S)
        lowest = max(lowest - count, floor)
    raise AssertionError


def _best_places(rates: Floats, visits: Floats, fixed: float, top: int) -> tuple[int, int]:
    """The place of rates[0] is 1. A step of policy iteration, or a scan of all, settles s."""
    lengths = visits.cumsum()

    def by_span(top: int) -> Floats:
        return (fixed + (visits[:top] * rates[top - 1 :: -1]).cumsum()) / lengths[:top]

    if len(rates) <= _MOST_SCANNED:
        top = min(range(1, len(rates) + 1), key=lambda own: by_span(own).min())
    gain = math.inf
    while (least := float(by_span(top).min())) < gain:
        gain, best = least, top
        low = int(np.argmax(rates <= gain))
        excess = rates[low:] - gain
        top = low + 1 + int(np.convolve(excess, visits[: len(excess)])[: len(excess)].argmin())
    s = best - 1 - int(by_span(best).argmin())
    # Demand may never reach the places next to s from S, but a start can lie there.
    natural = int(np.argmax(rates <= gain))
    tied = natural < best and by_span(best)[best - 1 - natural] <= gain * (1 + 1e-13)
    return natural if tied else s, best
