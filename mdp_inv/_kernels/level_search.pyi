from collections.abc import Callable

from mdp_inv._support.arrays import Floats

class LevelSearch:
    def __init__(
        self,
        steps: object,
        opportunity_rate: float,
        phases: int,
        first: int,
        costs: Floats,
        shorts: Floats,
        holding: float,
        backorder: float,
        major: float,
        minor: float,
        lowest_s: int,
        reserve: Callable[[int, int], None],
    ) -> None: ...
    def set_price(self, price: float) -> None: ...
    def measure(self, s: int, c: int, S: int) -> tuple[float, float]: ...
    def improve(self, gain: float, lowest_s: int) -> tuple[int, int, int]: ...
    def exhaust(self, to_beat: float, allowed: float) -> tuple[int, int, int] | None: ...
