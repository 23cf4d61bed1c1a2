"""The 32 perishables of De Moor, Gijsbrechts and Boute (2022), at a discount of 0.99."""

from collections.abc import Iterator

import mdp_inv as mi

from ..reference.perishables import discounted_cost
from ..report import COMPUTED, Check, near, printed, same

SOURCE = "De Moor et al. (2022), figure 3, in the tests of mdpax and viso_jax"
# The best base stock, and the optimal order by the new units (rows) and the old ones, 0 to 8.
_FIGURE_3 = {
    "life=2,L=1,waste=7,lifo": (5, " ".join(order * 9 for order in "333210000")),
    "life=2,L=1,waste=7,fifo": (
        7,
        "444444444 443333333 433322222 332211111 322111100 221100000 211000000 110000000 100000000",
    ),
}
_COMPUTED = {
    "life=2,L=1,waste=7,lifo": "1603.597427",
    "life=3,L=2,waste=7,lifo": "1576.912034",
    "life=5,L=2,waste=7,fifo": "1501.8084",
}


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("de-moor")
    for case, product in (bed.select(*_FIGURE_3) if quick else bed).items():
        best = mi.optimize(product, "optimal", discount=0.99)
        total, oldest_first = best.discounted_cost or 0, case.endswith("fifo")
        plain, _ = discounted_cost(
            product.life, product.waste_cost, 1e-10, product.lead_time, oldest_first
        )
        yield near(case, "value iteration in SciPy, with orders up to 10", plain, total, 1e-6)
        if case in _COMPUTED:
            yield printed("  the optimum", COMPUTED, _COMPUTED[case], total)
        if case in _FIGURE_3:
            level, orders = _FIGURE_3[case]
            rows = ("".join(str(best.order((old, new))) for old in range(9)) for new in range(9))
            yield same("  its orders in 81 states agree", SOURCE, True, " ".join(rows) == orders)
            rule = mi.optimize(product, "base-stock").policy  # they simulate after a warm-up
            yield same("  the best base stock in the long run", SOURCE, level, rule.S)
