"""The joint chain of two items, for every can-order policy at once.

Until the next order the depths make a free walk, so the visits from any start are one table,
shifted. An order leaves one item at depth 0 and the other at some depth below its S − c. So for
given spans, each choice of the two c is a principal submatrix of one small system.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy import linalg

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.family.common.space import trigger_rates
from mdp_inv._systems.family.common.time_grid import counts, grid_for
from mdp_inv._systems.item.analysis.stock import Steps


def times_for_every_c(
    steps: Sequence[Steps], longest: Sequence[int]
) -> Iterator[tuple[tuple[int, int], Ints, list[Floats]]]:
    """For all spans up to the longest: every pair of S − c, and each item's times by depth."""
    require_memory(64 * max(longest) * sum(longest) ** 2, "the exhaustive search")
    times, weights = grid_for(steps, longest, spare_one=True)
    first, second = (counts(step, times, span) for step, span in zip(steps, longest, strict=True))
    free = np.pad((first.T * weights) @ second, [(longest[0], 0), (longest[1], 0)])
    for wide, high in product(range(1, longest[0] + 1), range(1, longest[1] + 1)):
        # The starts: both items at the top, then the first below it, then the second.
        down = np.concatenate([np.arange(wide), np.zeros(high - 1, np.int64)])
        across = np.concatenate([np.zeros(wide, np.int64), np.arange(1, high)])
        windows = np.lib.stride_tricks.sliding_window_view(free, (wide, high))
        visits = windows[longest[0] - down, longest[1] - across]
        triggers = list(map(trigger_rates, steps, (wide, high)))
        onward = np.hstack([(visits @ triggers[1])[:, 1:], (triggers[0] @ visits)[:, 1:]])
        starts = _starts_for_every_c(onward, wide)
        join_depths = np.indices((wide, high)).reshape(2, -1).T + 1
        yield (wide, high), join_depths, [starts @ visits.sum(axis=2), starts @ visits.sum(axis=1)]


def _starts_for_every_c(onward: Floats, wide: int) -> Floats:
    """The orders that lead to each start, for one that leads to the top.

    The second item's values of c give leading submatrices, so one LU factorisation serves them all.
    The columns are diagonally dominant, so it exchanges no rows.
    """
    size = len(onward)
    sits_out = (np.arange(size) <= np.arange(wide)[:, None]) | (np.arange(size) >= wide)
    systems = np.eye(size) - (1 - 1e-15) * sits_out[:, :, None] * np.pad(onward, [(0, 0), (1, 0)]).T
    _, lower, upper = linalg.lu(systems, p_indices=True, check_finite=False)
    reduced = np.linalg.solve(lower, np.eye(size, 1))
    by_length = (np.linalg.inv(upper).transpose(0, 2, 1) * reduced).cumsum(axis=1)
    return by_length[:, wide - 1 :].reshape(-1, size)
