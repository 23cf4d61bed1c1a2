"""The exact analysis of `QS` (Renberg and Planche) under continuous review.

Every order returns the family to S, so each item's law is that of one cycle; see totals.py.
"""

from dataclasses import replace

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._systems.family.can_order.van_eijs import OrderCycle
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import assemble, can_order_marginal
from mdp_inv._systems.item.policies import CanOrder

from .policies import QS
from .totals import Totals, totals_of


def evaluate_qs(family: Family, policy: QS) -> Evaluation:
    totals = totals_of(family)
    (length, endings), cycle = totals.length_and_endings(policy.Q), _Depths(family, totals, policy)
    marginals = map(can_order_marginal, totals.stocks, cycle.levels, cycle.times)
    return assemble(
        [replace(x, trigger_rate=end / length) for x, end in zip(marginals, endings, strict=True)],
        cycle,
        policy=policy,
        method="exact",
        family=True,
        order_rate=1 / length,
        major_cost_rate=family.major_cost / length,
    )


class _Depths(OrderCycle):
    """A box of positions. Those whose depths sum to Q or more are left at once, by an order."""

    def __init__(self, family: Family, totals: Totals, policy: QS) -> None:
        self._totals, self._policy, self.most_depth = totals, policy, policy.Q - 1
        members = zip(policy.S, totals.times_of_all(policy.Q), strict=True)
        levels = tuple(CanOrder(S - len(times), S - 1, S) for S, times in members)
        super().__init__(family, totals.stocks, levels)

    def times_from(self, state: State) -> list[Floats]:
        return self._totals.times_of_all(self._policy.Q - sum(self.tops) + sum(state))

    def relative_values(self) -> Floats:
        self.require_room(64 + 16 * len(self.axes))
        return self._values(self._policy.S - self.states())

    def value(self, state: State) -> float:
        if self.is_above(state):
            raise InputError(f"under QS no position is above S, got the state {state}")
        return float(self._values(np.subtract([self._policy.S], state))[0])

    def _values(self, depths: Ints) -> Floats:
        """The cost until the next order, that order included, less the gain."""
        left = self._policy.Q - depths.sum(axis=1)
        values = np.full(len(depths), self.family.major_cost)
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
            rates -= self.gain * (index == 0)
            for threshold, times in zip(
                thresholds, self._totals.times(index, thresholds, width), strict=True
            ):
                values[left == threshold] += np.correlate(rates, times)[depth[left == threshold]]
        return np.where(depths.any(axis=1), values, 0.0)
