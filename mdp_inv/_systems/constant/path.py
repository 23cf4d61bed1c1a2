"""The stock under a schedule, for a picture."""

import math

import numpy as np

from mdp_inv._simulation.path import CYCLES, POINTS, Path
from mdp_inv._support.machine import require_memory

from .policies import Cyclic, Grouped
from .system import ConstantDemand


def stock_path(system: ConstantDemand, policy: Cyclic | Grouped, duration: float | None) -> Path:
    """The stock lasts just until the next delivery. With no lead time it is the position too."""
    require_memory(96 * POINTS * len(system.rates), "the path")
    if isinstance(policy, Grouped):
        period, gaps, offsets, delays = np.take(policy.periods, policy.groups), 1, 0, ()
    else:
        period, delays = policy.period, policy.delays
        gaps, offsets = np.array([policy.multiples, policy.offsets], float)
    times = np.linspace(0, duration or CYCLES * np.max(period * gaps), POINTS)
    now = times[:, None] / period
    last = offsets + (now - offsets) // gaps * gaps
    due = np.array([last, last + gaps])
    comes = due.copy()
    if isinstance(policy, Cyclic) and delays:
        length = min(math.lcm(*policy.multiples), 2**52)  # no picture sees a longer round twice
        for item, when, late in delays:
            own = due[..., item]
            np.putmask(comes[..., item], (own - when) % length == 0, own + late)
    stock = system.rates * period * (np.where(comes[0] > now, *comes) - now)
    return Path(times, np.stack([stock, stock], axis=1), system.names)
