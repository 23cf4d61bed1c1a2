"""Whether the edges of some ranges matter, and wider ranges."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._systems.model.analysis.chain import Equations

from .description import Description, Ranges

Side = tuple[str, int]  # the name of a range, and −1 for its lower edge or 1 for its upper
RARE = 1e-11  # a chance of meeting an edge that is lost in a cost's tolerance, yet above its noise
_SOON = 12  # periods past the fields' count, by when a start has had its own effect


def soon(mean: Callable[[Floats], Floats], by_state: Floats, fields: int) -> Floats:
    """From each state, the greatest chance of meeting an edge in one of the next periods."""
    greatest = by_state
    for _ in range((fields + _SOON) * bool(by_state.any())):
        greatest = np.maximum(greatest, by_state := mean(by_state))
    return greatest


def sides_met(
    chain: Equations, chances: Mapping[Side, Floats], places: Sequence[int] | Ints, fields: int
) -> dict[Side, float]:
    """Those that matter in the long run, or soon after one of these places, with that chance."""
    found = {
        side: max(chain.law @ x, soon(chain.mean, x, fields)[list(places)].max())
        for side, x in chances.items()
        if x.any()
    }
    return {side: float(chance) for side, chance in found.items() if chance > RARE}


def holding(system: Description, ranges: Ranges, states: ArrayLike) -> dict[str, range]:
    found = dict(ranges)
    for name, entries in zip(system._fields, np.transpose(states), strict=True):
        low, high = int(entries.min()), int(entries.max())
        found[name] = range(min(found[name].start, low), max(found[name].stop, high + 1))
    return found


def widened(ranges: Ranges, side: Side, share: float) -> dict[str, range]:
    """By this share of the range's length."""
    own = ranges[side[0]]
    more = max(round(share * len(own)), 1)
    return {
        **ranges,
        side[0]: range(own.start - more * (side[1] < 0), own.stop + more * (side[1] > 0)),
    }
