"""The bed of one item with two suppliers."""

from collections.abc import Iterator
from itertools import product

from mdp_inv._systems.dual_sourcing.system import DualSourcing


def boettcher() -> Iterator[tuple[str, DualSourcing]]:
    """Demand is uniform from 0 to the largest. The lowest service has no lead time of 4."""
    costs = [(15, 85), (5, 95), (5, 495)]
    for lead, premium, (h, b), largest in product((2, 3, 4), (5, 10, 20), costs, (4, 8)):
        if (lead, b) != (4, 85):
            demand = [1 / (largest + 1)] * (largest + 1)
            yield (
                f"L={lead},premium={premium},b={b},largest={largest}",
                DualSourcing(
                    demand, holding_cost=h, backorder_cost=b, lead_time=lead, premium=premium
                ),
            )
