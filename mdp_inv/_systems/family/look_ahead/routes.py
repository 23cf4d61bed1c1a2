"""The routes to the cost of a look-ahead rule."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._systems.family.can_order_search.routes import CAN_ORDER_ROUTES
from mdp_inv._systems.family.common.planner import Route, long_run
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
        return never and not (rule.review_period or self.rate)

    def long_run(self) -> Evaluation:
        levels = Levels(map(CanOrder, self.policy.s, self.policy.c, self.policy.S))
        found = long_run(
            CAN_ORDER_ROUTES, self.family, levels, [self.method], self.budget, **self.options
        )
        return replace(found, policy=self.policy)


class AsCanOrderByTrain(AsCanOrder):
    method = "tensor-train"


class RuleOnTable(ByTable):
    def shape(self) -> list[int]:
        return list(map(len, self._trimmed.scores))

    def make_table(self) -> OrderTable:
        return table_of(self._trimmed)

    def long_run(self) -> Evaluation:
        return replace(super().long_run(), policy=self.policy)

    @cached_property
    def _trimmed(self) -> LookAhead:
        return with_highest_s(self.policy)


ROUTES = (AsCanOrder, RuleOnTable, AsCanOrderByTrain)


def with_highest_s(rule: LookAhead) -> LookAhead:
    """The same policy, with each s raised to where the item alone calls for an order."""
    needed = rule.thresholds - others(np.array([table.min(axis=0) for table in rule.scores]))
    lifts = [
        min(int(np.append((table[1:] >= need).all(axis=1), False).argmin()), c - s)
        for table, need, s, c in zip(rule.scores, needed, rule.s, rule.c, strict=True)
    ]
    scores = tuple(table[lift:] for table, lift in zip(rule.scores, lifts, strict=True))
    return replace(rule, s=tuple(map(int.__add__, rule.s, lifts)), scores=scores)
