"""Two items that share whole trucks of 6, by value iteration in NumPy."""

from itertools import product

import numpy as np

_LOWEST, _HIGHEST, _MOST_TRUCKS = -25, 55, 10  # all far wider than the bed's


def least_total(d1: int, d2: int, k1: float, h1: float, h2: float) -> float:
    """From no stock, at a discount of 0.99."""
    net = np.arange(_LOWEST, _HIGHEST + 1)
    size, moves, charges = len(net), [], []
    for largest, h in [(d1, h1), (d2, h2)]:
        ends = net[:, None] - np.arange(largest + 1)
        moves.append((ends.clip(_LOWEST)[..., None] == net).mean(axis=1))
        charges.append(h * np.maximum(ends, -19 * ends).mean(axis=1))
    quantities = range(6 * _MOST_TRUCKS + 1)
    orders = [x for x in product(quantities, repeat=2) if sum(x) in quantities[::6]]
    values = np.zeros((size, size))
    for _ in range(10_000):
        after = charges[0][:, None] + charges[1] + 0.99 * moves[0] @ values @ moves[1].T
        best = after.copy()
        for a, b in orders:
            own, price = (
                best[: size - a, : size - b],
                75 * (a + b) / 6 + k1 * (a > 0) + 10 * (b > 0),
            )
            np.minimum(own, price + after[a:, b:], out=own)
        change, values = best - values, best
        if np.ptp(change) < 1e-9:  # MacQueen's bounds are then 1e-7 apart
            return float(values[-_LOWEST, -_LOWEST] + 99 * change.mean())
    raise RuntimeError("value iteration did not settle")
