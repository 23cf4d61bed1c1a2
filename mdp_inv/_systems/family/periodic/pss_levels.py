"""The best PsS policy at a given review period.

Viswanathan's levels ignore A. Each item here also pays for the orders that it alone causes: its
share of A is the chance that no other item orders. The less the others order, the more an item
pays and the less it orders itself. So best responses that start with no item paying, and with all
paying in full, end at the policies with the most and the fewest orders among those that no single
item can improve. The best policy is one of those or lies between.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.results import Step
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._systems.family.common.placement import (
    Floors,
    placed,
)
from mdp_inv._systems.family.common.stocks import (
    best_response,
)
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder

from .exact import chance_of_an_order
from .period_search import Trial, draining
from .phases import chance_and_interval, fixed_interval
from .policies import PsS

_MOST_ROUNDS = 20  # of best responses; they move one way, and the last is a valid policy anyhow
_FEW_ITEMS = 6  # with more, a longer period beats having each item pay for being alone
_NEARLY_ALWAYS = 0.999  # if so many reviews order, no item's share of A is worth a second start
_LONGEST_SHARED = 104  # reviews between shared orders: two years of weeks
_SAME_SHARE = 1e-4  # of A; so small a change moves levels only where they nearly tie


def pss_for(
    family: Family, floors: Floors, stocks: Sequence[Stock], searching: bool = False
) -> Trial:
    """In a search over the period, `searching` may spare the second start."""
    order, period = turn_order(family.items, floors), stocks[0].period or 0
    items = [_BestResponses(family.major_cost, index, stocks[index], floors) for index in order]
    trials, errors = [], []

    def trial_of(taken: Sequence[_Response]) -> Trial:
        s, _, S = zip(*(taken[place].levels for place in np.argsort(order)), strict=True)
        chances, intervals = zip(*(response.ordering for response in taken), strict=True)
        chance = chance_of_an_order(chances, intervals)
        majors = family.major_cost * chance / period
        minors = (response.order_cost * (1 - response.no_order) / period for response in taken)
        step = Step(PsS(period, s, S), math.fsum(response.cost for response in taken) + majors)
        return Trial(
            step, majors + math.fsum(minors), chance, math.fsum(map(draining, family.items))
        )

    for start in (0.0, 1.0):
        try:
            taken = _take_turns(items, start)
        except NeverOrderError as error:
            errors.append(error)
            continue
        trials.append(trial := trial_of(taken))
        trials += map(trial_of, _in_phase(items, taken))
        if searching and len(items) > _FEW_ITEMS and trial.chance_of_order > _NEARLY_ALWAYS:
            break
    if not trials:
        raise errors[0]
    return min(trials, key=lambda trial: trial.step.cost)


class _Response(NamedTuple):
    levels: CanOrder
    cost: float  # without the major cost
    order_cost: float
    no_order: float  # the chance, at a review
    ordering: tuple[float, int]  # see chance_and_interval


class _BestResponses:
    """An item's best levels for each share of the major cost. Equal ones hold in between."""

    def __init__(self, major_cost: float, index: int, stock: Stock, floors: Floors) -> None:
        self._major_cost, self._index, self._stock, self._floors = major_cost, index, stock, floors
        self._known: dict[float, _Response] = {}

    def at(self, share: float) -> _Response:
        known, stock = self._known, self._stock
        nearest = min(known, key=lambda known_share: abs(known_share - share), default=None)
        if nearest is not None and abs(nearest - share) <= _SAME_SHARE:
            return known[nearest]
        below, above = (x for x in known if x < share), (x for x in known if x > share)
        lower, upper = known.get(max(below, default=-1)), known.get(min(above, default=-1))
        if lower and upper and lower.levels == upper.levels:
            return lower
        start = None if nearest is None else known[nearest].levels
        setting = Setting(stock, self._major_cost * share)
        levels = best_response(setting, self._index, self._floors, start)
        if nearest is not None and levels == start:
            known[share] = known[nearest]
        else:
            known[share] = self._response(levels)
        return known[share]

    def every(self, reviews: int) -> _Response | None:
        """Its best levels that order at just this interval, if its demand is steady enough."""
        stock = self._stock
        if not isinstance(stock.item.demand, PerPeriod):
            return None
        cycle = Cycle(Setting(stock), CanOrder(0, 0, reviews * stock.steps.law.first))
        if fixed_interval(cycle) != reviews:
            return None
        shares = cycle.stationary()[::-1]
        return self._response(placed(stock, cycle.levels, shares, self._floors[self._index]))

    def _response(self, levels: CanOrder) -> _Response:
        stock = self._stock
        cycle = Cycle(Setting(stock), levels)
        no_order = max(1 - cycle.marginal.order_rate * (stock.period or 0), 0)
        return _Response(
            levels, cycle.gain, stock.item.order_cost, no_order, chance_and_interval(cycle)
        )


def _in_phase(
    items: Sequence[_BestResponses], taken: Sequence[_Response]
) -> Iterator[list[_Response]]:
    """Items with steady demand can share every order, which no one item's turn shows."""
    for reviews in range(2, _LONGEST_SHARED + 1):
        steady = [item.every(reviews) for item in items]
        if sum(map(bool, steady)) < 2:
            return
        yield [new or old for new, old in zip(steady, taken, strict=True)]


def _take_turns(items: Sequence[_BestResponses], start: float) -> list[_Response]:
    taken = [item.at(start if len(items) > 1 else 1) for item in items]
    for _ in range(_MOST_ROUNDS):
        before, earlier = list(taken), 1.0
        later = np.cumprod([1.0, *(x.no_order for x in taken[:0:-1])])[::-1]
        for place, item in enumerate(items):
            taken[place] = item.at(earlier * float(later[place]))
            earlier *= taken[place].no_order
        if taken == before:
            break
    return taken
