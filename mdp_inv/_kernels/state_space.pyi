from mdp_inv._support.arrays import Floats, Ints, Targets

def transitions(
    steps: object,
    opportunity_rate: float,
    phases: int,
    slots: int,
    levels: Ints,
    next_phases: Ints,
    starts: Ints,
    targets: Targets,
    chances: Floats,
) -> None: ...
def actions(first_free: int, level_count: int, phases: int, slots: int, rows: Ints) -> int: ...
