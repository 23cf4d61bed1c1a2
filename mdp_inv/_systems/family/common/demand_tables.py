"""Alias tables, from which a kernel draws a demand in constant time."""

from collections.abc import Sequence
from itertools import starmap

import numpy as np
from numpy.typing import NDArray

from mdp_inv._kernels.alias import alias_table
from mdp_inv._support.arrays import Ints
from mdp_inv._systems.item.analysis.stock import Steps


def demand_tables(
    demands: Sequence[Steps], time: float, largest: Sequence[int] | None = None
) -> tuple[NDArray[np.void], Ints]:
    """One table of all customers, or at reviews one of each item's demand in a period of `time`.

    Returns the tables end to end, and their edges. An item's sizes are cut at its `largest`.
    """
    parts = []
    for index, steps in enumerate(demands):
        chances, sizes = steps.rate * time * steps.chances, steps.sizes
        if steps.period:
            chances, sizes = np.append(chances, steps.idle), np.append(sizes, 0)
        if largest:
            sizes = np.minimum(sizes, largest[index])
        parts.append((chances, np.full(len(sizes), index), sizes))
    if demands[0].period:
        tables = list(starmap(alias_table, parts))
    else:
        tables = [alias_table(*map(np.concatenate, zip(*parts, strict=True)))]
    return np.concatenate(tables), np.cumsum([0, *map(len, tables)])
