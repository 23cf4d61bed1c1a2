"""A can-order policy as the searches see it.

An item's shape is its span S − s and its join depth S − c: the depths below S at which it triggers
an order and at which it joins one. The shapes fix the laws of the depths, so S is chosen after.
"""

from collections.abc import Sequence

import numpy as np

from mdp_inv._support.arrays import Ints
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels


def shapes_of(levels: FamilyLevels) -> Ints:
    """A row (S − s, S − c, S) for each item."""
    return np.array([(S - s, S - c, S) for s, c, S in levels])


def levels_of(shapes: Ints) -> FamilyLevels:
    return tuple(CanOrder(S - span, S - join_depth, S) for span, join_depth, S in shapes.tolist())


def levels_at_zero(shapes: Ints) -> FamilyLevels | None:
    """The levels with S = 0 for rows (S − s, S − c), or None if some row is no shape."""
    rows = shapes.tolist()
    if not all(1 <= join_depth <= span for span, join_depth in rows):
        return None
    return tuple(CanOrder(-span, -join_depth, 0) for span, join_depth in rows)


def both_ways(moves: Sequence[tuple[int, int]]) -> Ints:
    return np.array(
        [(sign * span, sign * join_depth) for span, join_depth in moves for sign in (1, -1)]
    )


NEAR_MOVES = both_ways([(1, 0), (0, 1), (1, 1)])  # s, c or both, by one unit
