"""The exact analysis of `QS` (Renberg and Planche) under continuous review.

Every order returns the family to S, so each item's law is that of one cycle; see totals.py.
"""

from collections.abc import Sequence

import numpy as np

from mdp_inv._model.distribution import Distribution
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, Ints, combine
from mdp_inv._support.errors import InputError
from mdp_inv._systems.family.common.time_grid import time_at_depths
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble

from .policies import QS
from .totals import Totals, totals_of


def evaluate_qs(family: Family, policy: QS) -> Evaluation:
    totals = totals_of(family)
    (length, endings), marginals = totals.length_and_endings(policy.Q), []
    members = zip(totals.stocks, policy.S, totals.times_of_all(policy.Q), endings, strict=True)
    for stock, S, times, triggers in members:
        position = Distribution(S - len(times) + 1, times[::-1] / times.sum())
        orders = stock.steps.rate * float(times[0])
        marginals.append(Marginal(stock, position, S - 1, orders / length, triggers / length))
    return assemble(
        marginals,
        _Depths(family, totals, policy, marginals, length),
        policy=policy,
        method="exact",
        family=True,
        order_rate=1 / length,
        major_cost_rate=family.major_cost / length,
    )


class _Depths(StateSpace):
    """A box of positions. Those whose depths sum to Q or more are left at once, by an order."""

    def __init__(
        self,
        family: Family,
        totals: Totals,
        policy: QS,
        marginals: Sequence[Marginal],
        length: float,
    ) -> None:
        super().__init__([range(p.position.first, p.position.last + 1) for p in marginals])
        self._family, self._totals, self._policy, self._length = family, totals, policy, length
        self._gain = family.major_cost / length + sum(
            p.stock.cost_rates(p.position.values) @ p.position.probabilities
            + p.stock.item.order_cost * p.order_rate
            for p in marginals
        )

    def stationary(self) -> Floats:
        return self._probabilities([np.asarray(axis) for axis in self.axes])

    def probability(self, state: State) -> float:
        return (
            float(self._probabilities([np.array([x]) for x in state])[0])
            if self.holds(state)
            else 0.0
        )

    def relative_values(self) -> Floats:
        self.require_room(64 + 16 * len(self.axes))
        return self._values(self._policy.S - self.states())

    def value(self, state: State) -> float:
        if any(map(int.__gt__, state, self._policy.S)):
            raise InputError(f"under QS no position is above S, got the state {state}")
        return float(self._values(np.subtract([self._policy.S], state))[0])

    def _probabilities(self, positions: Sequence[Ints]) -> Floats:
        if len(positions[0]) > 1:
            self.require_room(32)
        steps = [stock.steps for stock in self._totals.stocks]
        depths = [S - x for S, x in zip(self._policy.S, positions, strict=True)]
        waits = combine(np.add, [x.astype(float) for x in depths]) < self._policy.Q
        return time_at_depths(steps, depths) * waits / self._length

    def _values(self, depths: Ints) -> Floats:
        """The cost until the next order, that order included, less the gain."""
        left = self._policy.Q - depths.sum(axis=1)
        values = np.full(len(depths), self._family.major_cost)
        thresholds = np.unique(left[left > 0])
        for index, stock in enumerate(self._totals.stocks):
            item, depth = stock.item, depths[:, index]
            values += item.order_cost * (depth > 0) + item.unit_cost * depth
            if not len(thresholds):
                continue
            width = self._totals.width(index, int(thresholds[-1]))
            rates = stock.cost_rates(
                self._policy.S[index] - np.arange(depth[left > 0].max() + width)
            )
            rates[0] += item.order_cost * stock.steps.rate
            rates -= self._gain * (index == 0)
            for threshold, times in zip(
                thresholds, self._totals.times(index, thresholds, width), strict=True
            ):
                values[left == threshold] += np.correlate(rates, times)[depth[left == threshold]]
        return np.where(depths.any(axis=1), values, 0.0)
