"""The exact analysis of a family under periodic review: `RS` and `PsS`.

The items move independently. They meet only in the major cost, which is paid at a review unless
no item that is due orders. Long-run figures are for a start at S; see phases.py.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from itertools import cycle as cycled
from statistics import fmean

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import counts
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting, require_levels
from mdp_inv._systems.item.analysis.discounted import Course
from mdp_inv._systems.item.analysis.marginals import assemble
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder

from .phases import chance_and_interval, fixed_interval, phase_notes, slip_chance
from .policies import RS, PsS

_MOST_TERMS = 10**6  # of the inclusion and exclusion, which can double with each multiple
_MOST_REVIEWS = 10**6  # each is a step in Python, so this is a long wait already
_SETTLED = 1e-14  # a difference of chances that is down to rounding
_STILL_FELT = f"the start is still felt after {_MOST_REVIEWS:,} reviews"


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
        if self._round // due > _MOST_REVIEWS:
            raise TooLargeError(f"the items' phases take over {_MOST_REVIEWS:,} reviews to repeat")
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

    def _extra_major_costs(self, positions: Sequence[Floats]) -> Floats:
        """Summed over the reviews to come, how much likelier an order is than from the top.

        Where that sum swings or drifts for ever, this is its mean with the drift taken off.
        """
        if any(slip_chance(cycle) * _MOST_REVIEWS < 10 for cycle in self._cycles):
            raise ConvergenceError(_STILL_FELT)
        phase_cycle = self._round if max(self._intervals) > 1 else 1
        items = list(zip(self._cycles, self._policy.multiples, positions, strict=True))
        futures = [
            self._chances_of_no_order(cycle, multiple, asked) for cycle, multiple, asked in items
        ]
        spreads, extra = np.ones(len(items)), np.zeros(math.prod(map(len, positions)))
        settled, first, sums = None, extra, np.zeros(len(extra))
        for review in range(_MOST_REVIEWS if phase_cycle < _MOST_REVIEWS else 0):
            from_top, from_here = 1.0, []
            for index, (_, multiple, asked) in enumerate(items):
                if review % multiple:
                    from_here.append(np.ones(len(asked)))
                    continue
                at_top, at_asked, spreads[index] = next(futures[index])
                from_top *= at_top
                from_here.append(at_asked)
            extra += from_top - combine(np.multiply, from_here)
            if settled is not None:
                sums += extra
                if review == settled + phase_cycle:
                    drift = (extra - first) / phase_cycle
                    return self._major_cost * (
                        sums / phase_cycle - drift * (settled + (phase_cycle + 1) / 2)
                    )
            elif spreads.max() < _SETTLED:
                if phase_cycle == 1:
                    return self._major_cost * extra
                settled, first = review, extra.copy()
        raise ConvergenceError(_STILL_FELT)

    def _chances_of_no_order(
        self, cycle: Cycle, multiple: int, positions: Floats
    ) -> Iterator[tuple[float, Floats, float]]:
        """For each of the item's reviews, the chance of no order if today it is at S, or at each
        of `positions`; and how much today's position can still matter, other than by its phase."""
        (s, _, S), steps = cycle.levels, cycle.setting.stock.steps
        heights = np.arange(max(int(positions.max()), S) - s + 1)
        asked, falling = np.maximum(positions - s, 0), steps.reaching(heights)
        any_demand = steps.rate * self._policy.review_period * multiple
        sizes = np.pad(steps.law.probabilities, (steps.law.first, 0))[: len(heights)]
        # Differences from the chance at S keep their digits while they die out.
        at_top, offsets = 1.0, np.minimum(heights, 1.0) - 1
        interval = fixed_interval(cycle) or 1
        # An item with a fixed interval has its phase once it has surely ordered.
        phased_at = len(heights) // steps.law.first + 2 if interval > 1 else None
        last: deque[tuple[float, Floats]] = deque(maxlen=interval)
        for review in count():
            spread = float(np.abs(offsets).max())
            last.append((at_top, at_top + offsets[asked]))
            yield *last[-1], spread
            if interval == 1 and spread < _SETTLED:
                last.append((at_top, np.full(len(positions), at_top)))
                break
            if phased_at and review == phased_at + interval:
                break
            at_order, offsets[0] = offsets[0], 0
            moved = np.convolve(offsets, sizes)[: len(heights)] + at_order * falling
            offsets += any_demand * (moved - offsets)
            at_top += offsets[S - s]
            offsets -= offsets[S - s]
            offsets[0] = 0
        yield from cycled((*chances, 0.0) for chances in last)
