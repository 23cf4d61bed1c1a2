"""Whole tables of van Eijs and Nilsson. No peer solves these."""

from collections.abc import Iterator

import mdp_inv as mi

from ..entries.constant_demand import nilssons_problems
from ..entries.supplier_information import CASES, system_of
from .timing import Line, best_time, duration


def lines() -> Iterator[Line]:
    problems = list(nilssons_problems())
    seconds, _ = best_time(lambda: sum(mi.optimize(own, "cyclic").cost for own in problems))
    yield Line(f"Nilsson's {len(problems):,} problems, to optimality", duration(seconds))
    seconds, _ = best_time(lambda: [mi.optimize(system_of(*case), "informed") for case in CASES])
    yield Line("van Eijs's table 8.1, with all three strategies", duration(seconds))
