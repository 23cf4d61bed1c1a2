"""The kind, and the cases and words of its oracles."""

from collections.abc import Iterator

import numpy as np

from mdp_inv._systems.item.policies import BaseStock
from mdp_inv._systems.kind import Entry
from mdp_inv._systems.model.event_system.system import kind_of_events

from .system import COSTS, Perishable


def _suite(seed: int) -> Iterator[Entry]:
    random = np.random.default_rng(seed)

    def product(life: int, lead_time: int, oldest: bool = True, newest: bool = False) -> Perishable:
        laws = (1 + random.multinomial(7, [1 / 3] * 3, 2)) / 10
        costs = dict(zip(COSTS, random.integers(1, 10, 5).tolist(), strict=True))
        demand, fresh = laws[0] if oldest else None, laws[1] if newest else None
        return Perishable(demand, fresh_demand=fresh, life=life, lead_time=lead_time, **costs)

    yield "life-1", product(1, 0), BaseStock(1)
    yield "oldest-first", product(3, 0), BaseStock(3)
    yield "newest-first", product(3, 0, False, True), BaseStock(3)
    yield "lead-time", product(2, 2), BaseStock(4)
    yield "both-demands", product(2, 1, newest=True), BaseStock(4)


_CONVENTIONS = [
    "A unit is on sale for `life` periods. In a period: order; the order placed `lead_time` "
    "periods ago arrives; `demand` takes the oldest units, and `fresh_demand` the newest; what is "
    "unmet is lost; the oldest class is wasted; holding is charged on the rest.",
    "A state is the stock by age, the oldest first, and then the orders under way, the next first. "
    "With a lead time, it includes the period's delivery. With life 1 and none, it is always [0].",
    "A base stock orders up to `S` on the sum of the state. The one Choose is the order.",
]
PERISHABLE = kind_of_events("perishable", Perishable, _CONVENTIONS, _suite, implied_by=["life"])
