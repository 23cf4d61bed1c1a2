from mdp_inv._support.arrays import Floats, Ints, Targets

def step(
    starts: Ints,
    sizes: int,
    values: Floats,
    better: Floats,
    units: Targets | None,
    costs: Floats,
    tails: Floats,
    order_cost: float,
    gain: float,
    share: float,
    threads: int,
) -> tuple[float, float, float]: ...
def next_period(
    values: Floats, units: Targets | None, tails: Floats, order_cost: float, sizes: int
) -> Floats: ...
def carry(
    starts: Ints,
    sizes: int,
    law: Floats,
    after: Floats,
    units: Targets,
    falls: Floats,
    tails: Floats,
    share: float,
    threads: int,
) -> float: ...
def means(
    starts: Ints, sizes: int, values: Floats, units: Targets, falls: Floats, tails: Floats
) -> Floats: ...
