from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_inv._support.arrays import Floats, Ints

def run_cycles(
    depths: Ints,
    levels: Ints,
    table: NDArray[Any],
    table_starts: Ints,
    discount: float,
    orders: int,
    bit_generator: np.random.BitGenerator,
    visits: Floats,
) -> int: ...
