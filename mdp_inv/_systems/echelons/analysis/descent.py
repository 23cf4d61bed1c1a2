"""Coordinate descent on integers, for a cost that is dear to find and a little ragged."""

from collections.abc import Callable, Sequence
from functools import cache

from mdp_inv._model.results import Step
from mdp_inv._support.loops import at_most

Point = tuple[int, ...]

# A step is the coordinate over one of these, or 1.
NEAREST = (10**9,)
_MOST_ROUNDS = 2000
_SHRINKING = (4, 10, *NEAREST)


def descend(
    cost: Callable[[Point], Step],
    starts: Sequence[Point],
    moves: Sequence[Point] = (),
    strides: Sequence[int] = _SHRINKING,
) -> list[Step]:
    """From the best start, move each coordinate, and along `moves`, by steps that shrink to 1."""
    trial = cache(cost)
    point = min(starts, key=lambda start: trial(start).cost)
    history, units = (
        [trial(point)],
        [tuple(int(i == j) for j in range(len(point))) for i in range(len(point))],
    )
    for share in strides:
        for _ in at_most(_MOST_ROUNDS, "the coordinate descent"):
            before = point
            for move in (*units, *moves):
                stride = max(
                    min(abs(x) for x, way in zip(point, move, strict=True) if way) // share, 1
                )
                for step in (stride, -stride, 2 * stride, -2 * stride):
                    nearby = tuple(x + step * way for x, way in zip(point, move, strict=True))
                    if trial(nearby).cost < history[-1].cost * (1 - 1e-10):
                        point = nearby
                        history.append(trial(point))
                        break
            if point == before:
                break
    return history
