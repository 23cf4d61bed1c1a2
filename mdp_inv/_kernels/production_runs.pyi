from mdp_inv._support.arrays import Floats, Ints

def run_cycles(
    levels: Ints,
    demands: Ints,
    open_periods: Ints,
    reorder_points: Ints,
    batch: int,
    tallies: Floats,
) -> None: ...
