import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.bounds.entropy import entropy_bound
from mdp_inv._systems.family.common.stocks import economic_cycle, stocks_of
from tests.systems.family.cases import by_period


@pytest.mark.parametrize("seed", range(12))
def test_the_entropy_bound_is_below_the_optimum(seed):
    random = np.random.default_rng(seed)
    family = by_period(random, 1 + seed % 3, order_cost=0, shortage_cost=seed % 2)
    rate, start = (
        (0, 0.02, 0.5, 0.1)[seed % 4],
        tuple(random.integers(-2, 9, len(family.items)).tolist()),
    )
    best = mi.optimize(
        family, "optimal", review_period=0.5, discount_rate=rate, start=start if rate else None
    )
    cycle = economic_cycle(family, 0.5)
    bound = entropy_bound(stocks_of(family, 0.5), family.major_cost, cycle, rate, start).cost
    assert 0.6 < bound / (best.discounted_cost or best.cost) <= 1
