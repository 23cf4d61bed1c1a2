import numpy as np
from numpy.typing import NDArray

from mdp_inv._support.arrays import Floats, Ints

COLUMN: np.dtype[np.void]

def alias_table(weights: Floats, items: Ints, sizes: Ints) -> NDArray[np.void]: ...
