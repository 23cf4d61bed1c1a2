"""Large arrays of whole numbers as text, for a file."""

import base64
import zlib
from typing import Any

import numpy as np

from mdp_inv._support.arrays import Ints, Targets
from mdp_inv._support.errors import InputError


def packed(numbers: Ints | Targets) -> str:
    little = numbers.astype(numbers.dtype.newbyteorder("<"), copy=False)
    return base64.b64encode(zlib.compress(little.tobytes())).decode()


def unpacked(key: str, given: Any, kind: str, most: int) -> Any:
    try:
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.b64decode(given), most * np.dtype(kind).itemsize + 1)
        if inflater.eof:
            return np.frombuffer(data, kind).astype(kind[1:])
    except (ValueError, TypeError, zlib.error):
        pass
    raise InputError(f"{key} of the table is damaged")
