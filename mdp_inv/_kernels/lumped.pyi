from collections.abc import Sequence
from typing import Any

from mdp_inv._support.arrays import Floats, Ints

class Multisets:
    def __init__(
        self,
        axes: Sequence[Any],
        ranks: Sequence[Ints],
        strides: Sequence[int],
        kept_strides: Sequence[int],
    ) -> None: ...
    def forward(
        self, start: Floats, end: Floats, work: Floats, marginals: Floats | None = None
    ) -> None: ...
    def backward(
        self, end: Floats, start: Floats, work: Floats, step_costs: Floats | None = None
    ) -> None: ...
