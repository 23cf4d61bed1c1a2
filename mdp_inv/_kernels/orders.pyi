from mdp_inv._support.arrays import Floats, Ints, Targets

def best_orders(
    values: Floats,
    offers: Floats,
    targets: Targets,
    extents: Ints,
    major: float,
    minors: Floats,
    threads: int,
) -> None: ...
def number_targets(choices: Targets, scratch: Targets) -> Ints: ...
def tally_orders(
    choices: Targets, places_after: Targets, extents: Ints, weights: Floats | None = None
) -> Floats: ...
