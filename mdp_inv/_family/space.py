"""The states of a family under a can-order policy."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np

from .._model.arrays import Floats
from .._model.policies import FamilyLevels
from .._model.states import State, StateSpace
from .._model.systems import Family
from .._single.cycle import Cycle


class CanOrderSpace(StateSpace):
    """Positions from s + 1 to S for each item. It values any other state through its order."""

    def __init__(self, family: Family, levels: FamilyLevels) -> None:
        super().__init__([range(s + 1, S + 1) for s, _, S in levels])
        self.family, self.levels = family, levels

    @abstractmethod
    def waiting_value(self, state: State) -> float:
        """The relative value of a state in which every item is above its s."""

    def value(self, state: State) -> float:
        if all(position > levels.s for position, levels in zip(state, self.levels, strict=True)):
            return self.waiting_value(state)
        cost, after = self.family.major_cost, list(state)
        for index, (item, (_, c, S)) in enumerate(zip(self.family.items, self.levels, strict=True)):
            if state[index] <= c:
                cost += item.order_cost + item.unit_cost * (S - state[index])
                after[index] = S
        return cost + self.waiting_value(tuple(after))


class SeparateItems(CanOrderSpace):
    """Items taken as independent: probabilities multiply, and relative values add."""

    def __init__(self, family: Family, cycles: Sequence[Cycle]) -> None:
        super().__init__(family, tuple(cycle.levels for cycle in cycles))
        self.cycles = tuple(cycles)

    def stationary(self) -> Floats:
        self.require_room(16)
        return combine(np.multiply, [cycle.profile.position.probabilities for cycle in self.cycles])

    def relative_values(self) -> Floats:
        self.require_room(16)
        return combine(np.add, [cycle.values_up_to(cycle.levels.S)[:, 0] for cycle in self.cycles])

    def probability(self, state: State) -> float:
        return math.prod(
            cycle.probability((x,)) for cycle, x in zip(self.cycles, state, strict=True)
        )

    def waiting_value(self, state: State) -> float:
        return math.fsum(cycle.value((x,)) for cycle, x in zip(self.cycles, state, strict=True))


def combine(operation: np.ufunc, by_item: Sequence[Floats]) -> Floats:
    """An array over the box, in lexicographic order, from one array for each axis."""
    return reduce(lambda left, right: operation.outer(left, right).ravel(), by_item).copy()
