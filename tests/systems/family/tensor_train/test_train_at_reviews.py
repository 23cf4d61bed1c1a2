import numpy as np
import pytest

import mdp_inv as mi
from tests.systems.family.cases import by_period
from validation.cases import random_family, random_levels


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow_after(5)
def test_the_train_agrees_with_the_chain(seed):
    random = np.random.default_rng(seed)
    family = (by_period if seed % 2 else random_family)(random, 1 + seed % 4)
    policy = mi.Periodic(
        [random_levels(random, 9) for _ in family.items], 0.5 if seed % 2 else 0.5 / (1 + seed**2)
    )
    exact, train = (mi.evaluate(family, policy, name) for name in ("exact", "tensor-train"))
    assert abs(train.cost - exact.cost) <= train.error_estimate
    assert train.fill_rate == pytest.approx(exact.fill_rate, abs=1e-4)
    state = random.integers(-3, 14, len(family.items))
    assert train.value(state) == pytest.approx(exact.value(state), abs=1e-3)
    assert train.probability(exact.states[-1]) == pytest.approx(exact.stationary[-1], abs=1e-6)
    options = {"discount_rate": (0.01, 1)[seed % 3 > 0], "start": state}
    exact, train = (mi.evaluate(family, policy, x, **options) for x in ("exact", "tensor-train"))
    assert train.discounted_cost == pytest.approx(exact.discounted_cost, rel=1e-8)
