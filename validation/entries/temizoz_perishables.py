"""The 81 perishables of Temizöz et al. (2025): every optimum, against what they publish."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

import mdp_inv as mi

from ..report import COMPUTED, STANDARD_ERRORS, Check, at_most, near, printed

SOURCE = "Temizöz et al. (2025), in DynaPlex's logs"
_QUICK = ("life=3,L=0,spread=1.5,share=0.5", "life=3,L=1,spread=2,share=0")
_COMPUTED = {
    "life=3,L=1,spread=2,share=0": "164.1895",
    "life=3,L=2,spread=1,share=0.5": "57.56977",
    "life=5,L=2,spread=2,share=1": "62.4554",
}
_MOST_FIELDS = (
    4  # of the cases whose base stock is checked too, which takes longer than the optimum
)


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("temizoz-perishables")
    for case, product in (bed.select(*_QUICK) if quick else bed).items():
        figures, cost = bed.published[case], mi.optimize(product, "optimal", tolerance=1e-7).cost
        if "optimal" not in figures:
            noise = STANDARD_ERRORS * figures["learned.standard_error"]
            yield at_most(
                f"{case}: learned, and its noise", SOURCE, figures["learned"] + noise, cost
            )
        elif figures["optimal"] - cost <= _digits(cost):
            yield near(case, SOURCE, figures["optimal"], cost, _digits(cost))
        else:
            why = "Where their optimum is above ours, it is the optimum under their cap."
            capped = mi.optimize(_capped(product), tolerance=1e-7).cost
            label = f"{case}: {cost:.6f}, and with their cap"
            yield near(label, SOURCE, figures["optimal"], capped, _digits(cost), why)
        if case in _COMPUTED:
            yield printed("  the optimum", COMPUTED, _COMPUTED[case], cost)
        if "optimal" in figures and product.life + product.lead_time - 1 <= _MOST_FIELDS:
            rule = mi.optimize(product, "base-stock").cost
            yield near("  base stock", SOURCE, figures["base-stock"], rule, _digits(rule))


def _digits(cost: float) -> float:
    """A figure is rounded to six digits twice, and their costs are good to about four decimals."""
    return 1e-5 * cost + 1e-4


def _capped(product: mi.Perishable) -> mi.Model:
    """No order may lift the position above the median demand of life + lead_time + 1 periods."""
    model: Any = product.to_model()
    order, *draws = model.events
    laws = [np.bincount(x.values, x.chances) for x in draws]
    total = reduce(np.convolve, laws * (product.life + product.lead_time + 1))
    cap = int(total.cumsum().searchsorted(0.5))

    def order_within_the_cap(state: Any, units: Any) -> Any:
        allowed = (sum(state) + units <= cap) | (units == 0)
        return order.function(state, units)[0], np.where(allowed, 0, np.inf)

    box = [range(min(len(side), cap + 1)) for side in model.box]
    return mi.Model(box, [mi.Choose(box[0], order_within_the_cap), *draws])
