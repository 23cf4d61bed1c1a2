from mdp_inv._support.arrays import Floats, Ints, Targets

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
        threads: int,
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
    def cheapest(self, policy: Ints) -> None: ...
    def all_reach(self, policy: Ints, goal: int, passes: int) -> bool: ...
    def longest_step(self, discounted: bool) -> float: ...
    def moves(self, policy: Ints, starts: Ints, targets: Targets, rates: Floats) -> None: ...

class PolicyRows:
    def __init__(self, source: Rows) -> None: ...
    def follow(self, policy: Ints) -> None: ...
    def step(
        self, values: Floats, stepped: Floats, length: float, centre: float, discounted: bool
    ) -> tuple[float, float]: ...
