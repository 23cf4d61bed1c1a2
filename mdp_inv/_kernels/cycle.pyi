from mdp_inv._support.arrays import Floats, Ints

def occupancy(steps: object, opportunity_rate: float, joins_from: int, times: Floats) -> None: ...
def costs_to_order(
    steps: object, opportunity_rate: float, joins_to: int, excess: Floats, values: Floats
) -> None: ...
def carry_on(
    falls: Floats,
    places: Ints,
    costs: Floats,
    orders: Floats,
    kept: float,
    settled: float,
    found: Floats,
) -> int: ...
def trigger_rate(steps: object, opportunity_rate: float, keep: int, span: int) -> float: ...
def terms(
    steps: object, opportunity_rate: float, joins_to: int, rates: Floats, minor: float
) -> tuple[float, float, float, float]: ...
