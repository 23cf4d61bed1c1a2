from collections.abc import Sequence
from typing import Any

from mdp_inv._support.arrays import Ints

class Enlarger:
    hook: object
    def __init__(
        self, tables: Any, tariff: Any, usual: float, revisits: bool, exact: bool
    ) -> None: ...
    def order(self, positions: Ints, plain: Sequence[int]) -> Ints: ...
