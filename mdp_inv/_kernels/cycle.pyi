from .._model.arrays import Floats
from .._single.stock import Steps

def occupancy(steps: Steps, opportunity_rate: float, joins_from: int, times: Floats) -> None: ...
def costs_to_order(
    steps: Steps, opportunity_rate: float, joins_to: int, excess: Floats, values: Floats
) -> None: ...
