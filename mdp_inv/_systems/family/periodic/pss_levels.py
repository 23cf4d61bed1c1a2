"""The best PsS policy at a given review period.

Viswanathan's levels ignore A. Each item here also pays for the orders that it alone causes: its
share of A is the chance that no other item orders. The less the others order, the more an item
pays and the less it orders itself. So best responses that start with no item paying, and with all
paying in full, end at the policies with the most and the fewest orders among those that no single
item can improve. The best policy is one of those or lies between.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mdp_inv._model.demand import PerPeriod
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

from .period_search import ItemChoice, Trial, trial_of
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

    def tried(taken: Sequence[ItemChoice]) -> Trial:
        choices = [taken[place] for place in np.argsort(order)]
        policy = PsS(period, [x.levels.s for x in choices], [x.levels.S for x in choices])
        return trial_of(family, policy, choices)

    for start in (0.0, 1.0):
        try:
            taken = _take_turns(items, start, period)
        except NeverOrderError as error:
            errors.append(error)
            continue
        trials.append(trial := tried(taken))
        trials += map(tried, _in_phase(items, taken))
        if searching and len(items) > _FEW_ITEMS and trial.chance_of_order > _NEARLY_ALWAYS:
            break
    if not trials:
        raise errors[0]
    return min(trials, key=lambda trial: trial.step.cost)


class _BestResponses:
    """An item's best levels for each share of the major cost. Equal ones hold in between."""

    def __init__(self, major_cost: float, index: int, stock: Stock, floors: Floors) -> None:
        self._major_cost, self._index, self._stock, self._floors = major_cost, index, stock, floors
        self._known: dict[float, ItemChoice] = {}

    def at(self, share: float) -> ItemChoice:
        known, stock = self._known, self._stock
        nearest = min(known, key=lambda known_share: abs(known_share - share), default=None)
        if nearest is not None and abs(nearest - share) <= _SAME_SHARE:
            return known[nearest]
        below, above = (x for x in known if x < share), (x for x in known if x > share)
        lower, upper = known.get(max(below, default=-1)), known.get(min(above, default=-1))
        if lower and lower == upper:
            return lower
        start = None if nearest is None else known[nearest].levels
        setting = Setting(stock, self._major_cost * share)
        levels = best_response(setting, self._index, self._floors, start)
        if nearest is not None and levels == start:
            known[share] = known[nearest]
        else:
            known[share] = self._response(levels)
        return known[share]

    def every(self, reviews: int) -> ItemChoice | None:
        """Its best levels that order at just this interval, if its demand is steady enough."""
        stock = self._stock
        if not isinstance(stock.item.demand, PerPeriod):
            return None
        cycle = Cycle(Setting(stock), CanOrder(0, 0, reviews * stock.steps.law.first))
        if fixed_interval(cycle) != reviews:
            return None
        shares = cycle.stationary()[::-1]
        return self._response(placed(stock, cycle.levels, shares, self._floors[self._index]))

    def _response(self, levels: CanOrder) -> ItemChoice:
        cycle = Cycle(Setting(self._stock), levels)
        ordering = cycle.marginal.order_rate, *chance_and_interval(cycle)
        return ItemChoice(cycle.gain, levels, *ordering)


def _in_phase(
    items: Sequence[_BestResponses], taken: Sequence[ItemChoice]
) -> Iterator[list[ItemChoice]]:
    """Items with steady demand can share every order, which no one item's turn shows."""
    for reviews in range(2, _LONGEST_SHARED + 1):
        steady = [item.every(reviews) for item in items]
        if sum(map(bool, steady)) < 2:
            return
        yield [new or old for new, old in zip(steady, taken, strict=True)]


def _take_turns(items: Sequence[_BestResponses], start: float, period: float) -> list[ItemChoice]:
    def no_order(choice: ItemChoice) -> float:
        return max(1 - choice.order_rate * period, 0)

    taken = [item.at(start if len(items) > 1 else 1) for item in items]
    for _ in range(_MOST_ROUNDS):
        before, earlier = list(taken), 1.0
        later = np.cumprod([1.0, *map(no_order, taken[:0:-1])])[::-1]
        for place, item in enumerate(items):
            taken[place] = item.at(earlier * float(later[place]))
            earlier *= no_order(taken[place])
        if taken == before:
            break
    return taken
