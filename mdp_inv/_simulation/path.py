"""One simulated path, for a picture."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import TooLargeError

POINTS, CYCLES = 2000, 5  # where time is continuous
_PERIODS = 100  # more cannot be told apart in a picture
_MOST_PERIODS = 10**5


class Path(NamedTuple):
    times: Floats
    curves: Any  # by time; then position and stock, or else one value; then place
    names: Sequence[str] = ()  # of the places, if they are not the system's items


def periods_in(duration: float | None, period: float = 1) -> int:
    if duration is not None and duration > _MOST_PERIODS * period:
        raise TooLargeError(f"a path may have at most {_MOST_PERIODS:,} periods")
    return _PERIODS if duration is None else math.ceil(duration / period) + 1


def by_period(
    watch: Callable[[], Any], duration: float | None, period: float = 1, names: Sequence[str] = ()
) -> Path:
    """`watch` runs one period, and gives its part of the curves."""
    count = periods_in(duration, period)
    return Path(
        np.linspace(0, period * (count - 1), count),
        np.array([watch() for _ in range(count)]),
        names,
    )
