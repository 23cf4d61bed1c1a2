from .._model.arrays import Floats, Ints, Targets

class Rows:
    def __init__(
        self,
        state_starts: Ints,
        row_starts: Ints,
        targets: Targets,
        chances: Floats,
        cost: Floats,
        carry: Floats,
        weight: Floats,
    ) -> None: ...
    def improve(
        self,
        values: Floats,
        policy: Ints,
        better: Ints,
        scores: Floats,
        gain: Floats | None = None,
        noise: float = 0,
    ) -> tuple[int, int]: ...
    def score_policy(self, values: Floats, policy: Ints, scores: Floats) -> None: ...
    def longest_step(self, discounted: bool) -> float: ...
    def moves(self, policy: Ints, starts: Ints, targets: Targets, rates: Floats) -> None: ...
