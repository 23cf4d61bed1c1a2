"""A can-order policy written out for every state: exact at reviews or discounted, for few items."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.common.space import CanOrderSpace
from mdp_inv._systems.family.optimum.policy import OrderTable, table_of_levels
from mdp_inv._systems.family.optimum.routes import ByTable
from mdp_inv._systems.family.optimum.tables import TableSpace

from .box_sweeps import ADVICE


class OnTable(ByTable):
    """Its policy is the levels."""

    def applies(self) -> bool:
        return not self.is_plain

    def shape(self) -> list[int]:
        return [S - s + 1 for s, _, S in self.policy]

    def make_table(self) -> OrderTable:
        count = math.prod(self.shape())
        require_memory(96 * count, f"the joint chain has {count_text(count)} states and", ADVICE)
        return table_of_levels(self.policy, self.period, self.also_orders())

    def also_orders(self) -> NDArray[np.bool_] | None:
        """For each state, whether it has an order although no item is at its s."""
        return None

    def long_run(self) -> Evaluation:
        if isinstance(self.on_whole_table._space, TableSpace):  # and not just the states reached
            return replace(self.on_whole_table, _space=AboveReorderPoints(self))
        return self.on_whole_table

    @cached_property
    def on_whole_table(self) -> Evaluation:
        return super().long_run()


class AboveReorderPoints(CanOrderSpace):
    """The table's own box begins one lower, at each s. It is solved when it is first needed."""

    def __init__(self, route: OnTable) -> None:
        super().__init__(route.family, route.policy)
        self._route = route

    def _inside(self, values: Floats) -> Floats:
        box = values.reshape(self._route.shape())
        return box[(slice(1, None),) * box.ndim].ravel()

    def stationary(self) -> Floats:
        return self._inside(self._route.on_whole_table.stationary)

    def relative_values(self) -> Floats:
        return self._inside(self._route.on_whole_table.relative_values)

    def probability(self, state: State) -> float:
        return self._route.on_whole_table.probability(state)

    def value(self, state: State) -> float:
        return self._route.on_whole_table.value(state)

    waiting_value = value
