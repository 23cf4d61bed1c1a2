from mdp_inv._support.arrays import Floats, Ints

def visits_by_share(
    sizes: Ints, own: Floats, others: Floats, thresholds: Ints, ring: Floats, visits: Floats
) -> None: ...
