"""The discounted cost of one item under (s, S), (s, c, S) or (R, Q), at either kind of review.

Purchases are taken out as interest on the position, so that an order costs a fixed amount.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from mdp_inv._kernels import cycle
from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.item import ItemData
from mdp_inv._model.lead_time import overtakes
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError, InputError
from mdp_inv._systems.item.policies import RQ, SS, CanOrder

from .cycle import Setting, require_levels
from .stock import Stock, discounted_rates, later_purchases

_SETTLED = 1e-14  # a change in the law from one review to the next, just above its rounding
_SLOW = 1e-3  # a chain that moves and is discounted by less in a review must settle further
_MOST_REVIEWS = 10**7  # each takes 16 bytes


class Course(NamedTuple):
    cost: float
    ordering: Floats  # its chance at each review; the last holds from then on


def item_totals(item: ItemData, policy: SS | RQ, rate: float) -> TotalFrom:
    if overtakes(item.lead_time):
        raise InputError("lead times with overtaking=True take no discount_rate")
    stock = Stock(item, policy.review_period)
    if isinstance(policy, RQ):
        return lambda start: Total(batches_total(stock, rate, policy, *start))
    levels = CanOrder(policy.s, policy.s, policy.S)
    return lambda start: Total(levels_total(Setting(stock), rate, levels, *start))


def levels_total(
    setting: Setting, rate: float, levels: CanOrder, start: int, phase: int = 0
) -> float:
    """An order at the start pays the major cost."""
    (s, c, S), major = levels, setting.major_cost
    setting = replace(setting, stock=(stock := setting.stock.discounted(rate)))
    require_levels(max(start, S) - s, setting.phases)
    rates, interest = (
        discounted_rates(stock, np.arange(s, max(start, S) + 1), rate),
        stock.steps.interest,
    )
    costs = _until_order(setting, c - s, rates - interest * major, major)
    lost = interest * _until_order(setting, c - s, np.ones(len(rates)), 0)  # 1 − E exp(−rt)
    at_order = (stock.item.order_cost + costs[S - s, 0]) / lost[S - s, 0]
    place = max(start - s, 0), phase
    return float(
        costs[place] + (1 - lost[place]) * at_order + later_purchases([stock], rate, [start])
    )


def batches_total(stock: Stock, rate: float, policy: RQ, start: int) -> float:
    """The equations from R + 1 to R + Q are circulant. A higher start has a sum to add."""
    (stock, R, Q), order_cost = (stock.discounted(rate), policy.R, policy.Q), stock.item.order_cost
    steps, count = stock.steps, max(start - R, Q)
    require_levels(count, 1)
    rates, moving = discounted_rates(stock, R + 1 + np.arange(count), rate), steps.kept * steps.rate
    falls = np.bincount(steps.sizes % Q, steps.chances, Q)
    batches = steps.chances @ (steps.sizes // Q) + np.append(falls[:0:-1].cumsum()[::-1], 0)
    leaving = moving * (1 - fft.rfft(falls))
    leaving[0] = 0
    costs = fft.rfft(rates[:Q] + moving * order_cost * batches)
    laps, place = divmod(start - R - 1, Q)
    total = fft.irfft(costs / (steps.interest + leaving), Q)[place] - laps * order_cost
    if laps > 0:
        heights, places = np.divmod(np.arange(count), Q)
        extra = rates - rates[places] + steps.interest * order_cost * heights
        total += _until_order(Setting(stock), 0, extra[Q - 1 :], 0)[-1, 0]
    return float(total + later_purchases([stock], rate, [start]))


def _until_order(setting: Setting, joins_to: int, rates: Floats, at_trigger: float) -> Floats:
    """By height above s and phase. The discount's own demands also pay `at_trigger`."""
    values = np.full((len(rates), setting.phases), float(at_trigger))
    cycle.costs_to_order(setting.stock.restarting_steps(), setting.rate, joins_to, rates, values)
    return values


def course_from(stock: Stock, rate: float, start: int, s: int, S: int) -> Course:
    """Carry the law of the position on until it settles, or no longer counts."""
    item, steps, top = stock.item, stock.steps, max(S, start)
    require_levels(top - s + steps.law.last, 1)
    falls, extra = steps.whole_law(), 0.0
    if falls[(span := top - s) + 1 :].any():  # any larger demand only buys more
        extra = item.unit_cost * float(falls[span:] @ np.arange(len(falls) - span))
        falls = np.append(falls[:span], falls[span:].sum())
    falls, before = falls[::-1], np.append(np.arange(s + 2 - len(falls), top + 1), start)
    units = np.where(before <= s, S - before, 0)
    orders, places = units > 0, before + units - s - 1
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
