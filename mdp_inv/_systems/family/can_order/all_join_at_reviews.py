"""Van Eijs's order cycle at reviews or under a discount, and the states above S."""

from dataclasses import replace

from mdp_inv._model.discounting import Total, interest
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._systems.family.common.results import assemble_reviewed
from mdp_inv._systems.family.common.space import CanOrderSpace
from mdp_inv._systems.item.analysis.stock import later_purchases

from .on_table import AboveReorderPoints, OnTable
from .van_eijs import OrderCycle


class ReviewedCycle(OrderCycle):
    """A state above S does not return there with one order, and needs the table of all states."""

    def __init__(self, table: OnTable) -> None:
        """`table` holds the family, the levels, the period and the discount."""
        stocks = [stock.discounted(table.rate) for stock in table.stocks]
        super().__init__(table.family, stocks, table.policy, table.rate)
        self._table = table

    def result(self) -> Evaluation:
        """Every item's times sum to the cycle's length, so how far they miss it is the error."""
        result = assemble_reviewed(
            self.family, self.stocks, self.times, self.length, self.levels, self, "exact", 0
        )
        miss = max(abs(float(times.sum()) / self.length - 1) for times in self.times)
        return replace(result, error_bound=result.error_bound + (4 * miss + 1e-13) * result.cost)

    def _on_table(self) -> CanOrderSpace:
        if budget := self._table.budget:
            budget.require(self._table.work(), "the chain of all states")
        return AboveReorderPoints(self._table)

    def value(self, state: State) -> float:
        return self._on_table().value(state) if self.is_above(state) else super().value(state)

    def total_from(self, start: State) -> Total:
        if self.is_above(start):
            self._on_table()  # which asks the budget
            return self._table.total_from(start)
        at_top = self.gain / interest(self.rate, self._table.period) - self.family.major_cost
        return Total(
            self.value(start) + at_top + later_purchases(self.stocks, self.rate, self.tops)
        )

    def relative_values(self) -> Floats:
        self.require_room(96)
        return self._on_table().relative_values()
