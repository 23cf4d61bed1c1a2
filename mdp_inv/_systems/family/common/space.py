"""The states of a family under a can-order policy."""

from abc import abstractmethod
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.stock import Steps, Stock, discounted_rates
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels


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


def trigger_rates(steps: Steps, span: int) -> Floats:
    """By depth, the rate of the demands that take an item to the depth `span` or past it."""
    return steps.rate * steps.reaching(np.arange(span, 0, -1))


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


def review_cost_rates(stock: Stock, c: int, positions: Ints, rate: float) -> Floats:
    """An item's cost rate, with its order cost charged when it falls to c.

    The interest on paying that early is given back for as long as the item waits.
    """
    steps, kept = stock.steps, stock.steps.kept
    early = np.where(
        positions > c,
        kept * steps.rate * steps.reaching(positions - c),
        -steps.interest,
    )
    return discounted_rates(stock, positions, rate) + stock.item.order_cost * early


def still_owed(item: ItemData, levels: CanOrder, positions: Ints | int) -> Any:
    """What the next order pays that `early_cost_rates` has charged already, or leaves out."""
    return item.order_cost * (positions <= levels.c) + item.unit_cost * (levels.S - positions)
