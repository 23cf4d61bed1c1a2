"""The states of a family under a can-order policy."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce
from typing import Any, Protocol

import numpy as np

from mdp_inv._analyses.single.cycle import require_levels
from mdp_inv._analyses.single.profile import Profile
from mdp_inv._analyses.single.stock import Stock
from mdp_inv._model.policies import CanOrder, FamilyLevels
from mdp_inv._model.states import State, StateSpace
from mdp_inv._model.systems import Family, Item
from mdp_inv._support.arrays import Floats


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


class SeparateItem(Protocol):
    """An item of a decomposition."""

    levels: CanOrder
    profile: Profile

    def position_values(self, top: int) -> Floats: ...

    def value(self, state: State) -> float: ...


class SeparateItems(CanOrderSpace):
    """Items taken as independent: probabilities multiply, and relative values add."""

    def __init__(self, family: Family, items: Sequence[SeparateItem]) -> None:
        super().__init__(family, tuple(item.levels for item in items))
        self._items = tuple(items)

    def stationary(self) -> Floats:
        self.require_room(16)
        return combine(np.multiply, [item.profile.position.probabilities for item in self._items])

    def relative_values(self) -> Floats:
        self.require_room(16)
        return combine(np.add, [item.position_values(item.levels.S) for item in self._items])

    def probability(self, state: State) -> float:
        pairs = zip(self._items, state, strict=True)
        return math.prod(item.profile.position.probability(x) for item, x in pairs)

    def waiting_value(self, state: State) -> float:
        return math.fsum(item.value((x,)) for item, x in zip(self._items, state, strict=True))


def early_cost_rates(stock: Stock, major_cost: float, levels: CanOrder, top: int) -> Floats:
    """An item's cost rate from s + 1 to `top`, without purchases.

    Each order cost is charged at the demand that makes it certain: A when the item falls to s,
    and a when it falls to c. The family's cost rate is then a sum over its items.
    """
    (s, c, _), steps = levels, stock.steps
    require_levels(top - s, 1)
    positions = np.arange(s + 1, top + 1)
    ordering = major_cost * steps.reaching(positions - s)
    ordering += stock.item.order_cost * steps.reaching(positions - c) * (positions > c)
    return stock.cost_rates(positions) + steps.rate * ordering


def still_owed(item: Item, levels: CanOrder, positions: Any) -> Any:
    """What the next order pays that `early_cost_rates` has charged already, or leaves out."""
    return item.order_cost * (positions <= levels.c) + item.unit_cost * (levels.S - positions)


def combine(operation: np.ufunc, by_item: Sequence[Floats]) -> Floats:
    """An array over the box, in lexicographic order, from one array for each axis."""
    return reduce(lambda left, right: operation.outer(left, right).ravel(), by_item).copy()
