"""Maximising a sum of concave functions that are known through their tangents (Kelley's method)."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from mdp_inv._support.arrays import Floats

Tangents = tuple[Floats, sparse.csr_array]  # each function's value, and a row of its slopes


def maximise(
    tangents_at: Callable[[Floats], Tangents],
    start: Floats,
    reach: Floats,
    tolerance: float,
    most_steps: int,
    shares: int = 0,
) -> tuple[Floats, float, bool]:
    """The best point found, its value, and whether no point nearby can be much better.

    No variable is negative, and the first `shares` of them sum to one. A step moves at most
    `reach` from the best point so far, and that grows while it holds the search back.
    """
    from scipy.optimize import linprog

    point, best, most, rows, limits = start, start, -np.inf, [], []
    for _ in range(most_steps):
        values, slopes = tangents_at(point)
        if values.sum() > most:
            reach = np.where(np.abs(point - best) > 0.99 * reach, 2 * reach, reach)
            best, most = point, float(values.sum())
        # The program's variables are in units of `reach`, and its values in units of the best.
        unit, count = abs(most) or 1.0, len(values)
        rows.append(sparse.hstack([-slopes, sparse.eye_array(count)]))
        limits.append(values - slopes @ point)
        scales = np.concatenate([reach, np.full(count, unit)])
        summed = scales * (np.arange(len(scales)) < shares)
        found = linprog(
            np.concatenate([np.zeros(len(point)), -np.ones(count)]),
            sparse.vstack(rows) @ sparse.diags_array(scales / unit),
            np.concatenate(limits) / unit,
            [summed],
            [float(shares > 0)],
            [*((max(x - 1, 0), x + 1) for x in best / reach), *[(None, None)] * count],
        )
        if not found.success:
            break
        if -found.fun * unit - most <= tolerance * unit:
            return best, most, True
        point = np.maximum(found.x[: len(point)], 0) * reach
        if shares:
            point[:shares] /= point[:shares].sum()
    return best, most, False
