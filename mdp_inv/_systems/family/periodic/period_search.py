"""The search over the review period: branch and bound on its logarithm.

Levels move in whole units, so the cost has many dips in the period. Under a target it is a saw:
it falls until some level has to rise, and then jumps. But it can only fall so fast. A longer period
saves no more than a share of the ordering cost and the holding cost of the demand in between,
which rules out most periods unseen. That is proved for `RS`, and tested for the rest.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Step
from mdp_inv._support import progress
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._support.loops import at_most
from mdp_inv._systems.family.common.placement import refuse_if_all_idle
from mdp_inv._systems.family.common.turns import is_smooth
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.policies import CanOrder

from .exact import chance_of_an_order
from .larger_units import table_work
from .policies import RS, PsS

SHORT = -7  # octaves from the economic cycle; a shorter period is nearly continuous review
_SHORTEST = -14  # it stands for continuous review, which has no period
_PRICE_OF_SHORT = 1e-4  # for each octave below SHORT, as a share of the cost: reviews are not free
# The first scan, densest where the best period usually lies.
_COARSE = (_SHORTEST, -10, SHORT, -5, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1)
_LADDER = (_SHORTEST, -10, SHORT, -5, -3, -2, -1, 0, 1, 2, 3, 4)  # for a walk in few trials
_FAR_DEARER = 1.3  # times the least cost: too much to be a dip from whole units
_TOLERANCE = 1e-3  # a span that cannot save this share of the cost is not split
_MOST_CURVATURE = 4  # of the cost against the period, both in logarithms, where it has no jumps
_ITEM_TRIALS = 1200  # in all; the more items, the less any one's jumps matter
_FEWEST_TRIALS = 36  # the first scan, and twice as many again


class Trial(NamedTuple):
    """The best policy at one period, and what limits the gain from a longer one."""

    step: Step
    ordering_cost: float = 0.0
    chance_of_order: float = 0.0  # at a review
    draining: float = 0.0  # how fast the holding cost can fall as the period grows


class ItemChoice(NamedTuple):
    """An item's best levels at one period."""

    cost: float  # without the major cost
    levels: CanOrder
    order_rate: float
    chance: float  # that it orders, at one period in `interval`
    interval: int


def trial_of(family: Family, policy: RS | PsS, choices: Sequence[ItemChoice]) -> Trial:
    costs, _, order_rates, chances, intervals = zip(*choices, strict=True)
    chance = chance_of_an_order(chances, intervals)
    majors = family.major_cost * chance / policy.review_period
    minors = math.fsum(
        x.order_cost * rate for x, rate in zip(family.items, order_rates, strict=True)
    )
    # A period that is longer by t takes no more than t times this off the holding cost.
    draining = math.fsum(
        k * x.holding_cost * x.demand.mean / (1 if x.charge == "period-end" else 2)
        for x, k in zip(family.items, policy.multiples, strict=True)
    )
    # An item of RS with a multiple can be likelier to order, when due, than the family is.
    busiest = max(chance, *chances) if isinstance(policy, RS) else chance
    return Trial(Step(policy, math.fsum(costs) + majors), majors + minors, busiest, draining)


def search_periods(
    family: Family,
    trial_at: Callable[[float], Trial],
    cycle: float,
    smooth: bool = False,
    slow: bool = False,
) -> list[Step]:
    """Ever better steps, over periods around `cycle`. Where trials are `slow`, a walk may do."""
    search = _Search(family, trial_at, cycle)
    if slow and search.walk():
        return search.history
    if (smooth or is_smooth(family.items)) and search.follow_curve():
        return search.history
    search.scan()
    search.branch(max(int(_ITEM_TRIALS / sum(map(table_work, family.items))), _FEWEST_TRIALS))
    search.close_in()
    return search.history


class _Search:
    def __init__(self, family: Family, trial_at: Callable[[float], Trial], cycle: float) -> None:
        self._family, self._trial_at, self._cycle = family, trial_at, cycle
        self._jumps = any(item.fill_rate for item in family.items)
        self._trials: dict[float, Trial] = {}
        self._errors: list[NeverOrderError] = []
        self._best, self._least = 0.0, math.inf
        self.history: list[Step] = []

    def _cost(self, octaves: float) -> float:
        if octaves not in self._trials:
            period = self._cycle * 2**octaves
            progress.report(f"review period {period:.4g}")
            try:
                self._trials[octaves] = self._trial_at(period)
            except NeverOrderError as error:
                self._errors.append(error)
                self._trials[octaves] = Trial(Step(None, math.inf))
        step = self._trials[octaves].step
        cost: float = step.cost * (1 + _PRICE_OF_SHORT * max(SHORT - octaves, 0))
        if cost < self._least * (1 - 1e-12):
            self._best, self._least = octaves, cost
            self.history.append(step)
        return cost

    def follow_curve(self) -> bool:
        """Walk downhill by octaves, then by parabolas. Returns whether it found a smooth dip."""
        near = [-1.0, 0.0]
        while min(near, key=self._cost) in (near[0], near[-1]):
            if not SHORT < self._best < 4 or self._least == math.inf:
                return False
            near = [near[0] - 1, *near] if self._best == near[0] else [*near, near[-1] + 1]
        return self._by_parabolas(near)

    def walk(self) -> bool:
        """Downhill from the cycle, and from nearly continuous review if that is cheaper.

        Returns whether it found a dip, and the jumps are too small to hide a better one.
        """

        def beside(octaves: float) -> list[float]:
            place = _LADDER.index(octaves)
            return list(_LADDER[max(place - 1, 0) : place + 2])

        descend(0.0, beside, self._cost)
        self._cost(_LADDER[1])
        descend(self._best, beside, self._cost)
        jump = max(item.holding_cost * bool(item.fill_rate) for item in self._family.items)
        if self._best == _LADDER[-1] or not jump < _TOLERANCE * self._least < math.inf:
            return False
        return self._best <= SHORT or self._by_parabolas(beside(self._best))

    def _by_parabolas(self, near: list[float]) -> bool:
        for _ in range(4):
            place = near.index(self._best)
            costs = [self._cost(x) for x in near[place - 1 : place + 2]]
            if max(costs) == math.inf:
                return False
            curve, slope, _ = np.polyfit(near[place - 1 : place + 2], costs, 2)
            if abs((lowest := float(-slope / (2 * curve))) - self._best) < 0.004:
                break
            self._cost(lowest)
            near = sorted([*near, lowest])
        return True

    def scan(self) -> None:
        for octaves in sorted(_COARSE, key=abs):
            self._cost(octaves)
        if not self.history:
            raise self._errors[0]
        for _ in at_most(200, "the search for a longer review period"):
            cost = self._cost(last := max(self._trials))
            if last > 4 and last == self._best:
                refuse_if_all_idle(self._family, cost)
            if cost > _FAR_DEARER * self._least or last > max(self._best, 1) + 3:
                break
            self._cost(last + 0.5)

    def _floor(self, low: float, high: float) -> float:
        """The least that a period between these two can cost."""
        trial, ratio = self._trials[low], 2 ** (high - low)
        if trial.step.policy is None:
            return self._cost(high) * (1 - (high - low) / 4)
        saved = trial.ordering_cost * min(trial.chance_of_order * ratio, 1) * (1 - 1 / ratio)
        floor = self._cost(low) - saved - trial.draining * self._cycle * 2**low * (ratio - 1)
        if self._jumps:
            return floor
        sag = _MOST_CURVATURE * math.log(ratio) ** 2 / 8
        return max(floor, min(self._cost(low), self._cost(high)) * (1 - sag))

    def branch(self, trials: int) -> None:
        spans = [(self._floor(*ends), *ends) for ends in pairwise(sorted(self._trials))]
        heapq.heapify(spans)
        while len(self._trials) < trials and spans[0][0] < self._least * (1 - _TOLERANCE):
            _, low, high = heapq.heappop(spans)
            self._cost(middle := (low + high) / 2)
            heapq.heappush(spans, (self._floor(low, middle), low, middle))
            heapq.heappush(spans, (self._floor(middle, high), middle, high))

    def close_in(self) -> None:
        """Halve the distance to the neighbours of the best period, and of the next best dip."""
        places = sorted(self._trials)
        triples = zip([places[0], *places], places, [*places[1:], places[-1]], strict=False)
        dips = [x for x in triples if self._cost(x[1]) <= min(map(self._cost, x)) < math.inf]
        for low, place, high in sorted(dips, key=lambda x: self._cost(x[1]))[:2]:
            while high - low > (3e-5 if self._jumps else 1e-3) and place > SHORT:
                near = (low, (low + place) / 2, place, (place + high) / 2, high)
                best = min((2, 1, 3), key=lambda index: self._cost(near[index]))
                low, place, high = near[best - 1 : best + 2]
