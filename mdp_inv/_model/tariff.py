"""What an order costs beyond its list prices."""

import math
from typing import NamedTuple

from mdp_inv._support.arrays import Floats


class Tariff(NamedTuple):
    """What an order costs beyond its list prices: fixed + slope · measure, by segment.

    The measure is Σ weight · units. With `repeats`, the tariff starts again at each `capacity`.
    """

    weights: Floats
    lows: Floats
    fixed: Floats
    slopes: Floats
    capacity: float = math.inf
    repeats: bool = False
