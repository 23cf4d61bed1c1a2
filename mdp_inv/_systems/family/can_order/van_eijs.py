"""The exact analysis of (s, S − 1, S), after van Eijs, chapter 6, for any number of items.

Every order returns the family to S, and until then the items are independent. With Δ = S − s,

    aliveᵢ(t) = P(Dᵢ(t) < Δᵢ)
    mᵢ(j) = ∫ P(Dᵢ(t) = j) Πₖ≠ᵢ aliveₖ(t) dt

is the mean time in a cycle that item i spends j units below S. This holds for compound demand too.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import count_text
from mdp_inv._systems.family.common.results import assemble_family
from mdp_inv._systems.family.common.space import CanOrderSpace, early_cost_rates, still_owed
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import counts, grid_for, products_of_others
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, can_order_marginal
from mdp_inv._systems.item.analysis.stock import Steps, Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .joint import JointChain, joint_chain

_MOST_STATES_ABOVE = 4000


class _AtOrders(NamedTuple):
    residual_stock: tuple[Distribution, ...]


def evaluate_van_eijs(
    family: Family, levels: FamilyLevels, stocks: Sequence[Stock] | None = None
) -> Evaluation:
    cycle = _Cycle(family, stocks or stocks_of(family), levels)
    # Some item ends each cycle, so how far the triggers miss that measures the quadrature.
    miss = abs(math.fsum(marginal.trigger_rate for marginal in cycle.marginals) * cycle.length - 1)
    return assemble_family(
        family,
        cycle.marginals,
        cycle,
        "exact",
        solver_error=(4 * miss + 1e-13) * math.fsum(cycle.gains),
        figures=_AtOrders(tuple(_residual_stock(p, cycle.length) for p in cycle.marginals)),
    )


def times_until_order(steps: Sequence[Steps], spans: Sequence[int]) -> list[Floats]:
    """For each item, the mean time at each depth until some item has had its span of demand."""
    times, weights = grid_for(steps, spans)
    pairs = list(zip(steps, spans, strict=True))
    alive = np.array([counts(own, times, span).sum(axis=1) for own, span in pairs])
    quiet = weights * products_of_others(alive)
    return [row @ counts(own, times, span) for row, (own, span) in zip(quiet, pairs, strict=True)]


def _residual_stock(marginal: Marginal, cycle_length: float) -> Distribution:
    """The law of the position less s when the family orders: 0 or less if the item triggers."""
    before, position = marginal.before_order(), marginal.position
    joined = min(marginal.order_rate * cycle_length, 1)
    weights = np.zeros(position.last - before.first + 1)
    weights[: len(before.probabilities)], weights[-1] = joined * before.probabilities, 1 - joined
    return normalised(before.first - position.first + 1, weights)


class _Cycle(CanOrderSpace):
    """Look-ups are integrals. Arrays over all states take a sweep of the joint chain."""

    def __init__(self, family: Family, stocks: Sequence[Stock], levels: FamilyLevels) -> None:
        super().__init__(family, levels)
        self._stocks, self._steps = stocks, [stock.steps for stock in stocks]
        self._tops = tuple(S for _, _, S in levels)
        times = self._times_from(self._tops)
        self.length = float(times[0].sum())
        self.marginals = list(map(can_order_marginal, stocks, levels, times))
        self.gains = [
            float(self._rates(index, self._tops[index]) @ time / time.sum())
            for index, time in enumerate(times)
        ]
        self._after_order = {self._tops: 0.0}

    def _rates(self, index: int, position: int) -> Floats:
        """The cost rates by depth below a position."""
        stock, levels = self._stocks[index], self.levels[index]
        return early_cost_rates(stock, self.family.major_cost, levels, position)[::-1]

    def _spans(self, state: State) -> list[int]:
        return [x - levels.s for x, levels in zip(state, self.levels, strict=True)]

    def _times_from(self, state: State) -> list[Floats]:
        return times_until_order(self._steps, self._spans(state))

    def probability(self, state: State) -> float:
        if not self.holds(state):
            return 0.0
        depths = np.subtract(self._tops, state).tolist()
        times, weights = grid_for(self._steps, [depth + 1 for depth in depths], spare_one=True)
        for steps, depth in zip(self._steps, depths, strict=True):
            weights = weights * counts(steps, times, depth + 1)[:, depth]
        return float(weights.sum()) / self.length

    def waiting_value(self, state: State) -> float:
        if state == self._tops:
            return 0.0
        value = self._cycle_cost(state)
        if any(map(int.__gt__, state, self._tops)):
            value += sum(
                p * self._value_after_order(end) for end, p in self._endings(state).items()
            )
        members = zip(self.family.items, self.levels, state, strict=True)
        return value + sum(float(still_owed(item, levels, x)) for item, levels, x in members)

    def _cycle_cost(self, state: State) -> float:
        """The cost until the next order, less the gain."""
        return math.fsum(
            (self._rates(index, state[index]) - self.gains[index]) @ time
            for index, time in enumerate(self._times_from(state))
        )

    def _value_after_order(self, state: State) -> float:
        """An item above S sits out orders. Lower states are valued first, so this is shallow."""
        if state not in self._after_order:
            endings = self._endings(state)
            staying = endings.pop(state)
            later = sum(p * self._value_after_order(end) for end, p in endings.items())
            self._after_order[state] = (self._cycle_cost(state) + later) / (1 - staying)
        return self._after_order[state]

    def _endings(self, state: State) -> dict[State, float]:
        """The law of the state just after the next order, in ascending order."""
        heights = np.maximum(np.subtract(state, self._tops), 0).tolist()
        if (count := math.prod(height + 1 for height in heights)) > _MOST_STATES_ABOVE:
            raise TooLargeError(
                f"this state lies above {count_text(count)} others that an order can leave; "
                f"the limit is {_MOST_STATES_ABOVE:,}. evaluate(family, policy, 'joint') has none"
            )
        spans = self._spans(state)
        times, weights = grid_for(self._steps, spans)
        waiting, ordered = weights[:, None], np.zeros((len(times), 1))
        for steps, span, height in zip(self._steps, spans, heights, strict=True):
            table = counts(steps, times, span)
            at = np.column_stack([table[:, height:].sum(axis=1), table[:, :height][:, ::-1]])
            triggers = np.zeros_like(at)
            triggers[:, 0] = steps.rate * table @ steps.reaching(np.arange(span, 0, -1))
            ordered = _outer(ordered, at) + _outer(waiting, triggers)
            waiting = _outer(waiting, at)
        ends = product(
            *(range(S, S + height + 1) for S, height in zip(self._tops, heights, strict=True))
        )
        return dict(zip(ends, ordered.sum(axis=0).tolist(), strict=True))

    @cached_property
    def _chain(self) -> JointChain:
        self.require_room(32)
        return joint_chain(self.family, self._stocks, self.levels)

    def stationary(self) -> Floats:
        return self._chain.stationary()

    def relative_values(self) -> Floats:
        return self._chain.relative_values()


def _outer(left: Floats, right: Floats) -> Floats:
    """The outer product at each time."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
