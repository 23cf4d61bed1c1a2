"""The array types that Python and the kernels exchange."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Targets = NDArray[np.int32]  # the columns of a transition matrix

EPSILON = float(np.finfo(np.float64).eps)

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """Lock an array that a result hands out and also keeps using."""
    array.flags.writeable = False
    return array


def combine(operation: np.ufunc, by_item: Sequence[NDArray[_Scalar]]) -> NDArray[_Scalar]:
    """An array over the box, in lexicographic order, from one array for each axis."""
    return reduce(lambda left, right: operation.outer(left, right).ravel(), by_item).copy()


def convolved(left: Floats, right: Floats, length: int) -> Floats:
    """The first terms along the last axis, to a rounding error of the size of the largest."""
    from scipy import fft

    whole = left.shape[-1] + right.shape[-1] - 1 <= length  # so that nothing can wrap around
    padded = fft.next_fast_len(length if whole else 2 * length, real=True)
    return fft.irfft(fft.rfft(left, padded) * fft.rfft(right, padded), padded)[..., :length]


# A float or None. Callers know which from what they asked for, and need not prove it to mypy.
MaybeFloat = float | Any
