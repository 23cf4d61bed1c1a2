"""The exact analysis of a family under periodic review: `RS` and `PsS`.

The items move independently. They meet only in the major cost, which is paid at a review unless
no item that is due orders. Long-run figures are for a start at S; see phases.py.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from statistics import fmean

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, Ints, combine
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import counts
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting, require_levels
from mdp_inv._systems.item.analysis.discounted import Course
from mdp_inv._systems.item.analysis.marginals import assemble
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder

from .extra_orders import MOST_STEPS, extra_orders
from .phases import chance_and_interval, fixed_interval, phase_notes
from .policies import RS, PsS

_MOST_TERMS = 10**6  # of the inclusion and exclusion, which can double with each multiple


def evaluate_periodic(
    family: Family, policy: RS | PsS, stocks: Sequence[Stock] | None = None
) -> Evaluation:
    stocks = stocks or stocks_of(family, policy.review_period, policy.multiples)
    cycles = [
        Cycle(Setting(stock), CanOrder(s, s, S))
        for stock, s, S in zip(stocks, policy.s, policy.S, strict=True)
    ]
    chances, intervals = zip(*map(chance_and_interval, cycles), strict=True)
    beats = list(map(int.__mul__, intervals, policy.multiples))
    order_rate = chance_of_an_order(chances, beats) / policy.review_period
    return assemble(
        [cycle.marginal for cycle in cycles],
        _Reviews(family.major_cost, cycles, policy),
        policy=policy,
        method="exact",
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
        notes=phase_notes(cycles, policy.multiples),
    )


def total_of(
    courses: Sequence[Course], multiples: Sequence[int], major_cost: float, discount: float
) -> float:
    reviews = max(len(course.ordering) * k for course, k in zip(courses, multiples, strict=True))
    require_levels(reviews, 1)
    no_order, settled = np.ones((2, reviews))
    for (_, chances), k in zip(courses, multiples, strict=True):
        no_order[::k] *= 1 - chances.take(np.arange(len(no_order[::k])), mode="clip")
        settled[::k] *= 1 - chances[-1]
    orders = float(np.exp(-discount * np.arange(reviews)) @ (settled - no_order))
    orders += chance_of_an_order([course.ordering[-1] for course in courses], multiples, discount)
    return math.fsum(course.cost for course in courses) + major_cost * orders


def chance_of_an_order(
    chances: Sequence[float], multiples: Sequence[int], discount: float = 0
) -> float:
    """The share of reviews with an order, if each item orders at its own with these chances.

    If review n counts exp(−n · discount), it is their discounted number instead.
    """
    by_multiple: dict[int, float] = defaultdict(float)
    for chance, multiple in zip(chances, multiples, strict=True):
        by_multiple[multiple] += chance * (1 - by_multiple[multiple])
    # Inclusion and exclusion: a set of multiples is due at one review in their lcm.
    terms: dict[int, float] = defaultdict(float)
    for multiple, chance in by_multiple.items():
        for common, weight in list(terms.items()):
            terms[math.lcm(common, multiple)] -= weight * chance
        terms[multiple] += chance
        if len(terms) > _MOST_TERMS:
            raise TooLargeError("the multiples have too many different prime factors")
    if discount:
        return math.fsum(
            x / -math.expm1(-discount * min(common, 10**200)) for common, x in terms.items()
        )
    return math.fsum(weight * (1 / common) for common, weight in terms.items())


class _Reviews(StateSpace):
    """States are the positions at a review where every item is due."""

    def __init__(self, major_cost: float, cycles: Sequence[Cycle], policy: RS | PsS) -> None:
        super().__init__([cycle.axes[0] for cycle in cycles])
        self._major_cost, self._cycles, self._policy = major_cost, cycles, policy
        self._intervals = [fixed_interval(cycle) or 1 for cycle in cycles]
        # The reviews after which all items that keep time are back in the same phase.
        self._round = math.lcm(*map(int.__mul__, self._intervals, policy.multiples))

    def _phases(self) -> Iterator[list[Floats]]:
        """Each item's law, at each review of a round where all are due. They are equally likely."""
        due = math.lcm(*self._policy.multiples)
        if self._round // due > MOST_STEPS:
            raise TooLargeError(f"the items' phases take over {MOST_STEPS:,} reviews to repeat")
        for review in range(0, self._round, due):
            members = zip(self._laws, self._policy.multiples, strict=True)
            yield [laws[review // multiple % len(laws)] for laws, multiple in members]

    @cached_property
    def _laws(self) -> list[Floats]:
        """For each item, a row for each review of its fixed interval, or else one for all."""
        laws = []
        for cycle, interval in zip(self._cycles, self._intervals, strict=True):
            if interval == 1:
                laws.append(cycle.stationary()[None])
                continue
            steps = cycle.setting.stock.steps
            times = np.arange(interval, dtype=np.float64) * (steps.period or 0)
            laws.append(counts(steps, times, len(cycle.axes[0]))[:, ::-1])
        return laws

    def stationary(self) -> Floats:
        self.require_room(24)
        found = np.zeros(self.count)
        for laws in self._phases():
            found += combine(np.multiply, laws)
        return found / found.sum()

    def probability(self, state: State) -> float:
        if not self.holds(state):
            return 0.0
        places = [x - axis[0] for x, axis in zip(state, self.axes, strict=True)]
        return fmean(math.prod(map(np.take, laws, places)) for laws in self._phases())

    def relative_values(self) -> Floats:
        self.require_room(32)
        by_item = combine(np.add, [cycle.relative_values() for cycle in self._cycles])
        return by_item + self._extra_major_costs([np.asarray(axis) for axis in self.axes])

    def value(self, state: State) -> float:
        if state == self._policy.S:
            return 0.0
        by_item = math.fsum(cycle.value((x,)) for cycle, x in zip(self._cycles, state, strict=True))
        return by_item + float(self._extra_major_costs([np.array([x]) for x in state])[0])

    def _extra_major_costs(self, positions: Sequence[Ints]) -> Floats:
        orders = extra_orders(self._cycles, self._policy.multiples, positions, self._round)
        return self._major_cost * orders
