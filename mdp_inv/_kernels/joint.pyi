from collections.abc import Sequence

from mdp_inv._support.arrays import Floats, Ints

class Box:
    def __init__(self, axes: Sequence[object], face_rows: Ints) -> None: ...
    def forward(
        self, start: Floats, end: Floats, work: Floats, marginals: Floats | None = None
    ) -> None: ...
    def backward(
        self, end: Floats, start: Floats, work: Floats, step_costs: Floats | None = None
    ) -> None: ...
