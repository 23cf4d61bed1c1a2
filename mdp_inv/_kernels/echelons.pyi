from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mdp_inv._support.arrays import Floats, Ints

PLACE: np.dtype[np.void]

class Networks:
    def __init__(
        self,
        generators: Sequence[np.random.BitGenerator],
        places: NDArray[np.void],
        retailers: int,
        lead_times: Floats,
        start: Ints,
        customers: NDArray[np.void],
        customer_rate: float,
        passing: bool,
    ) -> None: ...
    def watch_depths(self, times: Floats) -> None: ...
    def advance(self, until: Floats, work: int, threads: int) -> Floats: ...
    def stock_of(self, index: int) -> Ints: ...
    def totals(self) -> tuple[Floats, Floats]: ...
