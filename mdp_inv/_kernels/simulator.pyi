from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mdp_inv._support.arrays import Floats, Ints, Targets

TALLIES: tuple[str, ...]
RULE: np.dtype[np.void]

class Streams:
    def __init__(
        self,
        generators: Sequence[np.random.BitGenerator],
        rules: NDArray[np.void],
        start: Ints,
        customers: NDArray[np.void],
        customer_rate: float,
        period_demands: NDArray[np.void],
        period: float,
        opportunity_rate: float,
        phases: float,
        order_after: int,
    ) -> None: ...
    def follow_table(self, choices: Targets, axes: Ints, levels: Ints) -> None: ...
    def charge_by(self, tariff: object) -> None: ...
    def decide_by(self, rule: object) -> None: ...
    def reset_supply(self, lead_times: Floats) -> None: ...
    def supply_lead_times(self, drawn: Floats) -> None: ...
    def advance(self, until: Floats, work: int, threads: int) -> Floats: ...
    def shelves_of(self, index: int) -> Ints: ...
    def totals(self) -> tuple[Floats, Floats]: ...
