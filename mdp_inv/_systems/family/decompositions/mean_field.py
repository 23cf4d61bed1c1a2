"""One round of a shape search on many items, in a time that grows linearly with them.

An item affects the others only through the chance that the family has not yet ordered. So the
slope of their cost in that survival prices any item's move, and all can move in one sweep.
"""

import numpy as np

from mdp_inv._support.arrays import Floats, Ints

from .renewal_grid import RenewalGrid

_DEGREE = 3  # of the price, as a polynomial in time; each term takes a solve
_NUDGE = 3e-4  # of a finite difference: about the root of the kernel's tolerance
_MOST_TRIES = 4  # of one round, each with a penalty five times as stiff
_LEADERS = 4  # the fastest movers can set the pace, which no slope shows, so they move alone


def sweep_all(tables: RenewalGrid, moves: Ints, stiffness: float) -> float:
    """The stiffness is in costs per cycle length. Returns the one to try next."""
    kernel = tables.kernel
    kernel.descend(moves, _LEADERS)
    prices, cycle = _prices(tables)
    before, shapes = kernel.cost, kernel.shape
    for _ in range(_MOST_TRIES):
        moved = kernel.sweep(moves, prices, 0.05 * stiffness * before / cycle)
        if (moved == shapes)[:, :2].all():
            break
        kernel.offer(moved, before)
        if kernel.cost < before:
            return stiffness / 2
        stiffness *= 5
    return min(stiffness, 30)


def _prices(tables: RenewalGrid) -> tuple[Floats, float]:
    """The slope of the cost in the survival, for each unit of time; and the mean cycle."""
    kernel, (times, weights) = tables.kernel, tables.grid
    base = kernel.offer(kernel.shape, -np.inf)
    masses = weights * np.minimum.accumulate(kernel.survival.prod(axis=0))
    mean = masses @ times / masses.sum()
    powers = np.vander(np.tanh(times / mean / 4), _DEGREE + 1, increasing=True).T
    slopes = []
    changes = powers * np.minimum(times / mean, 30)  # like any item's, they start at 0
    for change in changes:
        kernel.weigh_by(weights * (1 + _NUDGE * change))
        slopes.append((kernel.offer(kernel.shape, -np.inf) - base) / _NUDGE)
    kernel.weigh_by(weights)
    fitted = np.linalg.lstsq(changes * masses @ powers.T, slopes, rcond=1e-10)[0]
    return fitted @ powers, float(masses.sum())
