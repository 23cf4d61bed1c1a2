"""De Moor's perishable product, by value iteration on a sparse matrix of one day's sales."""

import numpy as np
from scipy import sparse, stats


def discounted_cost(
    life: int, waste_cost: float, tolerance: float, lead_time: int = 2, oldest_first: bool = True
) -> tuple[float, int]:
    """From no stock, at a lead time of 1 or 2; and the sweeps it took."""
    chances = np.diff(stats.gamma(4).cdf(np.r_[0, np.arange(100) + 0.5, np.inf]))
    way, coming = 1 if oldest_first else -1, 11 ** (lead_time - 1)
    shelves = np.indices([11] * life).reshape(life, -1)[::way].cumsum(axis=0)
    rows, columns, costs = np.arange(11**life), [], np.zeros(11**life)
    for demand, chance in enumerate(chances):
        wasted, *kept = np.diff(np.maximum(shelves - demand, 0), axis=0, prepend=0)[::way]
        costs += chance * (
            waste_cost * wasted + sum(kept) + 5 * np.maximum(demand - shelves[-1], 0)
        )
        columns.append(np.ravel_multi_index(kept, [11] * (life - 1)))
    sales = sparse.csr_array(
        (chances.repeat(len(rows)), (np.tile(rows, len(chances)), np.concatenate(columns)))
    )
    values, sweeps = np.zeros((len(rows), coming)), 0
    while True:
        ahead = (sales @ (0.99 * values.reshape(-1, 11 * coming))).reshape(-1, coming, 11)
        better = costs[:, None] + (ahead + 3 * np.arange(11)).min(axis=2)
        low, high, sweeps = (better - values).min(), (better - values).max(), sweeps + 1
        if high - low <= tolerance * high:
            return float(low + high) / 2 / 0.01, sweeps
        values = better - better[0, 0]
