"""What follows from taking the items as independent just after an order.

That law is the train's start. It also says which states matter, which few functions of an item's
depth can stand for all of them, and at which few times the next order needs to be looked at.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal, solve_toeplitz

from mdp_inv._support.arrays import Floats
from mdp_inv._systems.family.analysis.decomposition import others
from mdp_inv._systems.family.analysis.time_grid import Grid, products_of_others

from .axes import Axis, Tables

_ROUNDS = 12
_ORDERS_AHEAD = 3
_MOST_FUNCTIONS = 160
FAINTEST = 1e-11  # no weaker function or part of a train is kept


def independent_laws(
    axes: Sequence[Axis], tables: Sequence[Tables], weights: Floats
) -> list[Floats]:
    """The renewal decomposition, roughly."""
    laws = [np.eye(1, axis.size, axis.home)[0] for axis in axes]
    for _ in range(_ROUNDS):
        alive, fires = _chances(tables, laws)
        quiet = products_of_others(alive)
        if axes[0].stock.period:
            orders_by_others = products_of_others(alive + fires) - quiet
        else:
            orders_by_others = quiet * others(fires / np.maximum(alive, 1e-300))
        for index, axis in enumerate(axes):
            stops = (
                -(weights * orders_by_others[index])
                @ tables[index].demand[:, : axis.size - axis.home]
            )
            stops[0] = max(1 + stops[0], -stops[1:].sum(), 1e-12)  # the grid may overshoot 1
            first = np.eye(1, len(stops))[0]
            orders = np.maximum(
                solve_toeplitz((stops, first * stops[0]), first, check_finite=False), 0
            )
            laws[index][axis.home :] += 0.6 * (orders / orders.sum() - laws[index][axis.home :])
    return laws


def _chances(tables: Sequence[Tables], laws: Sequence[Floats]) -> tuple[Floats, Floats]:
    pairs = list(zip(tables, laws, strict=True))
    return np.array([x.alive @ law for x, law in pairs]), np.array(
        [x.fires @ law for x, law in pairs]
    )


def order_density(tables: Sequence[Tables], laws: Sequence[Floats], at_reviews: bool) -> Floats:
    alive, fires = _chances(tables, laws)
    if at_reviews:
        return np.maximum((alive + fires).prod(axis=0) - alive.prod(axis=0), 0)
    return np.maximum((fires * products_of_others(alive)).sum(axis=0), 0)


def gauss_rule(times: Floats, masses: Floats, count: int) -> Grid:
    """Gauss's rule for a law on these times, by Lanczos's recurrence in their square roots."""
    roots, basis = np.sqrt(times), np.empty((count, len(times)))
    diagonal, beside, vector = np.empty(count), np.empty(count), np.sqrt(masses)
    for step in range(count):
        beside[step] = np.linalg.norm(vector)
        basis[step] = vector / beside[step]
        vector = roots * basis[step]
        diagonal[step] = vector @ basis[step]
        for _ in range(2):
            vector -= basis[: step + 1] @ vector @ basis[: step + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:])
    return Grid(nodes**2, (beside[0] * vectors[0]) ** 2)


def whole_periods(grid: Grid, masses: Floats, count: int) -> Grid:
    """Gauss's rule, with each time moved to a review. `grid` has them all."""
    used = masses > 1e-15
    if np.count_nonzero(used) <= 1.5 * count:
        return Grid(grid.times[used], masses[used])
    times, weights = gauss_rule(grid.times, masses, count)
    return Grid(grid.times[np.rint(times / grid.times[1]).astype(int).clip(1)], weights)


class Basis(NamedTuple):
    """Orthonormal rows, the weightiest first."""

    rows: Floats
    weights: Floats

    def needed(self, accuracy: float) -> int:
        return int(np.count_nonzero(self.weights > accuracy)) or 1


def basis_from(seeds: Floats, images: Callable[[Floats], Floats]) -> Basis:
    """The span of the seeds and of what the next few orders make of them."""
    known = seeds / np.maximum(np.linalg.norm(seeds, axis=1, keepdims=True), 1e-300).max()
    found = known
    for _ in range(_ORDERS_AHEAD):
        basis = _span(found)
        moved = images(basis.rows) * basis.weights[:, None]
        found = np.vstack([known, moved.reshape(-1, seeds.shape[1])])
    return _span(found)


def _span(vectors: Floats) -> Basis:
    _, weights, rows = np.linalg.svd(vectors, full_matrices=False)
    count = min(np.count_nonzero(weights > FAINTEST * weights[0]), _MOST_FUNCTIONS)
    return Basis(rows[:count], weights[:count] / weights[0])
