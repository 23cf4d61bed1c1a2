from mdp_inv._support.arrays import Floats

def cheapest_survival(
    costs: Floats, gain: float, weights: Floats, prices: Floats
) -> tuple[float, float]: ...
