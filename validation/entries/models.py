"""Perishables and lost sales, written as a `Model`."""

import math
from collections.abc import Iterator

from scipy import stats

import mdp_inv as mi

from ..models import de_moor, lost_sales
from ..reference.perishables import discounted_cost
from ..report import COMPUTED, Check, near, printed

_LEARNED = "Temizöz et al. (2025), in DynaPlex's logs"
_LEARNED_NOISE = 1e-3  # their simulated costs lie up to this share below the optimum


def checks(quick: bool) -> Iterator[Check]:
    for life, lead_time, figure in [(2, 1, "1603.597427"), (3, 2, "1576.912034")]:
        label = f"De Moor, life {life}, lead time {lead_time}, newest first"
        yield printed(label, COMPUTED, figure, _total(de_moor(life, lead_time, 7, False)))
    if quick:
        return
    plain, _ = discounted_cost(3, 10, 1e-11)
    label = "De Moor, life 3, lead time 2, waste 10, oldest first"
    yield near(label, COMPUTED, plain, _total(de_moor(3, 2, 10)), 1e-6)
    yield printed("  life 5, waste 7", COMPUTED, "1501.8084", _total(de_moor(5, 2, 7)))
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


def _discounted(model: mi.Model) -> mi.Optimization:
    return mi.optimize(model, "optimal", discount_rate=-math.log(0.99))


def _total(model: mi.Model) -> float:
    return _discounted(model).discounted_cost or 0
