from mdp_inv._analyses.single.stock import Steps
from mdp_inv._support.arrays import Floats

def occupancy(steps: Steps, opportunity_rate: float, joins_from: int, times: Floats) -> None: ...
def costs_to_order(
    steps: Steps, opportunity_rate: float, joins_to: int, excess: Floats, values: Floats
) -> None: ...
