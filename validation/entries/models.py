"""Lost sales, written as a `Model`."""

from collections.abc import Iterator

from scipy import stats

import mdp_inv as mi

from ..models import lost_sales
from ..report import COMPUTED, Check, near, printed

_LEARNED = "Temizöz et al. (2025), in DynaPlex's logs"
_LEARNED_NOISE = 1e-3  # their simulated costs lie up to this share below the optimum


def checks(quick: bool) -> Iterator[Check]:
    small = mi.optimize(lost_sales(stats.poisson(5), 4, 2, 8, 24), "optimal").cost
    yield printed("Lost sales, Poisson, p=4, L=2", "Zipkin (2008)", "4.40", small)
    if quick:
        return
    published = mi.beds.load("temizoz-lost-sales").published
    for penalty, largest, top, figure in [
        (4, 7, 36, "4.872515"),
        (9, 9, 42, "7.228960"),
        (19, 10, 46, "9.647877"),
    ]:
        model = lost_sales(stats.poisson(5), penalty, 6, largest, top)
        cost = mi.optimize(model, "optimal", tolerance=1e-8).cost
        yield printed(f"Lost sales, Poisson, p={penalty}, L=6", COMPUTED, figure, cost)
        learned = published[f"poisson,p={penalty},L=6"]["learned"]
        yield near("  a learned policy", _LEARNED, learned, cost, _LEARNED_NOISE * learned)
