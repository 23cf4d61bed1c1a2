from itertools import product

import mpmath as mp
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


def values_in_forty_digits(family, policy, positions):
    """The joint chain, written out for Poisson demand, closing stocks and no lead time."""
    states, period = list(product(*positions)), mp.mpf(policy.review_period)
    equations, costs = mp.eye(len(states)), mp.zeros(len(states), 1)
    for row, state in enumerate(states):
        moves = []
        for item, x, s, S, axis in zip(
            family.items, state, policy.s, policy.S, positions, strict=True
        ):
            y, mean = S if x <= s else x, item.demand.rate * period
            law = [mp.exp(-mean) * mean**d / mp.factorial(d) for d in range(y - s)]
            left = mp.fsum(mp.exp(-mean) * mean**d / mp.factorial(d) * (y - d) for d in range(y))
            costs[row] += period * item.holding_cost * left + item.order_cost * (x <= s)
            costs[row] += period * item.backorder_cost * (left - y + mean)
            moves.append([1 - mp.fsum(law), *law[::-1], *[0] * (axis[-1] - y)])
        costs[row] += family.major_cost * any(np.less_equal(state, policy.s))
        for column, chances in enumerate(product(*moves)):
            equations[row, column] -= mp.fprod(chances)
    equations[:, states.index(policy.S)] = 1  # the gain takes the place of the value at S
    values = dict(zip(states, map(float, mp.lu_solve(equations, costs)), strict=True))
    return values | {policy.S: 0.0}


@pytest.mark.parametrize(
    ("period", "rates"),
    [(0.1, (2, 3)), (0.02, (2, 3)), (1e-4, (2, 3)), (1e-6, (2, 3)), (1e-9, (2, 3)), (1, (2, 1e-6))],
)
def test_values_where_few_reviews_see_demand(period, rates):
    costs = {"holding_cost": 1, "backorder_cost": 9, "order_cost": 5, "charge": "period-end"}
    family = mi.Family([mi.Item(mi.Poisson(rate), **costs) for rate in rates], major_cost=20)
    policy = mi.PsS(period, [0, 1], [3, 3])
    with mp.workdps(40):
        values = values_in_forty_digits(family, policy, [range(5), range(1, 5)])
    result = mi.evaluate(family, policy)
    assert list(map(result.value, values)) == pytest.approx(list(values.values()), rel=1e-11)
    assert result.relative_values == pytest.approx(
        [values[tuple(x)] for x in result.states], rel=1e-11
    )


def test_leaps_over_reviews_keep_to_the_multiples(monkeypatch):
    family = random_family(np.random.default_rng(0), 3)
    policy, state = mi.RS(0.003, [3, 4, 2], [1, 2, 3]), (5, 6, 3)
    leaping = mi.evaluate(family, policy).value(state)
    monkeypatch.setattr("mdp_inv._systems.family.periodic.extra_orders._SHORTEST_LEAP", np.inf)
    assert leaping == pytest.approx(mi.evaluate(family, policy).value(state), rel=1e-11)
