"""The exact analysis of a family under periodic review: `RS` and `PsS`.

The items move independently. They meet only in the major cost, which is paid at a review unless
every item that is due stays quiet.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv._systems.family.analysis.decomposition import stocks_of
from mdp_inv._systems.family.policies import RS, PsS
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.marginals import assemble
from mdp_inv._systems.item.policies import CanOrder

_MOST_TERMS = 10**6
_MOST_REVIEWS = 10**6
_SETTLED = 1e-14


def evaluate_periodic(family: Family, policy: RS | PsS) -> Evaluation:
    periods = [policy.review_period * multiple for multiple in policy.multiples]
    cycles = [
        Cycle(Setting(stock), CanOrder(s, s, S))
        for stock, s, S in zip(
            stocks_of(family, policy.review_period, policy.multiples),
            policy.s,
            policy.S,
            strict=True,
        )
    ]
    chances = [
        cycle.marginal.order_rate * period for cycle, period in zip(cycles, periods, strict=True)
    ]
    order_rate = chance_of_an_order(chances, policy.multiples) / policy.review_period
    return assemble(
        [cycle.marginal for cycle in cycles],
        _Reviews(family.major_cost, cycles, policy),
        policy=policy,
        method="exact",
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
    )


def chance_of_an_order(chances: Sequence[float], multiples: Sequence[int]) -> float:
    """The share of reviews with an order, if each item orders at its own with these chances."""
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
    return math.fsum(weight * (1 / common) for common, weight in terms.items())


class _Reviews(StateSpace):
    """States are the positions at a review where every item is due."""

    def __init__(self, major_cost: float, cycles: Sequence[Cycle], policy: RS | PsS) -> None:
        super().__init__([cycle.axes[0] for cycle in cycles])
        self._major_cost, self._cycles, self._policy = major_cost, cycles, policy

    def stationary(self) -> Floats:
        self.require_room(16)
        return combine(np.multiply, [cycle.stationary() for cycle in self._cycles])

    def probability(self, state: State) -> float:
        return math.prod(
            cycle.probability((x,)) for cycle, x in zip(self._cycles, state, strict=True)
        )

    def relative_values(self) -> Floats:
        self.require_room(32)
        own = combine(np.add, [cycle.relative_values() for cycle in self._cycles])
        return own + self._extra_major_costs([np.asarray(axis) for axis in self.axes])

    def value(self, state: State) -> float:
        if state == self._policy.S:
            return 0.0
        own = math.fsum(cycle.value((x,)) for cycle, x in zip(self._cycles, state, strict=True))
        return own + float(self._extra_major_costs([np.array([x]) for x in state])[0])

    def _extra_major_costs(self, positions: Sequence[Floats]) -> Floats:
        """Summed over the reviews to come, how much likelier an order is than from the top."""
        items = list(zip(self._cycles, self._policy.multiples, positions, strict=True))
        futures = [self._quiet(cycle, multiple, own) for cycle, multiple, own in items]
        spreads, extra = np.ones(len(items)), np.zeros(math.prod(map(len, positions)))
        for review in range(_MOST_REVIEWS):
            from_top, from_here = 1.0, []
            for index, (_, multiple, own) in enumerate(items):
                if review % multiple:
                    from_here.append(np.ones(len(own)))
                    continue
                at_top, at_own, spreads[index] = next(futures[index])
                from_top *= at_top
                from_here.append(at_own)
            extra += from_top - combine(np.multiply, from_here)
            if spreads.max() < _SETTLED:
                return self._major_cost * extra
        raise ConvergenceError(f"the start was still felt after {_MOST_REVIEWS:,} reviews")

    def _quiet(
        self, cycle: Cycle, multiple: int, positions: Floats
    ) -> Iterator[tuple[float, Floats, float]]:
        """For each of the item's reviews, the chance of no order if today it is at S, or at each
        of `positions`; and how much today's position can still matter."""
        (s, _, S), steps = cycle.levels, cycle.setting.stock.steps
        heights = np.arange(max(int(positions.max()), S) - s + 1)
        asked, falling = np.maximum(positions - s, 0), steps.reaching(heights)
        any_demand = steps.rate * self._policy.review_period * multiple
        sizes = np.pad(steps.law.probabilities, (steps.law.first, 0))[: len(heights)]
        # Differences from the chance at S keep their digits while they die out.
        at_top, offsets, spread = 1.0, np.minimum(heights, 1.0) - 1, 1.0
        while spread >= _SETTLED:
            spread = float(np.abs(offsets).max())
            yield at_top, at_top + offsets[asked], spread
            at_order, offsets[0] = offsets[0], 0
            moved = np.convolve(offsets, sizes)[: len(heights)] + at_order * falling
            offsets += any_demand * (moved - offsets)
            at_top += offsets[S - s]
            offsets -= offsets[S - s]
            offsets[0] = 0
        yield from repeat((at_top, np.full(len(positions), at_top), 0.0))
