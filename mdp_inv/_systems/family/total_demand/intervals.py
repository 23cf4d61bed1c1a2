"""What happens to each item between two reviews of Q(s, S)."""

import math

import numpy as np

from mdp_inv._model.distribution import normalised
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.demand_laws import convolve, trimmed
from mdp_inv._systems.item.analysis.stock import Stock, steps_of

from .totals import Totals, totals_of

_LEAST_KEPT = 1e-14  # below it, rounding hides the demand between two reviews


class Intervals:
    """`base` has the items as they move, and `stocks` as they are seen from review to review.

    Under a discount an interval counts `kept` times the last, and its `length` is discounted.
    `endings` are the chances that each item's demand brings on the review; in periods, just 1.
    """

    def __init__(self, totals: Totals, Q: int) -> None:
        base, (length, self.endings) = totals.stocks, totals.length_and_endings(Q)
        self.base, self.length = base, length
        self.period, kept = base[0].period, base[0].steps.kept
        self._interest = base[0].steps.interest
        self.lost = self._interest * length
        self.kept = 1 - self.lost
        if self.kept < _LEAST_KEPT:
            raise InputError("discount_rate is so high that the next review counts for nothing")
        self.rate = -math.log(kept) / self.period if self.period else self._interest
        # The fixed interval that the discount makes as much of.
        interval = -math.log1p(-self.lost) / self.rate if self.rate else length
        self.since, self.stocks = [], []
        for stock, by_depth in zip(base, totals.times_of_all(Q), strict=True):
            self.since.append(trimmed(0, by_depth, 0))
            demand = normalised(0, self._demand_at_review(stock, by_depth))
            seen = stock.seen_at(steps_of(demand, interval, self.kept), self.since[-1])
            seen.charged_time = length
            self.stocks.append(seen)

    def _demand_at_review(self, stock: Stock, times: Floats) -> Floats:
        """What flows into a count of units, and not out again, is there at the review."""
        steps = stock.steps
        moving = steps.kept * steps.rate
        ends = moving * convolve(times, np.pad(steps.law.probabilities, (steps.law.first, 0)))
        ends[: len(times)] -= (moving + self._interest) * times
        ends[0] += 1
        ends[ends < 4e-16 * (moving + self._interest) * times.max()] = 0  # rounding
        return ends


def intervals_of(family: Family, Q: int, period: float | None, rate: float = 0.0) -> Intervals:
    if period is None and not rate:
        return Intervals(totals_of(family), Q)
    return Intervals(Totals([stock.discounted(rate) for stock in stocks_of(family, period)]), Q)
