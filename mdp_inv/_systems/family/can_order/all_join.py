"""Van Eijs's order cycle under continuous review: its result, and the states above S."""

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
from mdp_inv._systems.family.common.space import trigger_rates
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import counts, grid_for, outer_by_time
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .joint import JointChain, joint_chain
from .van_eijs import OrderCycle

_MOST_STATES_ABOVE = 4000  # each takes a quadrature over all the states below it


class _AtOrders(NamedTuple):
    residual_stock: tuple[Distribution, ...]


def evaluate_van_eijs(
    family: Family, levels: FamilyLevels, stocks: Sequence[Stock] | None = None
) -> Evaluation:
    cycle = _Continuous(family, stocks or stocks_of(family), levels)
    marginals = list(map(can_order_marginal, cycle.stocks, levels, cycle.times))
    # Some item ends each cycle, so how far the triggers miss that measures the quadrature.
    miss = abs(math.fsum(marginal.trigger_rate for marginal in marginals) * cycle.length - 1)
    return assemble_family(
        family,
        marginals,
        cycle,
        "exact",
        solver_error=(4 * miss + 1e-13) * cycle.gain,
        figures=_AtOrders(tuple(_residual_stock(p, cycle.length) for p in marginals)),
    )


def _residual_stock(marginal: Marginal, cycle_length: float) -> Distribution:
    """The law of the position less s when the family orders: 0 or less if the item triggers."""
    before, position = marginal.before_order(), marginal.position
    joined = min(marginal.order_rate * cycle_length, 1)
    weights = np.zeros(position.last - before.first + 1)
    weights[: len(before.probabilities)], weights[-1] = joined * before.probabilities, 1 - joined
    return normalised(before.first - position.first + 1, weights)


class _Continuous(OrderCycle):
    """Look-ups are integrals. Arrays over all states take a sweep of the joint chain."""

    @cached_property
    def _after_order(self) -> dict[State, float]:
        return {self.tops: 0.0}

    def waiting_value(self, state: State) -> float:
        endings = self._endings(state) if self.is_above(state) else {}
        return super().waiting_value(state) + self._mean_value(endings)

    def _mean_value(self, endings: dict[State, float]) -> float:
        return sum(p * self._value_after_order(end) for end, p in endings.items())

    def _value_after_order(self, state: State) -> float:
        """An item above S sits out orders. Lower states are valued first, so this is shallow."""
        if state not in self._after_order:
            endings = self._endings(state)
            staying = endings.pop(state)
            cost = self.excess_cost(state) + self._mean_value(endings)
            self._after_order[state] = cost / (1 - staying)
        return self._after_order[state]

    def _endings(self, state: State) -> dict[State, float]:
        """The law of the state just after the next order, in ascending order."""
        heights = np.maximum(np.subtract(state, self.tops), 0).tolist()
        if (count := math.prod(height + 1 for height in heights)) > _MOST_STATES_ABOVE:
            raise TooLargeError(
                f"this state lies above {count_text(count)} others that an order can leave; "
                f"the limit is {_MOST_STATES_ABOVE:,}. evaluate(family, policy, 'joint') has none"
            )
        spans = self.spans_from(state)
        times, weights = grid_for(self.steps, spans)
        waiting, ordered = weights[:, None], np.zeros((len(times), 1))
        for steps, span, height in zip(self.steps, spans, heights, strict=True):
            table = counts(steps, times, span)
            at = np.column_stack([table[:, height:].sum(axis=1), table[:, :height][:, ::-1]])
            triggers = np.zeros_like(at)
            triggers[:, 0] = table @ trigger_rates(steps, span)
            ordered = outer_by_time(ordered, at) + outer_by_time(waiting, triggers)
            waiting = outer_by_time(waiting, at)
        ends = product(
            *(range(S, S + height + 1) for S, height in zip(self.tops, heights, strict=True))
        )
        return dict(zip(ends, ordered.sum(axis=0).tolist(), strict=True))

    @cached_property
    def _chain(self) -> JointChain:
        self.require_room(32)
        return joint_chain(self.family, self.stocks, self.levels)

    def stationary(self) -> Floats:
        """For a few items with long spans, a sweep is quicker than an integral for each state."""
        return self._chain.stationary()

    def relative_values(self) -> Floats:
        return self._chain.relative_values()
