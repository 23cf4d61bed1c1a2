from mdp_inv._support.arrays import Floats, Ints, Targets

LANE_COUNTS: tuple[int, ...]

class Offsets:
    def __init__(self, lines: Ints, rides: Ints, choices: Ints) -> None: ...

class Event:
    def __init__(self, starts: Ints, columns: Targets, weights: Floats, least: bool) -> None: ...
    def carry(self, before: Floats, source: Offsets, after: Floats, target: Offsets) -> None: ...
    def carry_list(
        self, masses: Floats, rows: Targets, bases: Ints, after: Floats, lines: Ints
    ) -> None: ...
    def mean_list(
        self, after: Floats, lines: Ints, rows: Targets, bases: Ints, threads: int
    ) -> Floats: ...

class Backward:
    room: int
    def __init__(
        self,
        event: Event,
        source: Offsets,
        target: Offsets,
        costs: tuple[Floats, Floats, Floats],
        mixed: tuple[Floats, Offsets] | None,
        choice_numbers: Targets,
        shape: tuple[int, int, int],
    ) -> None: ...
    def run(
        self,
        after: Floats,
        scale: float,
        before: Floats,
        chosen: Targets | None,
        improves: bool,
        rooms: Floats,
    ) -> None: ...

def merge_outcomes(codes: Ints, chances: Floats, count: int) -> tuple[Ints, Ints, Floats]: ...
def compare_values(values: Floats, better: Floats, threads: int) -> tuple[float, float, float]: ...
def move_values(
    values: Floats, better: Floats, gain: float, share: float, threads: int
) -> None: ...
