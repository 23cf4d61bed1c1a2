"""The long-run law under a table of orders, carried on period by period with no matrix."""

import numpy as np

from mdp_inv._kernels import lost_sales
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Ints, Targets
from mdp_inv._systems.lost_sales.policies import PipelineTable

from .chain import Chain
from .period import Period

_UNDAMPED_STEPS, _MOST_STEPS = 100, 2000
_SETTLED = 2e-14  # the mass that a step may still move


class TableLaw(Chain):
    """It has no relative values. Where the law settles slowly, the matrix is built after all."""

    def __init__(self, period: Period, units: Targets, rooms: Ints) -> None:
        self._table, self._rooms = units, rooms
        super().__init__(period, PipelineTable(period.length, units))

    def _solve(self, starts: list[State]) -> None:
        period, shape = self._period, self._table.shape
        if period.lead < 2:
            return super()._solve(starts)
        units, levels = self._table.reshape(len(self._rooms), -1), np.arange(shape[-1])
        falls = np.append(period.stock.steps.whole_law(), 0).take(levels[::-1], mode="clip")
        (law, after), tails = np.zeros((2, *units.shape)), period.tails(levels)
        law[0, 0] = 1
        for count in range(_MOST_STEPS):
            share = 1 if count < _UNDAMPED_STEPS and not period.item.order_cost else 0.75
            moved = lost_sales.carry(law, after, units, self._rooms, falls, tails, shape[0], share)
            law, after = after, law
            if moved < _SETTLED:
                break
        else:
            return super()._solve(starts)
        stock, rows = np.nonzero(law.T)
        self._states = np.column_stack([stock, *np.unravel_index(rows, shape[:-1])])
        self._codes, self._values = self._coded(self._states), np.empty(0)
        self._stock, self._units = stock, units[rows, stock].astype(np.int64)
        self._orders, self._shares = self._units > 0, law[rows, stock] / law.sum()
        return None
