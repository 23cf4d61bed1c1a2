"""The route to the cost of any policy that can be written out as a table."""

import math
from functools import cached_property

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._systems.family.common.planner import Route

from .policy import OrderTable
from .tables import evaluate_table, table_totals

_WORK_PER_STATE = 400  # about: of making the table, and of the fewest sweeps


class ByTable(Route):
    """A subclass for another policy says how large its table is, and makes it."""

    def shape(self) -> list[int]:
        return list(self.policy._choices.shape)

    def make_table(self) -> OrderTable:
        table: OrderTable = self.policy
        return table

    def work(self) -> float:
        return _WORK_PER_STATE * math.prod(self.shape())

    def long_run(self) -> Evaluation:
        return evaluate_table(self.family, self._table, self.budget)

    def total_from(self, start: State) -> Total:
        return self._totals(start)

    @cached_property
    def _table(self) -> OrderTable:
        return self.make_table()

    @cached_property
    def _totals(self) -> TotalFrom:
        return table_totals(self.family, self._table, self.rate, self.budget)


ROUTES = (ByTable,)
