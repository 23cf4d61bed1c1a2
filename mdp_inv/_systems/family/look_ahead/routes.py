"""The exact routes to the cost of a look-ahead rule."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._systems.family.can_order.routes import evaluate_can_order
from mdp_inv._systems.family.common.planner import Route
from mdp_inv._systems.family.common.stocks import others
from mdp_inv._systems.family.optimum.policy import OrderTable
from mdp_inv._systems.family.optimum.routes import ByTable
from mdp_inv._systems.item.policies import CanOrder, Levels

from .policy import LookAhead, table_of


class AsCanOrder(Route):
    """For a rule whose scores never call for an order."""

    def applies(self) -> bool:
        rule = self.policy
        never = min(rule.thresholds) > 0 and not any(table.any() for table in rule.scores)
        return never and not rule.review_period

    def long_run(self) -> Evaluation:
        levels = Levels(map(CanOrder, self.policy.s, self.policy.c, self.policy.S))
        return replace(evaluate_can_order(self.family, levels, self.budget), policy=self.policy)


class RuleOnTable(ByTable):
    def shape(self) -> list[int]:
        return list(map(len, self._raised.scores))

    def make_table(self) -> OrderTable:
        return table_of(self._raised)

    def long_run(self) -> Evaluation:
        return replace(super().long_run(), policy=self.policy)

    @cached_property
    def _raised(self) -> LookAhead:
        return raised_floors(self.policy)


ROUTES = (AsCanOrder, RuleOnTable)


def raised_floors(policy: LookAhead) -> LookAhead:
    """The same policy, with each s raised to where the item calls for an order on its own."""
    needed = policy.thresholds - others(np.array([own.min(axis=0) for own in policy.scores]))
    lifts = [
        min(int(np.append((own[1:] >= need).all(axis=1), False).argmin()), c - s)
        for own, need, s, c in zip(policy.scores, needed, policy.s, policy.c, strict=True)
    ]
    scores = tuple(own[lift:] for own, lift in zip(policy.scores, lifts, strict=True))
    return replace(policy, s=tuple(map(int.__add__, policy.s, lifts)), scores=scores)
