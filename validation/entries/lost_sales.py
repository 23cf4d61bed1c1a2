"""Zipkin's bed, against value iteration in NumPy and the simulator."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import mdp_inv as mi

from ..reference.lost_sales import Floats, least_cost
from ..report import COMPUTED, Check, Estimate, near, simulated


def law_of(case: str) -> Floats:
    return (stats.poisson(5) if "poisson" in case else stats.nbinom(1, 1 / 6)).pmf(np.arange(250))


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("zipkin")
    for case in ["poisson,p=9,L=2", "geometric,p=4,L=1"] if quick else bed:
        item = bed[case]
        best = mi.optimize(item, "optimal", **bed.settings)
        lead = int(case.rpartition("=")[2])
        if lead < 4 or "poisson" in case:
            plain = least_cost(law_of(case), item.shortage_cost, lead)
            yield near(f"{case}: the optimum", COMPUTED, plain, best.cost, 1e-7)
        run = mi.simulate(item, best.policy, seed=1, precision=1e-2 if quick else 2e-3)
        yield simulated(f"{case}: its simulation", "exact", best.cost, Estimate.of(run))
