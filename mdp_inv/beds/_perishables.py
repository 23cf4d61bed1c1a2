"""The beds of one perishable product."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from mdp_inv._model.demand import PerPeriod, Poisson
from mdp_inv._systems.perishable.system import Perishable

_UNITS = np.arange(400)  # far past the end of every law here
_NEGLIGIBLE = 1e-20


def de_moor() -> Iterator[tuple[str, Perishable]]:
    """Gamma demand with mean 4 and deviation 2, rounded to the nearest unit."""
    from scipy import stats

    chances = -np.diff(stats.gamma(4).sf(_UNITS - 0.5))
    law = PerPeriod(chances[chances > _NEGLIGIBLE])
    for life, lead, waste, issue in product((2, 3, 4, 5), (1, 2), (7, 10), ("lifo", "fifo")):
        system = Perishable(
            law if issue == "fifo" else None,
            fresh_demand=law if issue == "lifo" else None,
            life=life,
            lead_time=lead,
            shortage_cost=5,
            waste_cost=waste,
            holding_cost=1,
            unit_cost=3,
        )
        yield f"life={life},L={lead},waste={waste},{issue}", system


def temizoz() -> Iterator[tuple[str, Perishable]]:
    """Of a demand with mean 4 and deviation 2 · spread, a share takes the oldest units."""
    for life, lead, spread, share in product((3, 4, 5), (0, 1, 2), (1, 1.5, 2), (1, 0.5, 0)):
        oldest, newest = (
            _fitted(4 * x, 4 * x * spread**2) if x else None for x in (share, 1 - share)
        )
        system = Perishable(
            oldest,
            fresh_demand=newest,
            life=life,
            lead_time=lead,
            shortage_cost=100,
            waste_cost=100,
        )
        yield f"life={life},L={lead},spread={spread},share={share}", system


def _fitted(mean: float, variance: float) -> Poisson | PerPeriod:
    """The law of Adan, van Eenige and Resing (1995), for a variance of at least the mean."""
    from scipy import stats

    if not (a := (variance - mean) / mean**2):
        return Poisson(mean)
    if a < 1:
        n = math.floor(1 / a)
        weight = ((1 + n) * a - math.sqrt((1 + n) * (1 - a * n))) / (1 + a)
        success = 1 - mean / (n + 1 - weight + mean)
        first, second = stats.nbinom.pmf(_UNITS, [[n], [n + 1]], success)
    else:
        z = 1 + a + np.array([[1], [-1]]) * math.sqrt(a * a - 1)
        weight, (first, second) = 1 / z[0, 0], stats.nbinom.pmf(_UNITS, 1, 2 / (2 + mean * z))
    chances = weight * first + (1 - weight) * second
    return PerPeriod(chances[chances > _NEGLIGIBLE])
