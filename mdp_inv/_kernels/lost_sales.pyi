from mdp_inv._support.arrays import Floats, Ints, Targets

def step(
    values: Floats,
    better: Floats,
    units: Targets | None,
    costs: Floats,
    tails: Floats,
    order_cost: float,
    sizes: int,
    rooms: Ints,
    threads: int,
) -> None: ...
def settle(
    values: Floats, better: Floats, rooms: Ints, share: float
) -> tuple[float, float, float]: ...
def carry(
    law: Floats,
    after: Floats,
    units: Targets,
    rooms: Ints,
    falls: Floats,
    tails: Floats,
    sizes: int,
    share: float,
) -> float: ...
