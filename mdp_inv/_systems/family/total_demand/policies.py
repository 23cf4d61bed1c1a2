"""The policies that go by the family's total demand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdp_inv._model.dynamics import Recall
from mdp_inv._model.item import ItemData
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import HORIZONS, Control, Scenario
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._systems.family.common.policy import (
    FamilyPolicy,
    orders_at_review,
    read_reorder_points,
)


@public
@dataclass(frozen=True, init=False)
class QS(FamilyPolicy):
    """When the family's demand since the last order reaches Q units, every item goes up to its S.

    Parameters
    ----------
    Q : int
    S : sequence of int

    References
    ----------
    Van Eijs (1993), chapter 6.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, mi.QS(20, [12, 12])).cost, 3)
    27.848
    """

    Q: int
    S: tuple[int, ...]

    _item_fields, _shared_fields = ("S",), ("Q",)

    def __init__(self, Q: int, S: Iterable[int]) -> None:
        object.__setattr__(self, "Q", checks.whole("Q", Q, least=1))
        object.__setattr__(self, "S", checks.wholes("S", S))

    def _by_item(self) -> list[str]:
        return [f"S={S} at Q={self.Q}" for S in self.S]

    def _order(self, state: State) -> State:
        depths = [max(S - x, 0) for x, S in zip(state, self.S, strict=True)]
        return tuple(depth if sum(depths) >= self.Q else 0 for depth in depths)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return Scenario(items, [Control(S - self.Q, S - 1, S) for S in self.S], order_after=self.Q)

    def _scenario_at_reviews(self, items: Sequence[ItemData], period: float) -> Scenario:
        """Each item's depth is its score, so that any start counts as it does in `_order`."""
        require_memory(64 * self.Q * len(items), f"a total demand of {count_text(self.Q)}")
        depths = np.tile(np.arange(self.Q, -1, -1, dtype=np.int32)[:, None], (len(items), HORIZONS))
        scores = depths, (self.Q + 1) * np.arange(len(items)), np.full(HORIZONS, self.Q)
        return replace(self._scenario(items), period=period, order_after=0, scores=scores)


@public
@dataclass(frozen=True, init=False)
class QsS(FamilyPolicy):
    """Review when the family's demand since the last review reaches Q units.

    Every item at or below its s then goes up to its S. An empty order is free.

    Parameters
    ----------
    Q : int
    s, S : sequence of int

    References
    ----------
    Nielsen and Larsen (2005).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, mi.QsS(20, [8, 8], [12, 12])).cost, 3)
    27.859
    """

    Q: int
    s: tuple[int, ...]
    S: tuple[int, ...]
    _item_fields, _shared_fields = ("s", "S"), ("Q",)

    def __init__(self, Q: int, s: Iterable[int], S: Iterable[int]) -> None:
        object.__setattr__(self, "Q", checks.whole("Q", Q, least=1))
        object.__setattr__(self, "S", checks.wholes("S", S))
        object.__setattr__(self, "s", read_reorder_points(s, self.S))

    @property
    def _goes_by_positions(self) -> bool:
        return False

    def _recall(self, period: float | None) -> Recall:
        """The sum of the positions at which the next review is due."""

        def decide(states: Ints, due: Ints) -> tuple[Ints, Ints]:
            reviewed = states.sum(axis=1) <= due
            units = reviewed[:, None] * self._decide(states)
            return units, np.where(reviewed, (states + units).sum(axis=1) - self.Q, due)

        return Recall(sum, decide)

    def _by_item(self) -> list[str]:
        return [f"({s}, {S}) at Q={self.Q}" for s, S in zip(self.s, self.S, strict=True)]

    def _order(self, state: State) -> State:
        return orders_at_review(self.s, self.S, state)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        """No item can fall as far as Q below its s between two reviews."""
        controls = [Control(s - self.Q, s, S) for s, S in zip(self.s, self.S, strict=True)]
        return Scenario(items, controls, order_after=self.Q)
