"""The routes to the costs of QS and QsS."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mdp_inv._model.discounting import Total
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._systems.family.can_order.all_join_at_reviews import ReviewedCycle
from mdp_inv._systems.family.can_order.on_table import OnTable
from mdp_inv._systems.family.can_order.routes import AllJoinAtReviews
from mdp_inv._systems.family.common.planner import Route, continuous_route
from mdp_inv._systems.item.policies import CanOrder

from .intervals import Intervals, intervals_of
from .qs import evaluate_qs
from .qss import evaluate_qss, qss_total
from .shares import Shares


class _QSOnTable(OnTable):
    """Its policy is the levels (S − Q, S − 1, S), which hold each item's positions."""

    @property
    def Q(self) -> int:
        return int(self.policy[0].S - self.policy[0].s)

    def also_orders(self) -> NDArray[np.bool_]:
        return combine(np.add, [np.arange(self.Q, -1, -1)] * len(self.policy)) >= self.Q


class _QSCycle(ReviewedCycle):
    def __init__(self, table: _QSOnTable) -> None:
        self.most_depth = table.Q - 1
        super().__init__(table)

    def times_from(self, state: State) -> list[Floats]:
        left = int(self.most_depth) + 1 - sum(self.tops) + sum(state)
        return Shares(self.steps, left).times_of_all(left)


class QSAtReviews(AllJoinAtReviews):
    def applies(self) -> bool:
        return not self.is_plain

    @cached_property
    def cycle(self) -> ReviewedCycle:
        levels = tuple(CanOrder(S - self.policy.Q, S - 1, S) for S in self.policy.S)
        return _QSCycle(_QSOnTable(self.family, levels, self.period, self.rate, self.budget))


class FromReviewToReview(Route):
    def long_run(self) -> Evaluation:
        return evaluate_qss(self.family, self.policy, self._intervals, self.budget)

    def total_from(self, start: State) -> Total:
        return qss_total(self.family, self.policy, self._intervals, start, self.budget)

    @cached_property
    def _intervals(self) -> Intervals:
        return intervals_of(self.family, self.policy.Q, self.period, self.rate)


QS_ROUTES = (continuous_route("exact", evaluate_qs), QSAtReviews)
QSS_ROUTES = (FromReviewToReview,)
