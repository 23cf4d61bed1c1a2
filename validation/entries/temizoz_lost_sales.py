"""Lost sales at long lead times, against computed optima and the simulated costs of Temizöz."""

from collections.abc import Iterator

import mdp_inv as mi

from ..optima.long_lead_times import best_of_few_sizes
from ..report import COMPUTED, Check, at_least, between, near, printed

_SOURCE = "Temizöz et al. (2025)"
_COMPUTED = {
    "poisson,p=4,L=6": "4.872515",
    "poisson,p=9,L=6": "7.228960",
    "poisson,p=19,L=6": "9.647877",
    "poisson,p=4,L=8": "4.948477",
}
_NOISE = 1.1e-3  # they give no interval; their base stocks, which are exact here, are off as much
_WHY = (
    "Their learned costs lie up to 0.1 % below the optimum. That is their simulation, since their "
    "cost of the best base stock lies as far below its exact one."
)


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("temizoz-lost-sales")
    for case in ["poisson,p=4,L=6"] if quick else bed.select("L=6", "poisson,p=4,L=8"):
        best = mi.optimize(bed[case], "optimal", **bed.settings)
        if case in _COMPUTED:
            yield printed(f"{case}: the optimum", COMPUTED, _COMPUTED[case], best.cost)
        learned = bed.published[case]["learned"]
        yield at_least(f"{case}: learned", _SOURCE, best.cost * (1 - _NOISE), learned)
    if quick:
        return
    for case, top in [("poisson,p=4,L=6", 33), ("geometric,p=4,L=6", 27)]:
        cost, theirs = mi.evaluate(bed[case], mi.SS(top - 1, top, 1)).cost, bed.published[case]
        yield near(f"{case}: base stock", _SOURCE, theirs["base-stock"], cost, _NOISE * cost, _WHY)
    few = best_of_few_sizes(bed["poisson,p=4,L=6"], 6, pipelines=4**5 + 1)["cost"]
    least = float(_COMPUTED["poisson,p=4,L=6"])
    yield between("Orders of four sizes, at L=6", "the optimum", least, 1.001 * least, few)
