"""The states of a family under a can-order policy."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol, cast

import numpy as np

from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, Ints, combine
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, require_levels
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble_alone
from mdp_inv._systems.item.analysis.opportunity import evaluate_cycle
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels
from mdp_inv._systems.item.system import Item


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

    @property
    def marginal(self) -> Marginal: ...

    def position_values(self, top: int) -> Floats: ...

    def value(self, state: State) -> float: ...


class SeparateItems(CanOrderSpace):
    """Items taken as independent: probabilities multiply, and relative values add."""

    def __init__(self, family: Family, items: Sequence[SeparateItem]) -> None:
        super().__init__(family, tuple(item.levels for item in items))
        self._items = tuple(items)

    def by_item(self) -> list[Evaluation]:
        return [
            evaluate_cycle(item)
            if isinstance(item, Cycle)
            else assemble_alone(
                item.marginal,
                _Alone(self.family, item),
                item.levels,
                self.family.major_cost,
                method="renewal",
            )
            for item in self._items
        ]

    def stationary(self) -> Floats:
        self.require_room(16)
        return combine(np.multiply, [item.marginal.position.probabilities for item in self._items])

    def relative_values(self) -> Floats:
        self.require_room(16)
        return combine(np.add, [item.position_values(item.levels.S) for item in self._items])

    def probability(self, state: State) -> float:
        pairs = zip(self._items, state, strict=True)
        return math.prod(item.marginal.position.probability(x) for item, x in pairs)

    def waiting_value(self, state: State) -> float:
        return math.fsum(item.value((x,)) for item, x in zip(self._items, state, strict=True))


class _Alone(SeparateItems):
    def __init__(self, family: Family, item: SeparateItem) -> None:
        own = cast(Item, item.marginal.stock.item)
        super().__init__(Family([own], major_cost=family.major_cost), [item])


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


def still_owed(item: ItemData, levels: CanOrder, positions: Ints | int) -> Any:
    """What the next order pays that `early_cost_rates` has charged already, or leaves out."""
    return item.order_cost * (positions <= levels.c) + item.unit_cost * (levels.S - positions)
