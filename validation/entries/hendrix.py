"""The two perishables of Hendrix et al. (2019), of which one may stand in for the other."""

from collections.abc import Iterator

import mdp_inv as mi

from ..report import COMPUTED, Check, near, printed

SOURCE = "Hendrix's program, in viso_jax's tests"
_LIFE_2 = {"life=2,A=7,B=3": "-4.5225721", "life=2,A=5,B=5": "-4.5032031"}


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("hendrix")
    for case, figure in _LIFE_2.items():
        cost = mi.optimize(bed[case], "optimal").cost
        yield printed(case, COMPUTED, figure, cost)
        yield printed("  as published", SOURCE, f"{bed.published[case]['optimal']:.3f}", cost)
    if not quick:
        best = mi.optimize(bed["life=3,A=5,B=5"], "optimal", tolerance=1e-6)
        # The tolerance, and the figure's rounding.
        yield near("life=3,A=5,B=5", COMPUTED, -4.823933, best.cost, 1e-6 * 4.83 + 5e-7)
