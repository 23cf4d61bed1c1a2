"""A policy at reviews, written out for every state. That is exact, and is for a few items."""

from functools import cached_property

from mdp_inv._model.discounting import TotalFrom
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.space import CanOrderSpace
from mdp_inv._systems.family.look_ahead.policy import LookAhead, table_of
from mdp_inv._systems.family.optimum.tables import evaluate_table, table_totals
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.policies import FamilyLevels

_WORK_PER_STATE = 400  # of making the table, and the fewest sweeps


class OnTable(CanOrderSpace):
    """The table's own box begins one lower, at each s."""

    def __init__(
        self, family: Family, policy: LookAhead, levels: FamilyLevels, budget: Budget | None
    ) -> None:
        super().__init__(family, levels)
        if budget:
            budget.require(_WORK_PER_STATE * self.count, "the chain of all states")
        self._table, self._budget = table_of(policy), budget

    @cached_property
    def result(self) -> Evaluation:
        return evaluate_table(self.family, self._table, self._budget)

    def totals(self, rate: float) -> TotalFrom:
        return table_totals(self.family, self._table, rate, self._budget)

    def _inside(self, values: Floats) -> Floats:
        box = values.reshape([len(axis) + 1 for axis in self.axes])
        return box[(slice(1, None),) * box.ndim].ravel()

    def stationary(self) -> Floats:
        return self._inside(self.result.stationary)

    def relative_values(self) -> Floats:
        return self._inside(self.result.relative_values)

    def probability(self, state: State) -> float:
        return self.result.probability(state)

    def value(self, state: State) -> float:
        return self.result.value(state)

    waiting_value = value
