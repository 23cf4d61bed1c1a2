"""What the replications of any simulator have counted over a stretch of time."""

from typing import NamedTuple

from mdp_inv._kernels.simulator import TALLIES
from mdp_inv._support.arrays import Floats

REPLICATIONS = 64
COUNTS = ("orders", "demands", "charges", "measured", "reached")


class Totals(NamedTuple):
    time: float
    by_item: Floats  # replication, item, tally
    counts: Floats  # count, replication

    def tally(self, name: str) -> Floats:
        return self.by_item[:, :, TALLIES.index(name)]

    def counted(self, name: str) -> Floats:
        return self.counts[COUNTS.index(name)]

    def plus(self, other: "Totals") -> "Totals":
        return Totals(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))  # type: ignore[operator]
