from typing import Any

from mdp_inv._support.arrays import Floats, Ints

def enumerate_periods(
    major: float, minors: Floats, holding: Floats, pinned: int, best: float
) -> Ints | None: ...
def balance_quotients(
    major: float, minors: Floats, holding: Floats, threshold: float
) -> list[tuple[Any, float, Any]]: ...
