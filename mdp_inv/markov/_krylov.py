"""Solving a linear system that is known only through its products with vectors."""

import math
from collections.abc import Callable

import numpy as np

from mdp_inv._support.arrays import EPSILON, Floats
from mdp_inv._support.errors import ConvergenceError

_FIRST_BASIS = 24  # most systems need no more, so longer ones are tried only after it
_LONGEST_BASIS = 400


def solve_by_products(
    apply: Callable[[Floats], Floats], right: Floats, tolerance: float, vectors: int, limit: int
) -> Floats:
    """Restarted GMRES: x with |right − apply(x)| ≤ tolerance, or as near as rounding allows.

    It keeps about `vectors` vectors and calls `apply` at most `limit` times. SciPy's GMRES
    orthogonalises in a Python loop, which costs more than the products that it is used on here.
    """
    longest = min(max(vectors - 3, 1), len(right), _LONGEST_BASIS)
    solution, residual = np.zeros(len(right)), right
    size = start_size = math.sqrt(right @ right)
    length = _FIRST_BASIS
    while size > tolerance:
        if limit <= 0:
            raise ConvergenceError(f"the residual stayed at {size / start_size:.1e} of its start")
        length = min(length, longest, limit)
        step, products, claimed = gmres_cycle(apply, residual, size, tolerance, length)
        length *= 2
        solution += step
        limit -= products + 1
        if claimed <= tolerance and products <= 40:
            break  # too few steps for the recurrence to have drifted from the truth
        residual = right - apply(solution)
        size, before = math.sqrt(residual @ residual), size
        if size > before / 2 and size <= 256 * EPSILON * math.sqrt(solution @ solution):
            break
    return solution


def gmres_cycle(
    apply: Callable[[Floats], Floats], residual: Floats, size: float, tolerance: float, longest: int
) -> tuple[Floats, int, float]:
    """The best step in a Krylov space, the products used, and the residual that it should leave."""
    basis = np.empty((longest, len(residual)))
    hessenberg = np.zeros((longest + 1, longest))
    # The left null vector of the Hessenberg matrix gives the residual without solving anything.
    null = np.zeros(longest + 1)
    null[0] = squares = 1.0
    vector, length, claimed = residual, size, size
    for column in range(longest):
        np.divide(vector, length, out=basis[column])
        used = basis[: column + 1]
        vector = apply(basis[column])
        weights = used @ vector
        vector -= weights @ used
        again = used @ vector  # classical Gram-Schmidt is accurate when it is done twice
        vector -= again @ used
        weights += again
        length = math.sqrt(vector @ vector)
        hessenberg[: column + 1, column], hessenberg[column + 1, column] = weights, length
        if length <= 4 * EPSILON:
            claimed = 0.0
            break
        null[column + 1] = -(null[: column + 1] @ weights) / length
        squares += null[column + 1] ** 2
        claimed = size / math.sqrt(squares)
        if claimed <= max(tolerance, EPSILON * size):
            break
    target = np.zeros(len(used) + 1)
    target[0] = size
    mix = np.linalg.lstsq(hessenberg[: len(used) + 1, : len(used)], target, rcond=None)[0]
    return np.asarray(mix @ used), len(used), claimed
