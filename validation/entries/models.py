"""Perishables, lost sales and trucks, written as a `Model`."""

import math
from collections.abc import Iterator

from scipy import stats

import mdp_inv as mi

from ..models import de_moor, hendrix, lost_sales, trucks
from ..reference.perishables import discounted_cost
from ..report import COMPUTED, Check, near, printed, same

_HENDRIX = "Hendrix et al. (2019), in viso_jax's tests"
_LEARNED = "Temizöz et al. (2025), in DynaPlex's logs"
_LEARNED_NOISE = 1e-3  # their simulated costs lie up to this share below the optimum


def checks(quick: bool) -> Iterator[Check]:
    for life, lead_time, figure in [(2, 1, "1603.597427"), (3, 2, "1576.912034")]:
        label = f"De Moor, life {life}, lead time {lead_time}, newest first"
        yield printed(label, COMPUTED, figure, _total(de_moor(life, lead_time, 7, False)))
    for minor_costs, figure in [((10, 10), "6596.0905"), ((40, 10), "7301.1737")]:
        best = _discounted(trucks(minor_costs))
        yield printed(f"Trucks at {minor_costs}", COMPUTED, figure, best.discounted_cost or 0)
    count, first = best.order((5, 0))
    source = "Vanvuchelen et al. (2020), as quoted"
    yield same("  its order at (5, 0)", source, (0, 6), (first, 6 * count - first))
    if quick:
        return
    plain, _ = discounted_cost(3, 10, 1e-11)
    label = "De Moor, life 3, lead time 2, waste 10, oldest first"
    yield near(label, COMPUTED, plain, _total(de_moor(3, 2, 10)), 1e-6)
    yield printed("  life 5, waste 7", COMPUTED, "1501.8084", _total(de_moor(5, 2, 7)))
    for means, figure, published in [
        ((5, 5), "4.5032031", "4.503"),
        ((7, 3), "4.5225721", "4.523"),
    ]:
        profit = -mi.optimize(hendrix(2, means), "optimal").cost
        yield printed(f"Hendrix, life 2, means {means}", COMPUTED, figure, profit)
        yield printed("  as published", _HENDRIX, published, profit)
    for penalty, largest, top, figure, learned in [
        (4, 7, 36, "4.872515", 4.8721),
        (9, 9, 42, "7.228960", 7.2289),
        (19, 10, 46, "9.647877", 9.6478),
    ]:
        model = lost_sales(stats.poisson(5), penalty, 6, largest, top)
        cost = mi.optimize(model, "optimal", tolerance=1e-8).cost
        yield printed(f"Lost sales, Poisson, p={penalty}, L=6", COMPUTED, figure, cost)
        yield near("  a learned policy", _LEARNED, learned, cost, _LEARNED_NOISE * learned)


def _discounted(model: mi.Model) -> mi.Optimization:
    return mi.optimize(model, "optimal", discount_rate=-math.log(0.99))


def _total(model: mi.Model) -> float:
    return _discounted(model).discounted_cost or 0
