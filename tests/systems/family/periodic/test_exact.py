import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp_inv as mi
from mdp_inv._systems.family.periodic.exact import chance_of_an_order
from validation.cases import random_family
from validation.reference.reviews import periodic_chain

seeds = st.integers(0, 10**6)


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.booleans())
def test_periodic_policies_agree_with_a_dense_solve(seed, size, base_stock):
    random = np.random.default_rng(seed)
    family = random_family(random, size, charge=["continuous", "period-end"][seed % 2])
    period, tops = random.uniform(0.1, 1), random.integers(2, 9, size)
    if base_stock:
        policy = mi.RS(period, tops, random.integers(1, 4, size))
    else:
        policy = mi.PsS(period, tops - random.integers(1, 4, size), tops)
    above = 0 if max(policy.multiples) > 1 else 1
    result, dense = mi.evaluate(family, policy), periodic_chain(family, policy, above)
    assert result.cost == pytest.approx(dense.cost, rel=1e-10)
    assert result.order_rate == pytest.approx(dense.event_rates["order"])
    values = {state[1:]: value for state, value in dense.values.items() if state[0] == 0}
    assert result.relative_values == pytest.approx(
        [values[tuple(x)] for x in result.states], abs=1e-8
    )
    for state in list(values)[::3]:
        assert result.value(state) == pytest.approx(values[state], abs=1e-8)


@pytest.mark.parametrize("multiples", [(1, 1, 1), (2, 4, 6), (4, 4, 3)])
def test_the_chance_of_an_order_is_that_of_a_count_over_the_reviews(multiples):
    chances, reviews = np.array([0.3, 0.5, 0.9]), np.arange(600)
    orders = 1 - (1 - chances * (reviews[:, None] % multiples == 0)).prod(axis=1)
    assert chance_of_an_order(chances, multiples) == pytest.approx(orders.mean(), rel=1e-13)
    discounted = orders @ np.exp(-0.1 * reviews)
    assert chance_of_an_order(chances, multiples, 0.1) == pytest.approx(discounted, rel=1e-13)
