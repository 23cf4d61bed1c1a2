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
        fade: float,
        seeds: NDArray[np.uint64],
    ) -> None: ...
    def forget(self) -> None: ...
    def advance(self, steps: int, threads: int) -> None: ...

def values_until_order(
    at_order: Floats, step_costs: Floats, others: Floats, sizes: Ints, chances: Floats, kept: float
) -> Floats: ...
