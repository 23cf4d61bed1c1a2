from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, random_family


@pytest.mark.parametrize("start", [(-2, 1), (9, 5)])
def test_one_group_gives_the_discounted_optimum_from_any_start(start):
    options = {"review_period": 0.5, "discount_rate": 0.2, "start": start}
    best = mi.optimize(X_AND_Y, "optimal", **options).discounted_cost
    assert best * (1 - 1e-5) < mi.lower_bound(X_AND_Y, 2, **options).cost <= best


def test_under_targets_it_is_the_priced_optima_less_the_shortages_allowed():
    family = random_family(np.random.default_rng(2), 3, fill_rate=0.9, backorder_cost=0.5)
    bound = mi.lower_bound(family, 2)
    prices, total = bound.shortage_prices, 0
    for group, share in zip(bound.groups, bound.shares, strict=True):
        items = [
            replace(x, fill_rate=None, shortage_cost=x.shortage_cost + prices[index])
            for index, x in enumerate(family.items)
            if index in group
        ]
        total += mi.optimize(mi.Family(items, major_cost=share), "optimal").cost
    allowed = [0.1 * item.demand.mean for item in family.items]
    assert bound.by == "groups"
    assert prices.max() > 1
    assert bound.cost == pytest.approx(total - prices @ allowed, rel=1e-5)
