"""The kind, and the cases and words of its oracles."""

from collections.abc import Iterator

import numpy as np

from mdp_inv._systems.kind import Entry
from mdp_inv._systems.model.event_system.system import kind_of_events

from .policies import DualIndex, SingleIndex
from .system import DualSourcing


def _suite(seed: int) -> Iterator[Entry]:
    random = np.random.default_rng(seed)

    def item(lead_time: int) -> DualSourcing:
        demand = (1 + random.multinomial(6, [1 / 4] * 4)) / 10
        h, b, c = random.integers((1, 5, 1), (4, 20, 5)).tolist()
        return DualSourcing(
            demand, holding_cost=h, backorder_cost=b, lead_time=lead_time, premium=c
        )

    yield "lead-time-0", item(0), DualIndex(1, 3)
    yield "lead-time-1", item(1), DualIndex(2, 4)
    yield "dual-index", item(2), DualIndex(2, 6)
    yield "capped-dual-index", item(3), DualIndex(1, 5, cap=1)
    yield "single-index", item(2), SingleIndex(3, 5)


_CONVENTIONS = [
    "In a period: place a rush and a regular order; receive the rush order, and the regular one "
    "placed `lead_time` periods ago; meet demand, or backorder it; charge holding and backorders. "
    "Each rushed unit costs `premium`. The two Chooses are the rush and the regular order.",
    "A state is the net stock x, and then the regular orders under way, the next first. With a "
    "lead time, x includes the period's delivery. The sum of the state is y.",
    "A DualIndex rushes e = max(E − x, 0), and orders max(R − y − e, 0), but at most `cap`. A "
    "SingleIndex rushes e = max(E − y, 0), and has no cap. A BaseSurge rushes as a DualIndex does, "
    "and always orders `quantity`.",
]
DUAL_SOURCING = kind_of_events(
    "dual-sourcing", DualSourcing, _CONVENTIONS, _suite, implied_by=["premium"]
)
