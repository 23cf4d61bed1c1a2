"""Axsäter's examples with normal demand."""

from collections.abc import Iterator

import mdp_inv as mi

from ..report import COMPUTED, Check, printed

BOOK = "Axsäter"


def checks(quick: bool) -> Iterator[Check]:
    once = mi.newsboy(mi.Normal(300, 3600), overage_cost=25, underage_cost=50)
    yield printed("Example 5.8, the newsboy", BOOK, "326", once.quantity)
    item = mi.Item(mi.Normal(50, 400), holding_cost=2, order_cost=100, lead_time=4, fill_rate=0.9)
    policy = mi.optimize(item, "RQ").policy
    yield printed("Example 6.2, R", BOOK, "213.14", policy.R)
    yield printed("Example 6.2, Q", BOOK, "102.20", policy.Q)
    item = mi.Item(mi.Normal(256, 74.09**2), holding_cost=1, lead_time=1, fill_rate=0.95)
    yield printed("Example 6.3, R", BOOK, "313.6", mi.optimize(item, "RQ", Q=185).policy.R)
    best = mi.optimize(
        mi.Serial(mi.Normal(10, 25), holding_costs=[1.5, 1], lead_times=[5, 5], backorder_cost=10),
        "clark-scarf",
    )
    yield printed("Example 10.1, the first level", BOOK, "81.0", best.policy[0])
    yield printed("Example 10.1, the second level", BOOK, "129.7", best.policy[1])
    yield printed("Example 10.1, the cost", BOOK, "39.4", best.cost)
    item = mi.Item(
        mi.Normal(900, 100), holding_cost=1, backorder_cost=19, order_cost=2, lead_time=1
    )
    yield printed("Demand steadier than Poisson", COMPUTED, "67.7", mi.optimize(item, "RQ").cost)
