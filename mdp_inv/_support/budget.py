"""A limit on work, for a caller that has a quicker way to fall back on."""

import math

from .errors import OverBudgetError

# What the verbs allow for one true cost before they simulate, or refuse.
QUICK_WORK = 4e9  # a few seconds: `compare` and sweeps need a dozen such costs
ORACLE_WORK = 4e10  # an oracle is made once, and a simulated one is of little use


class Budget:
    """A cap on the states swept in all, each counted once for each demand that leaves it.

    It is on work rather than time, so that every machine takes the same route. A caller that
    needs few digits gives a relative `tolerance`, at which a route that refines may stop.
    """

    def __init__(self, work: float = math.inf, tolerance: float = 0.0) -> None:
        self.left, self.tolerance = work, tolerance

    def require(self, work: float, job: str) -> None:
        if work > self.left:
            raise OverBudgetError(f"{job} would take too long")

    def spend(self, work: float, job: str) -> None:
        self.require(work, job)
        self.left -= work
