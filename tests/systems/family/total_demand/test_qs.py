import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from mdp_inv._systems.family.common.stocks import stocks_to_search
from mdp_inv._systems.family.total_demand import qs_search
from mdp_inv._systems.family.total_demand.shares import Shares
from tests.systems.family.cases import TARGETS, by_period, cheapest_of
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


@pytest.mark.parametrize("Q", [1, 5])
def test_the_search_prices_a_discounted_policy_as_its_evaluation_does(Q):
    family, period, rate = by_period(np.random.default_rng(Q), 3, unit_cost=0), 0.5, 0.4
    stocks = stocks_to_search(family, period, rate)
    times = Shares([stock.steps for stock in stocks], Q).times_of_all(Q)
    items = [qs_search._priced(stock, row[None]) for stock, row in zip(stocks, times, strict=True)]
    policy, gain = qs_search._cheapest(family, np.array([Q]), items)
    exact = mi.evaluate(family, mi.Periodic(policy, period), discount_rate=rate, start=policy.S)
    # The gain counts an order at the start, which a start at S does not need.
    total = gain * period / -np.expm1(-rate * period) - family.major_cost
    assert total == pytest.approx(exact.discounted_cost, rel=1e-11)
