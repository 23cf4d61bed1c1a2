"""The major cost's part of the relative values under `RS` and `PsS`: a sum over the reviews.

Where demand is rare the terms are many, and smooth: each item's chance of no order is a binomial
mixture over its number of reviews with demand. Gauss's rule for sums then takes many at once.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import cycle as cycled

import numpy as np

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.item.analysis.cycle import Cycle

from .phases import fixed_interval, slip_chance

MOST_STEPS = 10**6  # each is a step in Python, so this is a long wait already
_SETTLED = 1e-13  # of an item's chance of demand: a difference that is down to rounding
_DEMANDS, _NODES = 16, 24  # in a leap; so many nodes sum exp(−2 · demands) to rounding error
_SHORTEST_LEAP = 128  # rounds; fewer are quicker one by one, and make the series converge slowly
_STILL_FELT = f"the start is still felt after {MOST_STEPS:,} reviews with demand"

# The chance of no order if the item is at S today, and how much more it is from each position.
_Chances = tuple[float, Floats]


def extra_orders(
    cycles: Sequence[Cycle], multiples: Sequence[int], positions: Sequence[Ints], round_: int
) -> Floats:
    """Summed over the reviews to come, how much likelier an order is than from the top.

    Where that sum swings or drifts for ever, this is its mean with the drift taken off.
    """
    items = list(map(_Future, cycles, multiples, positions))
    phased = any(item.interval > 1 for item in items)
    if (phased and round_ >= MOST_STEPS) or min(map(slip_chance, cycles)) * MOST_STEPS < 10:
        raise ConvergenceError(_STILL_FELT)

    def term(review: int) -> Floats:
        return _term(x.not_due if review % x.multiple else x.next_review() for x in items)

    extra, review, steps = term(0), 1, 0
    while demands := sum(item.chance / item.multiple for item in items):
        if steps > MOST_STEPS:
            raise ConvergenceError(_STILL_FELT)
        if phased or review % round_ or _DEMANDS / demands < _SHORTEST_LEAP * round_:
            extra += term(review)
            review, steps = review + 1, steps + 1
        else:
            rounds = int(_DEMANDS / demands / round_)
            extra += _leap(items, round_, rounds)
            review, steps = review + rounds * round_, steps + _DEMANDS
    if not phased:
        return extra
    first, sums = extra.copy(), np.zeros(len(extra))
    for later in range(review, review + round_):
        extra += term(later)
        sums += extra
    return sums / round_ - (extra - first) / round_ * (review + (round_ - 1) / 2)


def _term(by_item: Iterable[_Chances]) -> Floats:
    """The product from the top less that from each state, with no cancellation."""
    from_top, extra = 1.0, np.zeros(1)
    for at_top, offsets in by_item:
        extra = (np.outer(extra, at_top + offsets) - from_top * offsets).ravel()
        from_top *= at_top
    return extra


def _leap(items: Sequence["_Future"], round_: int, rounds: int) -> Floats:
    nodes, weights = _gauss_sum(rounds)
    reviews = (round_ * nodes[:, None] + np.arange(round_)).ravel()
    ahead = [x.leap(reviews / x.multiple, rounds * round_ // x.multiple) for x in items]
    extra = np.zeros(math.prod(len(item.not_due[1]) for item in items))
    for place, chances in enumerate(zip(*ahead, strict=True)):
        due = zip(items, chances, strict=True)
        extra += weights[place // round_] * _term(
            item.not_due if place % item.multiple else own for item, own in due
        )
    return extra


@lru_cache(8)
def _gauss_sum(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights for a sum over 0, 1, ..., count − 1, by Golub and Welsch's method."""
    degrees = np.arange(1, _NODES)
    beside = degrees * np.sqrt((1 - (degrees / float(count)) ** 2) / (16 * degrees**2 - 4))
    nodes, vectors = np.linalg.eigh(np.diag(beside, -1))
    return count * nodes + (count - 1) / 2, count * vectors[0] ** 2


class _Future:
    """An item's chances of no order at its reviews, one after another.

    `chance` is that of any demand between two, and is 0 once only today's phase still matters.
    """

    def __init__(self, cycle: Cycle, multiple: int, positions: Ints) -> None:
        (s, _, S), steps = cycle.levels, cycle.setting.stock.steps
        heights = np.arange(max(int(positions.max()), S) - s + 1)
        self.multiple, self.interval = multiple, fixed_interval(cycle) or 1
        self.chance = steps.rate * (steps.period or 0)
        self.not_due = 1.0, np.zeros(len(positions))
        self._top, self._asked = S - s, np.maximum(positions - s, 0)
        self._falling = steps.reaching(heights)
        self._sizes = np.pad(steps.law.probabilities, (steps.law.first, 0))[: len(heights)]
        # Differences from the chance at S keep their digits while they die out.
        self._now: _Chances = 1.0, np.minimum(heights, 1.0) - 1
        # An item with a fixed interval has its phase once it has surely ordered.
        self._until_phased = len(heights) // steps.law.first + 3 + self.interval
        self._last: deque[_Chances] = deque(maxlen=self.interval)
        self._repeats: Iterator[_Chances] = iter(())

    def next_review(self) -> _Chances:
        if not self.chance:
            return next(self._repeats)
        at_top, offsets = self._now
        self._last.append((at_top, offsets[self._asked]))
        self._until_phased -= 1
        self._move_to(self._after(self._now, self.chance))
        return self._last[-1]

    def leap(self, reviews: Floats, count: int) -> Iterator[_Chances]:
        """Its chances after these numbers of reviews, whole or not. It moves on by `count`."""
        mean, chance, after = count * self.chance, self.chance, [self._now]
        while len(after) < mean + 9 * math.sqrt(mean) + 12 * bool(chance):  # 1e-19 is left
            after.append(self._after(after[-1], 1.0))
        tops, offsets = map(np.array, zip(*after, strict=True))
        trials, demands = np.append(reviews, count)[:, None], np.arange(len(after) - 1)
        ratios = (trials - demands) / (demands + 1) * chance / (1 - chance)
        binomial = np.hstack([np.exp(trials * math.log1p(-chance)), ratios]).cumprod(axis=1)
        tops = tops[0] + binomial @ (tops - tops[0])
        if chance:
            self._move_to((float(tops[-1]), binomial[-1] @ offsets))
        return zip(tops[:-1].tolist(), binomial[:-1] @ offsets[:, self._asked], strict=True)

    def _after(self, chances: _Chances, any_demand: float) -> _Chances:
        at_top, at_order, offsets = chances[0], chances[1][0], chances[1].copy()
        offsets[0] = 0
        moved = np.convolve(offsets, self._sizes)[: len(offsets)] + at_order * self._falling
        offsets += any_demand * (moved - offsets)
        at_top += offsets[self._top]
        offsets[1:] -= offsets[self._top]
        offsets[0] = 0
        return at_top, offsets

    def _move_to(self, chances: _Chances) -> None:
        self._now = at_top, offsets = chances
        if self.interval > 1 and not self._until_phased:
            self.chance, self._repeats = 0.0, cycled(self._last)
        elif self.interval == 1 and np.abs(offsets).max() < _SETTLED * self.chance:
            self._now = at_top, 0 * offsets
            self.chance, self._repeats = 0.0, cycled([(at_top, self.not_due[1])])
