"""Small searches over whole numbers."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cache
from itertools import product
from typing import TypeVar

import numpy as np

from .loops import at_most

_Point = TypeVar("_Point", bound=Hashable)
_POINTS = 9  # of one grid
_FIRST_STEP = 16  # a search's first step is its largest number over this
_LONG_SLOPE = 4  # moves of one length; a search from a fair guess seldom makes more


def descend(
    start: _Point, neighbours: Callable[[_Point], Iterable[_Point]], cost: Callable[[_Point], float]
) -> _Point:
    """Move to a cheaper neighbour for as long as there is one."""
    known = cache(cost)
    for _ in at_most(100_000, "the local search"):
        to_beat = known(start) - 1e-11 * abs(known(start)) if known(start) < math.inf else math.inf
        better = next((own for own in neighbours(start) if known(own) < to_beat), None)
        if better is None:
            break
        start = better
    return start


def descend_by_halves(
    start: tuple[int, ...], cost: Callable[[tuple[int, ...]], float]
) -> tuple[int, ...]:
    """In steps that halve, or double on a long slope. It ends where no step of 1 is cheaper."""
    known, step = cache(cost), 1 << max(max(map(abs, start)) // _FIRST_STEP, 1).bit_length() - 1
    trail: list[tuple[int, ...]] = []

    def neighbours(point: tuple[int, ...]) -> list[tuple[int, ...]]:
        trail.append(point)
        return _around(step, point) if len(trail) <= _LONG_SLOPE else []

    while step:
        trail.clear()
        start = descend(start, neighbours, known)
        step = 2 * step if len(trail) > _LONG_SLOPE else step // 2
    return start


def _around(step: int, point: tuple[int, ...]) -> list[tuple[int, ...]]:
    moves = sorted(product((-step, 0, step), repeat=len(point)), key=np.count_nonzero)
    return [tuple(map(int.__add__, point, move)) for move in moves[1:]]


def least_count(cost: Callable[[int], float], usual: int, rises: bool = False) -> int:
    """The cheapest of 1, 2, 3, ..., by grids that close in. It looks past `usual` if that pays.

    A cost may fall for ever, so it stops at about 64 times `usual`, unless it `rises` in the end.
    """
    known, low, high = cache(cost), 1, 2 * usual + 4
    best = high
    for _ in at_most(200, "the search over whole numbers"):
        grid = sorted({best, *np.linspace(low, high, _POINTS).round().astype(int).tolist()})
        place = grid.index(best := min(grid, key=known))
        if best == high and (rises or high < 64 * usual + 256):
            low, high = grid[-2], 2 * high
        elif high - low < _POINTS:
            break
        else:
            low, high = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]
    return best
