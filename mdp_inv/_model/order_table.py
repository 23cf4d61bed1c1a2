"""A policy for a family that lists the order to place in every state."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdp_inv._support.arrays import Ints, Targets

from .states import State, read_state


@dataclass(frozen=True, eq=False, repr=False)
class OrderTable:
    """The order to place in each state of a box. `optimize(family, "optimal")` makes it.

    A position outside the box is treated as the nearest one inside.

    Attributes
    ----------
    lowest, highest : tuple of int
        The box, for each item.
    review_period : float or None
    """

    lowest: State
    highest: State
    review_period: float | None
    _choices: Targets  # an axis for each item; -1 to wait, or a row of `_levels`
    _levels: Ints  # the positions after an order

    def order(self, state: Any) -> State:
        """The units of each item to order at these positions."""
        positions = np.array(read_state(state, len(self.lowest)))
        inside = positions.clip(self.lowest, self.highest)
        choice = self._choices[tuple(inside - self.lowest)]
        after = self._levels[choice] if choice >= 0 else inside
        return tuple(np.where(after == inside, 0, after - positions).tolist())

    def __repr__(self) -> str:
        return (
            f"OrderTable(lowest={self.lowest}, highest={self.highest}, "
            f"review_period={self.review_period})"
        )

    def _by_item(self) -> list[str]:
        return [f"any order, on {x}..{y}" for x, y in zip(self.lowest, self.highest, strict=True)]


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
