"""Where each item stands until the family's demand reaches a total Q.

An item's law follows from a chain on two counts since the start: its units, and the family's.
At reviews, under a discount, or where demand has many sizes, it comes from shares.py.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._kernels.total_demand import visits_by_share
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.memo import once
from mdp_inv._support.threads import in_threads
from mdp_inv._support.time_limit import warn_if_long
from mdp_inv._systems.family.common.space import trigger_rates
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.stock import Stock

from .shares import Shares, pooled, rates_by_size

_MOST_SIZES_BY_COUNT = 100  # the chain's work grows with the sizes, and that of `Shares` does not
_LOG_TAIL = 46  # a chance of 1e-20


class Totals:
    """A search gives its `usual` Q, and tables by time are then made anew only as Q doubles."""

    def __init__(self, stocks: Sequence[Stock], usual: int = 0) -> None:
        self.stocks, self.period = stocks, stocks[0].period
        self._room = usual and 2 * usual + 4
        self.rate = math.fsum(stock.steps.rate for stock in stocks)
        self._sizes, rates = rates_by_size([stock.steps for stock in stocks])
        self._pooled = pooled(self._sizes, rates.sum(axis=0))
        self._chances = rates / self.rate  # of being the family's next customer
        self._all = self._chances.sum(axis=0)
        self._last: tuple[int, list[Floats]] = (0, [])
        self._warned = False
        self.by_time = (
            bool(self.period or stocks[0].steps.interest) or len(self._sizes) > _MOST_SIZES_BY_COUNT
        )
        self._shares: Shares | None = None

    def width(self, index: int, threshold: int) -> int:
        """Depths past this have a chance below 1e-20, by Chernoff's bound on the item's share."""
        if self.by_time:
            return threshold
        tilts, total_tilts = self._chernoff_rates
        return math.ceil(
            min(threshold, ((_LOG_TAIL + total_tilts[index] * threshold) / tilts).min() + 1)
        )

    def widths(self, threshold: int) -> list[int]:
        return [self.width(index, threshold) for index in range(len(self.stocks))]

    @cached_property
    def _chernoff_rates(self) -> tuple[Floats, Floats]:
        """exp(tilt · the item's units − total_tilt · all units) has a mean that never rises."""
        tilts = np.geomspace(0.01, 30, 24) / self._sizes[-1] ** 0.5
        chances = self._chances[:, None]
        high = np.tile(tilts, (len(chances), 1))
        low = high * 1e-9
        for _ in range(14):
            total_tilts = np.sqrt(low * high)
            growth = chances * np.exp(
                np.minimum((tilts - total_tilts)[..., None] * self._sizes, 300)
            )
            growth += (self._all - chances) * np.exp(-total_tilts[..., None] * self._sizes)
            safe = growth.sum(axis=2) <= 1
            low, high = np.where(safe, low, total_tilts), np.where(safe, total_tilts, high)
        return tilts, high

    def times(self, index: int, thresholds: Ints, width: int) -> Floats:
        """For each threshold, the mean time until it is reached at each of the item's depths."""
        if not self.by_time:
            return self._visits(self._chances[index], thresholds, width) / self.rate
        shares, found = self._shares_up_to(int(thresholds[-1])), np.zeros((len(thresholds), width))
        for row, Q in zip(found, thresholds, strict=True):
            row[:Q] = shares.times(index, Q)
        return found

    def times_of_all(self, Q: int) -> list[Floats]:
        def times_of(index: int) -> Floats:
            return self.times(index, np.array([Q]), self.width(index, Q)).ravel()

        if self._last[0] != Q and self.by_time:
            self._last = Q, self._shares_up_to(Q).times_of_all(Q)
        elif self._last[0] != Q:
            self._last = Q, in_threads(times_of, range(len(self.stocks)))
        return self._last[1]

    def length_and_endings(self, Q: int) -> tuple[float, list[float]]:
        """The mean time until Q is reached, and the chance that each item's demand reaches it."""
        if self.period or self.stocks[0].steps.interest:  # the ways to reach it count as one
            return float(self.times_of_all(Q)[0].sum()), [1.0]
        require_levels(Q, 1)
        cycle.occupancy(self._pooled, 0, Q, times := np.empty((Q, 1)))
        endings = [float(trigger_rates(stock.steps, Q) @ times[:, 0]) for stock in self.stocks]
        return float(times.sum()), endings

    def _shares_up_to(self, most: int) -> Shares:
        if self._shares is None or self._shares.most < most:
            while 0 < self._room < most:
                self._room *= 2
            self._shares = Shares([stock.steps for stock in self.stocks], max(most, self._room))
        return self._shares

    def _visits(self, chances: Floats, thresholds: Ints, width: int) -> Floats:
        layers = int(min(self._sizes[-1], thresholds[-1])) + 1
        require_memory(
            24 * width * (layers + len(thresholds)),
            f"a total demand of {count_text(thresholds[-1])}",
        )
        work = float(thresholds[-1]) * width * len(self._sizes) * len(self.stocks)
        self._warned = self._warned or warn_if_long(work / 2e9, "The chain of the total demand")
        visits, others = np.empty((len(thresholds), width)), np.maximum(self._all - chances, 0)
        visits_by_share(self._sizes, chances, others, thresholds, np.empty((layers, width)), visits)
        return visits


def totals_of(family: Family) -> Totals:
    return once(_new_totals, family)


def _new_totals(family: Family) -> Totals:
    return Totals(stocks_of(family))
