"""The exact search over two echelons, and their simulator beside the family's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import mdp_inv as mi

from ..entries.two_echelon import with_lead_times
from .timing import Line, best_time, duration


def lines() -> Iterator[Line]:
    bed = mi.beds.load("pukcarnon-zero-lead").values()
    for count in sorted({len(system.sites) for system in bed}):
        systems = [system for system in bed if len(system.sites) == count]
        times = [best_time(partial(mi.optimize, own, "best"), 0.5)[0] for own in systems]
        yield Line(f"best policy, {count} retailers: the slowest row", duration(max(times)))
    system, levels = with_lead_times(10), [(11, 20, 26)] * 2
    costs = []
    jobs: list[Any] = [(system.retailers, levels), (system, mi.Echelons((78, 114), levels))]
    for own, policy in jobs:
        seconds, run = best_time(partial(mi.simulate, own, policy, seed=0, precision=2e-4))
        costs.append(seconds / run.demands)
        figure = f"{1e9 * costs[-1]:.1f} ns a demand, {costs[-1] / costs[0]:.2f} times the family's"
        yield Line(f"simulate a {type(own).__name__}", figure)
