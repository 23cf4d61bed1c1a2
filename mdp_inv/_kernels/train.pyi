from mdp_inv._support.arrays import Floats

class Site:
    def __init__(self, stay: Floats, lands: Floats, fires: Floats, many: bool) -> None: ...
    def apply(self, core: Floats, left: Floats, right: Floats) -> Floats: ...
    def extend(self, core: Floats, right: Floats, test: Floats) -> Floats: ...
    def solve(
        self,
        core: Floats,
        left: Floats,
        right: Floats,
        source: Floats,
        shift: Floats,
        total: Floats,
        tolerance: float,
        steps: int,
    ) -> None: ...
