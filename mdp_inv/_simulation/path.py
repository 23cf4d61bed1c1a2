"""One simulated path, for a picture."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import TooLargeError

from .replications import Replications
from .scenario import Scenario

_POINTS = 2000
_CYCLES = 5
_MOST_EVENTS = 10**7


class Path(NamedTuple):
    times: Floats
    positions: Ints  # by time and item
    levels: Ints


def path_of(scenario: Scenario, seed: int, duration: float | None) -> Path:
    span = duration or _CYCLES * scenario.slowest_cycle()
    replications = Replications(replace(scenario, lanes=1), seed, None)
    if (span + replications.settling_time()) * scenario.event_rate() > _MOST_EVENTS:
        raise TooLargeError(f"a path may have at most {_MOST_EVENTS:,} events")
    replications.warm_up(replications.settling_time())
    seen = np.array([replications.watch(span / _POINTS) for _ in range(_POINTS + 1)])
    return Path(np.linspace(0, span, _POINTS + 1), seen[:, 0], seen[:, 1])
