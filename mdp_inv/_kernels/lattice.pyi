from collections.abc import Sequence
from typing import Any

from mdp_inv._support.arrays import Floats, Targets

class Lattice:
    def __init__(
        self, axes: Sequence[Any], periodic: bool, interest: float, threads: int
    ) -> None: ...
    def decide(self, values: Floats, choices: Targets, step_costs: Floats) -> None: ...
    def follow(
        self,
        values: Floats,
        choices: Targets,
        at_targets: Floats,
        step_cost: float,
        step_costs: Floats | None = None,
        order_costs: Floats | None = None,
    ) -> None: ...
    def flow(self, visits: Floats, choices: Targets, arrivals: Floats, end: Floats) -> None: ...
    def triggers(self, visits: Floats, arrivals: Floats) -> Floats: ...
