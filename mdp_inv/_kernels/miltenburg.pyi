from collections.abc import Sequence
from typing import Any

from mdp_inv._support.arrays import Ints

class Allocator:
    hook: object
    def __init__(self, t: Any) -> None: ...
    def order(self, positions: Ints, reorder_points: Sequence[int]) -> tuple[Ints, Ints]: ...
