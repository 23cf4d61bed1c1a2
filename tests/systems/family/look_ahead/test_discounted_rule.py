import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.look_ahead import costs, method
from tests.systems.family.cases import by_period


@pytest.mark.parametrize("start", [0, 2, 9])
@pytest.mark.slow_after(1)
def test_the_rule_s_own_discounted_cost_holds_where_it_is_simulated(monkeypatch, start):
    family, options = by_period(np.random.default_rng(1), 3), {"discount_rate": 0.2, "start": start}
    monkeypatch.setattr(costs, "LOOK_AHEAD_RESULT_WORK", 0)
    monkeypatch.setattr(method, "_THOROUGH", method._QUICK)
    found = mi.optimize(family, "look-ahead", review_period=0.5, **options)
    exact = mi.evaluate(family, found.policy, **options).discounted_cost
    assert 0 < abs(found.discounted_cost - exact) < 2 * found.details["discounted_cost_half_width"]
    assert not found.exact
