"""The exact routes to the cost of a can-order policy."""

import math
from functools import cached_property

from mdp_inv._model.discounting import Total
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.planner import EXACT, Route, continuous_route, long_run
from mdp_inv._systems.family.periodic.policies import PsS
from mdp_inv._systems.family.periodic.routes import ItemByItem
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.discounted import levels_total
from mdp_inv._systems.item.policies import FamilyLevels

from .all_join import evaluate_van_eijs
from .all_join_at_reviews import ReviewedCycle
from .independent import evaluate_independent
from .joint import evaluate_joint, least_work
from .on_table import OnTable


class VanEijs(Route):
    def applies(self) -> bool:
        return self.is_plain and len(self.policy) > 1 and _all_join(self.policy)

    def long_run(self) -> Evaluation:
        return evaluate_van_eijs(self.family, self.policy)


class NoneJoins(Route):
    """Each item follows its own (s, S). At reviews that is PsS. Else only a start is shared."""

    def applies(self) -> bool:
        return len(self.policy) == 1 or all(s == c for s, c, _ in self.policy)

    def long_run(self) -> Evaluation:
        if self.period:
            return self._as_pss.long_run()
        return evaluate_independent(self.family, self.policy)

    def total_from(self, start: State) -> Total:
        if self.period:
            return self._as_pss.total_from(start)
        major, members = self.family.major_cost, zip(self.stocks, self.policy, start, strict=True)
        alone = math.fsum(
            levels_total(Setting(x, major), self.rate, own, at) for x, own, at in members
        )
        sharing = max(sum(x <= own.s for x, own in zip(start, self.policy, strict=True)) - 1, 0)
        return Total(alone - major * sharing)

    @cached_property
    def _as_pss(self) -> Route:
        s, _, S = zip(*self.policy, strict=True)
        return ItemByItem(self.family, PsS(self.period or 0, s, S), self.period, self.rate)


class AllJoinAtReviews(Route):
    def applies(self) -> bool:
        return not self.is_plain and _all_join(self.policy)

    def long_run(self) -> Evaluation:
        return self.cycle.result()

    def total_from(self, start: State) -> Total:
        return self.cycle.total_from(start)

    @cached_property
    def cycle(self) -> ReviewedCycle:
        return ReviewedCycle(OnTable(self.family, self.policy, self.period, self.rate, self.budget))


class JointChain(Route):
    def applies(self) -> bool:
        return self.is_plain

    def work(self) -> float:
        return least_work(self.family, self.policy)

    def long_run(self) -> Evaluation:
        return evaluate_joint(self.family, self.policy, self.budget)


ROUTES = (
    VanEijs,
    NoneJoins,
    AllJoinAtReviews,
    JointChain,
    OnTable,
    continuous_route("joint", evaluate_joint),
)


def evaluate_can_order(
    family: Family, levels: FamilyLevels, budget: Budget | None = None
) -> Evaluation:
    return long_run(ROUTES, family, levels, EXACT, budget)


def _all_join(levels: FamilyLevels) -> bool:
    return all(c == S - 1 for _, c, S in levels)
