"""The optimum with lost sales, beside value iteration in NumPy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import mdp_inv as mi

from ..entries.lost_sales import law_of
from ..reference.lost_sales import least_cost
from .timing import Line, against, best_time, duration


def lines() -> Iterator[Line]:
    bed, law = mi.beds.load("zipkin"), law_of("poisson")
    items = [item for case, item in bed.items() if "poisson" in case]
    ours, costs = best_time(
        lambda: [mi.optimize(x, "optimal", review_period=1).cost for x in items]
    )
    yield Line("Zipkin's 16 Poisson optima", duration(ours))
    theirs, plain = best_time(
        lambda: [least_cost(law, x.shortage_cost, int(x.lead_time)) for x in items], 0
    )
    yield against("value iteration in NumPy", theirs, ours, np.allclose(costs, plain, 0, 1e-7))
    longer = replace(bed["poisson,p=39,L=4"], lead_time=6)
    seconds, best = best_time(lambda: mi.optimize(longer, "optimal", review_period=1), 0)
    yield Line(f"p = 39 and L = 6, at {best.cost:.6f}", duration(seconds))
