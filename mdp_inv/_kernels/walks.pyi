import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mdp_inv._support.arrays import Floats, Ints

class Laws:
    def __init__(self, matrix: sparse.csr_array) -> None: ...

def walk(
    choices: Laws,
    moves: Laws,
    by_row: Floats,
    states: Ints,
    steps: Ints,
    least_weight: float,
    seen: NDArray[np.uint8],
    bit_generator: np.random.BitGenerator,
) -> Floats: ...
