import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from tests.systems.family.cases import TARGETS, cheapest_of
from validation.cases import X_AND_Y, random_family
from validation.reference.reviews import total_demand_chain

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 3), st.integers(1, 9))
def test_qs_agrees_with_a_dense_solve(seed, size, Q):
    random = np.random.default_rng(seed)
    family, policy = random_family(random, size), mi.QS(Q, random.integers(-1, 9, size))
    result, dense = mi.evaluate(family, policy), total_demand_chain(family, policy)
    assert result.cost == pytest.approx(dense.cost, rel=1e-11)
    assert result.trigger_rate == pytest.approx([dense.event_rates[str(i)] for i in range(size)])
    for state, chance, value in zip(
        result.states, result.stationary, result.relative_values, strict=True
    ):
        assert chance == pytest.approx(dense.stationary.get(tuple(state), 0), abs=1e-12)
        assert value == pytest.approx(dense.values.get(tuple(state), value), abs=1e-9)
    state = list(dense.values)[seed % len(dense.values)]
    assert result.value(state) == pytest.approx(dense.values[state], abs=1e-9)
    assert result.probability(state) == pytest.approx(dense.stationary[state], abs=1e-12)


@pytest.mark.parametrize("family", [X_AND_Y, TARGETS], ids=["costs", "targets"])
def test_qs_is_the_best_of_every_q(family):
    best = min(cheapest_of(family, lambda S, Q=Q: mi.QS(Q, [S, S])) for Q in range(14, 26))
    assert mi.optimize(family, "QS").cost == pytest.approx(best, rel=1e-11)
