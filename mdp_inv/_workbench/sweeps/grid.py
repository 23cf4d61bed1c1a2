"""The points of a sweep."""

import math
from collections.abc import Mapping
from itertools import product

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError

from .parameters import check_parameter

_MOST_POINTS = 10**6

Grid = dict[str, list[float]]


def read_grid(systems: Mapping[str, object], given: object) -> Grid:
    if not isinstance(given, Mapping) or not given:
        raise InputTypeError(f"grid must map parameters to their values, got {checks.show(given)}")
    grid = {}
    for key, values in given.items():
        for name, system in systems.items():
            with checks.about(f"case {name!r}" if name else None):
                check_parameter(system, str(key))
        if hasattr(values, "__len__") and len(values) > _MOST_POINTS:
            raise _too_many(len(values))
        grid[key] = [checks.number(key, value) for value in checks.listed(key, values, "numbers")]
        if not grid[key]:
            raise InputError(f"{key} must have at least one value")
    if (count := len(systems) * size(grid)) > _MOST_POINTS:
        raise _too_many(count)
    return grid


def _too_many(count: int) -> TooLargeError:
    return TooLargeError(f"the grid has {count:,} points or more; the limit is {_MOST_POINTS:,}")


def size(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def points_of(grid: Grid) -> list[dict[str, float]]:
    """The last parameter varies fastest."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
