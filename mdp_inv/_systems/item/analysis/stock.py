"""What an inventory position means for the stock one lead time later.

With D the lead-time demand and d the size of a demand, position x brings

    on hand      E(x − D)⁺
    backorders   E(D − x)⁺
    units short  λ Σₖ P(d > k) P(D ≥ x − k)  per unit of time

and the cost rate G(x) is h, b and π times these. Each is built from sums of positive terms.
Under periodic review d is a period's demand, and the stock is taken at the period's end or at a
random time in it, so the first two lines add that much more demand to D.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._model.discounting import interest, with_interest
from mdp_inv._model.distribution import Distribution, support, without_zero
from mdp_inv._model.item import ItemData, check_review, require_backorders
from mdp_inv._model.lead_time import LeadTime, overtakes
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._support.memo import remembered

from .demand_laws import (
    convolve,
    demand_so_far,
    dropped_share,
    lead_time_demand,
    period_demand,
    require_law_memory,
    sums_from,
    total,
)

TILTS = np.geomspace(1e-5, 60, 48)  # of Chernoff's bounds


class Steps:
    """How the position falls between orders: at `rate`, by a size from `law`.

    With a `period` it can only fall at its end, and each period counts `kept` times the last.
    `idle` is then the chance of no demand. As 1 − rate · period, rounding could make it possible.
    Under either kind of review, `interest` is what a discount takes for each unit of time.
    """

    def __init__(
        self,
        rate: float,
        law: Distribution,
        period: float | None = None,
        kept: float = 1.0,
        idle: float = 1.0,
    ) -> None:
        self.rate, self.law, self.period, self.kept, self.idle = rate, law, period, kept, idle
        self.interest = (1 - kept) / (period or 1)
        self.sizes, self.chances = support(law)
        self.at_least = np.zeros(len(self.sizes) + 1)
        self.at_least[:-1] = sums_from(self.chances)

    @cached_property
    def pack(self) -> int:
        """The largest number that divides every size."""
        return int(np.gcd.reduce(self.sizes))

    @cached_property
    def backwards(self) -> Floats:
        """The chances, that of the largest size first."""
        return self.chances[::-1].copy()

    def with_chances(self, rate: float, chances: Floats) -> "Steps":
        own = copy.copy(self)
        own.rate, own.chances, own.backwards = rate, chances, chances[::-1].copy()
        return own

    @cached_property
    def fading(self) -> Floats:
        """For each of TILTS, λ (1 − E exp(−tilt · size)).

        Sizes are rounded down to ten binary digits, which keeps the bounds and makes them quick.
        """
        spare = np.maximum(np.frexp(self.sizes)[1] - 10, 0)
        sizes, starts = np.unique(self.sizes >> spare << spare, return_index=True)
        chances = np.add.reduceat(self.chances, starts)
        return -self.rate * np.expm1(-np.outer(TILTS, sizes)) @ chances

    def sums_of_sizes(self, width: int, most: int) -> Floats:
        """The laws, below `width`, of the sums of 0, 1, 2, ... sizes, while they have weight.

        A search asks again and again, so the largest table is kept.
        """
        kept = remembered(("sums", id(self.law)), self.law, lambda: [(0, np.empty((0, 0)))])
        asked, sums = kept[0]
        if most > asked or width > sums.shape[1]:
            asked = max(most, asked)
            kept[0] = asked, (sums := self._sums(max(width, sums.shape[1]), asked))
        return sums[:most, :width]

    def _sums(self, width: int, most: int) -> Floats:
        padded, sums = fft.next_fast_len(2 * width, real=True), [np.eye(1, width)[0]]
        one = fft.rfft(np.pad(self.law.probabilities, (self.law.first, 0))[:width], padded)
        while len(sums) < most and sums[-1].sum() > 1e-20:
            require_law_memory(len(sums) * width // 10)
            sums.append(np.maximum(fft.irfft(fft.rfft(sums[-1], padded) * one, padded)[:width], 0))
        return np.array(sums)

    def reaching(self, distances: Ints) -> Floats:
        """The chance that one step is at least each distance."""
        return self.at_least[self.sizes.searchsorted(distances)]

    def whole_law(self) -> Floats:
        """The chance of 0, 1, 2, ... units in a period."""
        moving = self.rate * (self.period or 0)
        chances = np.pad(moving * self.law.probabilities, (self.law.first, 0))
        chances[0] = self.idle
        return chances


def steps_of(whole: Distribution, period: float, kept: float = 1.0) -> Steps:
    """From the law of the demand in a period."""
    chance, sizes = without_zero(whole)
    return Steps(chance / period, sizes, period, kept, whole.probability(0))


class Rates(NamedTuple):
    """Mean stock and service, each with an entry for each position."""

    on_hand: Floats
    backorders: Floats
    short: Floats
    ready: Floats


class Stock:
    """An item's tables by position, from `first` to `last`. Outside them all is linear."""

    def __init__(
        self,
        item: ItemData,
        period: float | None = None,
        one_for_one: bool = False,
        counted_at_start: bool = False,
        multiple: int = 1,
        lead_demand: Distribution | None = None,
    ) -> None:
        """Reviews are `multiple` periods apart. `lead_demand` takes the place of the item's own."""
        check_review(item, period)
        require_backorders(item)
        self.item, self.period, demand = item, period, item.demand
        if lead_demand is None:
            lead_time = _sequential_lead_time(item, one_for_one and period is None)
            lead_demand = lead_time_demand(demand, lead_time, period)
        self.lead_demand = self.charged_demand = lead_demand
        if period is None:
            assert isinstance(demand, CompoundPoisson)
            self.steps = Steps(demand.rate, demand.sizes)
        else:
            whole = period_demand(demand, period, multiple)
            if whole.last == 0:
                raise InputError(f"review_period={period:g} is too short to see any demand")
            require_law_memory(whole.last)
            self.steps = steps_of(whole, multiple * period)
            if not counted_at_start:
                at_end = item.charge == "period-end"
                part = whole if at_end else demand_so_far(demand, period, multiple, whole)
                self.charged_demand = total(self.lead_demand, part)
        self.charged_time = multiple * (period or 0)  # for which one step's G is paid
        self.first = self.lead_demand.first
        self.last = self.lead_demand.last + self.steps.law.last
        self.tail_mass = max(self.charged_demand.tail_mass, self.steps.law.tail_mass)

        self._table = np.zeros((4, self.last - self.first + 1))
        on_hand, backorders, short, ready = self._table
        chances = np.zeros(len(ready))
        start = self.charged_demand.first - self.first
        charged = self.charged_demand.probabilities[: len(chances) - start]
        chances[start : start + len(charged)] = charged
        ready[1:] = chances[:-1].cumsum()
        on_hand[:] = ready.cumsum()
        backorders[:-1] = sums_from(sums_from(chances[1:]))
        units = self.steps.rate * self.steps.reaching(np.arange(1, self.steps.law.last + 1))
        short[:-1] = sums_from(convolve(self.lead_demand.probabilities, units))
        self.demand_rate = float(short[0])
        self.tail_mass += dropped_share(self.lead_demand.probabilities, units)
        self._costs: tuple[ItemData, Floats, Floats] | None = None  # G, and what it is from

    def with_price(self, price: float) -> "Stock":
        """The same tables, with a price on each unit short in place of any fill-rate target."""
        priced = copy.copy(self)
        if price or self.item.fill_rate is not None:
            shortage_cost = self.item.shortage_cost + price
            priced.item = replace(self.item, shortage_cost=shortage_cost, fill_rate=None)
        return priced

    def with_target(self, fill_rate: float) -> "Stock":
        aiming = copy.copy(self)
        aiming.item = replace(self.item, fill_rate=fill_rate)
        return aiming

    def discounted(self, rate: float) -> "Stock":
        """The same tables, with steps that carry the discount."""
        own, steps = copy.copy(self), self.steps
        kept = math.exp(-rate * (steps.period or 0))
        own.steps = Steps(steps.rate, steps.law, steps.period, kept, steps.idle)
        own.steps.interest = interest(rate, steps.period)
        return own

    def to_search(self, rate: float) -> "Stock":
        """As `discounted`, with the interest in the item's costs. It ranks policies rightly."""
        if not rate:
            return self
        own = self.discounted(rate)
        own.item = with_interest(self.item, rate, self.period)
        return own

    def restarting_steps(self) -> Steps:
        """A discount acts like one more stream of demands, each of which ends the cycle."""
        steps = self.steps
        if not steps.interest:
            return steps
        moving, ending = steps.kept * steps.rate, steps.interest
        rate = (moving + ending) * (steps.period / self.charged_time if steps.period else 1)
        own = steps.with_chances(rate, moving * steps.chances / (moving + ending))
        own.at_least = (moving * steps.at_least + ending) / (moving + ending)
        return own

    def seen_at(self, steps: Steps, since: Distribution) -> "Stock":
        """By the position after a review, if `since` is the demand from then to a random time."""
        own = copy.copy(self)
        own.steps, own.period, own.charged_time = steps, steps.period, steps.period or 0
        own.charged_demand = total(self.charged_demand, since)
        own.last = max(self.last + since.last, self.lead_demand.last + steps.law.last)
        require_law_memory(own.last - own.first)
        rows = self.rates(np.arange(own.first - since.last, own.last - since.first + 1))
        reach = len(since.probabilities) - 1
        own._table = np.array(
            [convolve(row, since.probabilities)[reach : len(row)] for row in rows]
        )
        return own

    def rates(self, positions: Ints) -> Rates:
        inside = np.minimum(np.maximum(positions, self.first), self.last)
        rates = Rates(*self._table.take(inside - self.first, axis=1))
        outside = positions - inside
        rates.on_hand[:] += np.maximum(outside, 0)
        rates.backorders[:] -= np.minimum(outside, 0)
        return rates

    def cost_rates(self, positions: Ints) -> Floats:
        """G at each position."""
        return self._priced(self.rates(positions))

    def tables(self) -> tuple[Floats, Floats]:
        """G and the rate of units short, from `first` to `last`."""
        if (
            self._costs is None
            or self._costs[0] is not self.item
            or self._costs[1] is not self._table
        ):
            self._costs = self.item, self._table, frozen(self._priced(Rates(*self._table)))
        return self._costs[2], self._table[2]

    @property
    def falls_then_rises(self) -> bool:
        """Whether G does, but for rounding."""
        costs = self.tables()[0]
        rises = np.diff(costs) * np.where(np.arange(1, len(costs)) > costs.argmin(), 1, -1)
        return bool((rises >= -1e-13 * costs.max()).all())

    def cost_rates_from(self, lowest: int, highest: int) -> Floats:
        if self.first <= lowest and highest <= self.last:
            return self.tables()[0][lowest - self.first : highest - self.first + 1]
        costs, item = self.tables()[0], self.item
        below = costs[0] + item.backorder_cost * np.arange(self.first - lowest, 0, -1)
        above = costs[-1] + item.holding_cost * np.arange(1, highest - self.last + 1)
        start = max(lowest - self.first, 0)
        return np.concatenate([below, costs, above])[start : start + highest - lowest + 1]

    def in_time(self, positions: Ints) -> Floats:
        """The chance that an order placed from each position finds no backorders."""
        covered = np.concatenate([[0.0], self.lead_demand.probabilities.cumsum()])
        return covered.take(positions - self.first + 1, mode="clip")

    def _priced(self, rates: Rates) -> Floats:
        return (
            self.item.holding_cost * rates.on_hand
            + self.item.backorder_cost * rates.backorders
            + self.item.shortage_cost * rates.short
        )


def _sequential_lead_time(item: ItemData, one_for_one: bool) -> LeadTime:
    """Overtaking orders of single units act like a constant lead time, by Palm's theorem."""
    if not overtakes(item.lead_time):
        return item.lead_time
    if one_for_one and isinstance(item.demand, CompoundPoisson) and item.demand.sizes.last == 1:
        return item.lead_time.mean
    raise InputError(
        "with overtaking=True, only base stock under Poisson demand and continuous review has an "
        "exact analysis; use simulate"
    )


def discounted_rates(stock: Stock, positions: Ints, discount_rate: float) -> Floats:
    """G, with the interest on the units held. The rest of the purchases is then fixed."""
    period = stock.period
    owed = interest(discount_rate, period) * stock.item.unit_cost
    return stock.cost_rates(positions) + owed * positions


def later_purchases(stocks: Sequence[Stock], discount_rate: float, start: Sequence[int]) -> float:
    """What `discounted_rates` leaves out of the discounted cost from these positions."""
    period = stocks[0].period
    worth = math.exp(-discount_rate * (period or 0)) / interest(discount_rate, period)
    pairs = zip(stocks, start, strict=True)
    return math.fsum(own.item.unit_cost * (own.demand_rate * worth - x) for own, x in pairs)
