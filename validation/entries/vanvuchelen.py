"""The shared trucks of Vanvuchelen et al. (2020), against value iteration on a wider box."""

from collections.abc import Iterator

import mdp_inv as mi

from ..reference.trucks import least_total
from ..report import COMPUTED, Check, near, same

_QUOTED = "d1=5,d2=3,k1=40,h1=1,h2=1"


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("vanvuchelen")
    for case in [_QUOTED] if quick else bed:
        best = mi.optimize(bed[case], "optimal", **bed.settings)
        plain = least_total(*(int(part.partition("=")[2]) for part in case.split(",")))
        yield near(case, COMPUTED, plain, best.discounted_cost or 0, 2e-6)
        clear = best.exact and best.details["at_last_choice"] == 0
        yield same("  exact, and never at the largest order", "the box", True, clear)
        if case == _QUOTED:
            source = "Vanvuchelen et al. (2020), as quoted"
            yield same("  its order at (5, 0)", source, (0, 6), best.order((5, 0)))
