import numpy as np
from numpy.typing import NDArray

from mdp_inv._support.arrays import Floats, Ints, Targets

ITEM: np.dtype[np.void]

class Trial:
    counts: Ints
    orders: Ints
    def __init__(
        self,
        items: NDArray[np.void],
        scores: Targets,
        thresholds: Ints,
        demands: NDArray[np.void],
        periodic: bool,
        restart_chance: float,
        seeds: NDArray[np.uint64],
    ) -> None: ...
    def clear_counts(self) -> None: ...
    def advance(self, steps: int, threads: int) -> None: ...

def values_until_order(
    u: Floats, step_costs: Floats, others: Floats, sizes: Ints, chances: Floats, discount: float
) -> Floats: ...
