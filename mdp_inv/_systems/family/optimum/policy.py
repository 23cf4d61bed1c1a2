"""A policy for a family that lists the order to place in every state."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mdp_inv._model.item import ItemData, read_review_period
from mdp_inv._model.policy import PolicyReader
from mdp_inv._model.state_arrays import table_order
from mdp_inv._model.states import State, StateSpace
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints, Targets, combine
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._support.packing import packed, unpacked
from mdp_inv._support.records import Record, check_keys
from mdp_inv._systems.family.common.policy import FamilyPolicy
from mdp_inv._systems.item.policies import FamilyLevels


@public
@dataclass(frozen=True, eq=False, repr=False)
class OrderTable(FamilyPolicy):
    """The order to place in each state of a box. `optimize(family, "optimal")` makes it.

    A position outside the box is treated as the nearest one inside.

    Attributes
    ----------
    lowest, highest : tuple of int
        The box, for each item.
    review_period : float or None

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> table = mi.optimize(family, "optimal").policy
    >>> round(mi.evaluate(family, table).cost, 3)
    25.199
    """

    lowest: State
    highest: State
    review_period: float | None
    _choices: Targets  # an axis for each item; -1 to wait, or a row of `_levels`
    _levels: Ints  # the positions after an order
    _has_levels = False

    def order(self, state: Any) -> Any:
        """The units of each item to order at these positions, or at each row of an array."""
        return table_order(self._decide, state, len(self.lowest))

    def _decide(self, states: Ints) -> Ints:
        inside = states.clip(self.lowest, self.highest)
        choices = self._choices[tuple((inside - self.lowest).T)]
        after = self._levels[choices]
        return np.where((choices[:, None] < 0) | (after == inside), 0, after - states)

    def __repr__(self) -> str:
        return (
            f"OrderTable(lowest={self.lowest}, highest={self.highest}, "
            f"review_period={self.review_period})"
        )

    def _by_item(self) -> list[str]:
        return [f"any order, on {x}..{y}" for x, y in zip(self.lowest, self.highest, strict=True)]

    def _order(self, state: State) -> State:
        return tuple(self._decide(np.array([state]))[0].tolist())

    def _start(self) -> State:
        return tuple(self._levels[self._choices.flat[0]].tolist())

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        """The controls only size the run, and draw its start."""
        controls = [
            Control(s, s, max(S, s + 1)) for s, S in zip(self.lowest, self._start(), strict=True)
        ]
        strides = np.array(self._choices.strides) // self._choices.itemsize
        axes = np.column_stack([self.lowest, self.highest, strides])
        table = (self._choices.ravel("K"), axes, np.ascontiguousarray(self._levels))
        return Scenario(items, controls, self.review_period or 0, table=table)

    def _record(self) -> Record:
        return super()._record() | {
            "choices": packed(self._choices),
            "levels": packed(self._levels),
        }

    def _listing(self, space: StateSpace) -> Record:
        return super()._record() | {"orders": self._decide(space.states()).tolist()}

    @classmethod
    def _likeness(cls, record: object) -> float:
        return 9 if isinstance(record, Mapping) and "lowest" in record else -math.inf

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        if "choices" not in record:
            raise InputError("this holds only the box of an OrderTable; save the policy itself")
        needed = ("lowest", "highest", "choices", "levels")
        check_keys(record, (*needed, "review_period"), needed)
        lowest = checks.wholes("lowest", record["lowest"])
        highest = checks.wholes("highest", record["highest"], count=len(lowest))
        shape = [high - low + 1 for low, high in zip(lowest, highest, strict=True)]
        if not 0 < len(shape) <= 32 or min(shape) < 2:
            raise InputError(f"lowest must be below highest, got {lowest} and {highest}")
        require_memory(32 * math.prod(shape), f"a table of {count_text(math.prod(shape))} states")
        choices = unpacked("choices", record["choices"], "<i4", math.prod(shape))
        levels = unpacked("levels", record["levels"], "<i8", math.prod(shape) * len(shape))
        if len(choices) != math.prod(shape) or len(levels) % len(shape):
            raise _damaged()
        period = read_review_period(record.get("review_period"))
        table = cls(lowest, highest, period, choices.reshape(shape), levels.reshape(-1, len(shape)))
        if not table._is_sound():
            raise _damaged()
        return table

    def _is_sound(self) -> bool:
        """The kernels trust that an order stays in the box, lowers nothing and ends in waiting."""
        choices, places = self._choices, self._levels - self.lowest
        if choices.flat[0] < 0 or choices.min() < -1 or choices.max() >= len(places):
            return False
        if (
            (places < 0).any()
            or (places >= choices.shape).any()
            or (choices[tuple(places.T)] >= 0).any()
        ):
            return False
        return not any(
            (places[layer[layer >= 0], item] < place).any()
            for item in range(choices.ndim)
            for place, layer in enumerate(np.moveaxis(choices[..., None], item, 0))
        )

    def _sides(self) -> tuple[State, State]:
        return self.lowest, self.highest


def _damaged() -> InputError:
    return InputError("the table of the OrderTable is damaged")


def stretched(table: OrderTable, item: int, position: int) -> OrderTable:
    """The same policy on a box that reaches this position of one item."""
    below, above = table.lowest[item] - position, position - table.highest[item]
    if below <= 0 and above <= 0:
        return table
    wall = table.lowest[item] if below > 0 else table.highest[item]
    added = np.arange(position, wall) if below > 0 else np.arange(wall + 1, position + 1)
    at_wall = np.moveaxis(table._choices, item, 0)[0 if below > 0 else -1]
    # An order that leaves the item out has a new target in each new layer.
    left_out = np.flatnonzero(table._levels[:, item] == wall)
    levels = np.tile(table._levels[left_out], (len(added), 1))
    levels[:, item] = added.repeat(len(left_out))
    numbers = np.tile(np.arange(len(table._levels) + 1, dtype=np.int32), (len(added), 1))
    numbers[:, -1] = -1
    numbers[:, left_out] = len(table._levels) + np.arange(len(levels)).reshape(len(added), -1)
    layers = np.moveaxis(numbers[:, at_wall], 0, item)
    parts = (layers, table._choices) if below > 0 else (table._choices, layers)
    side = "lowest" if below > 0 else "highest"
    walls = getattr(table, side)
    changes: dict[str, Any] = {side: (*walls[:item], position, *walls[item + 1 :])}
    choices, levels = np.concatenate(parts, axis=item), np.concatenate([table._levels, levels])
    return replace(table, **changes, _choices=choices, _levels=levels)


def table_of_levels(
    levels: FamilyLevels, period: float | None, also_orders: NDArray[np.bool_] | None = None
) -> OrderTable:
    """A can-order policy on the box from s to S, which orders in the states `also_orders` too."""
    s, c, S = zip(*levels, strict=True)
    positions = [np.arange(low, top + 1) for low, top in zip(s, S, strict=True)]
    orders = combine(np.logical_or, [x == x[0] for x in positions])
    if also_orders is not None:
        orders |= also_orders & combine(np.logical_or, list(map(np.less_equal, positions, c)))
    # The states after an order are a smaller box, in which the first place of each item is c + 1.
    kept = np.subtract(S, c)
    strides = np.cumprod([1, *kept[:0:-1]])[::-1]
    after = [np.where(x <= c[i], S[i], x) - c[i] - 1 for i, x in enumerate(positions)]
    codes = combine(np.add, list(map(np.multiply, after, strides)))
    used = np.flatnonzero(np.bincount(codes[orders]))
    choices = np.where(orders, used.searchsorted(codes), -1).astype(np.int32)
    targets = np.column_stack(np.unravel_index(used, kept)) + c + 1
    return OrderTable(s, S, period, choices.reshape(list(map(len, positions))), targets)
