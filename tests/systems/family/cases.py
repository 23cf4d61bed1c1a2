"""Families and a brute-force search that the tests of several subjects share."""

from dataclasses import replace

import numpy as np

import mdp_inv as mi
from validation.cases import X, Y

TARGETS = mi.Family([replace(item, fill_rate=0.97) for item in (X, Y)], major_cost=8)


LUMPY = mi.Family(
    [
        mi.Item(mi.fit_demand(x, y), holding_cost=1, backorder_cost=9, lead_time=1)
        for x, y in ((100, 5e3), (60, 4e3))
    ],
    major_cost=60,
)


def weekly(case):
    return mi.beds.load("ata-van-eekelen-zhong")[case]


def by_period(random, count, **changes):
    items = [
        mi.Item(
            mi.PerPeriod(random.dirichlet(np.ones(random.integers(2, 5)))),
            holding_cost=random.uniform(0.5, 2),
            backorder_cost=random.uniform(3, 12),
            shortage_cost=random.uniform(0, 2),
            order_cost=random.uniform(0, 3),
            unit_cost=random.uniform(0, 2),
            lead_time=0.5 * random.integers(3),
            charge="period-end",
        )
        for _ in range(count)
    ]
    return mi.Family([replace(x, **changes) for x in items], major_cost=random.uniform(2, 12))


def cheapest_of(family, policy_with):
    """The least cost over all S that meet the targets; each item's S is a separate choice."""
    results = [mi.evaluate(family, policy_with(S)) for S in range(-2, 32)]
    cost = results[0].ordering_cost + results[0].purchase_cost
    for i, item in enumerate(family.items):
        cost += min(
            item.holding_cost * r.on_hand[i]
            + item.backorder_cost * r.backorders[i]
            + item.shortage_cost * item.demand.mean * (1 - r.fill_rate[i])
            for r in results
            if r.fill_rate[i] >= (item.fill_rate or 0)
        )
    return cost
