from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import X_AND_Y, Y, four_items, random_family, random_levels, twelve_items
from validation.reference.chains import family_chain
from validation.reference.stock import rates_at


def all_join(policy):
    return [(s, S - 1, S) for s, _, S in policy]


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_the_formulas_agree_with_the_joint_chain(seed, size):
    random = np.random.default_rng(seed)
    family = random_family(random, size)
    policy = all_join(random_levels(random, widest=14) for _ in range(size))
    result, joint = mi.evaluate(family, policy), mi.evaluate(family, policy, "joint")
    assert "residual_stock" in result.details
    assert (
        abs(result.cost - joint.cost) <= result.error_bound + joint.error_bound < 1e-9 * joint.cost
    )
    for name in ("fill_rate", "cycle_service", "trigger_rate", "item_order_rate", "order_rate"):
        assert getattr(result, name) == pytest.approx(getattr(joint, name), abs=1e-10)
    for _ in range(4):
        state = [random.integers(s - 1, S + 3) for s, _, S in policy]
        assert result.value(state) == pytest.approx(joint.value(state), abs=1e-9, rel=1e-9)
        assert result.probability(state) == pytest.approx(joint.probability(state), abs=1e-12)


@pytest.mark.parametrize("rates", [(3000, 1), (900, 1000)])
def test_long_spans_and_rates_far_apart(rates):
    items = [replace(Y, demand=mi.Poisson(rate), lead_time=0) for rate in rates]
    family, policy = mi.Family(items, major_cost=9), [(0, rate + 1, rate + 2) for rate in rates]
    result, joint = mi.evaluate(family, policy), mi.evaluate(family, policy, "joint")
    assert result.cost == pytest.approx(joint.cost, rel=1e-11)
    assert result.probability((1, 2)) == pytest.approx(joint.probability((1, 2)), abs=1e-16)


def test_the_residual_stock_is_the_position_less_s_when_the_family_orders():
    policy = [(2, 14, 15), (0, 6, 7)]
    result, dense = mi.evaluate(X_AND_Y, policy), family_chain(X_AND_Y, policy)
    flows = dict.fromkeys(range(-3, 14), 0.0)
    for (x, y), chance in dense.stationary.items():
        flows[x - 2] += chance * 2 * (y == 1)
        for size, share in {1: 0.5, 2: 0.3, 4: 0.2}.items():
            flows[x - 2 - size] += chance * 4 * share * (x - size <= 2)
    for residual, flow in flows.items():
        law = result.details["residual_stock"][0]
        assert law.probability(residual) == pytest.approx(flow / result.order_rate, abs=1e-12)


def test_size_is_no_limit():
    family = mi.Family(twelve_items().items * 25, major_cost=5000)
    policy = [(0, 59, 60)] * 300
    result, simulated = mi.evaluate(family, policy), mi.simulate(family, policy, seed=0)
    assert abs(result.cost - simulated.cost) < 2 * simulated.half_width.cost
    assert result.error_bound < 1e-8 * result.cost
    assert result.value([1] * 300) == pytest.approx(result.value([0] * 300), rel=0.01)
    assert abs(result.value([62] + [60] * 299)) < 100


@pytest.mark.parametrize("seed", range(8))
def test_the_search_agrees_with_exhaustive_search(seed):
    target = {"fill_rate": 0.95, "backorder_cost": 0, "shortage_cost": 0} if seed % 2 else {}
    family = random_family(np.random.default_rng(seed), 2, demand=mi.Poisson(2), **target)
    tables = [rates_at(item, range(-20, 40)) for item in family.items]
    best = np.inf
    for spans in product(range(1, 15), repeat=2):
        chain = family_chain(family, [(-21, span - 22, span - 21) for span in spans])
        law, cost = np.reshape(list(chain.stationary.values()), spans), chain.cost
        for own, item, (costs, fills) in zip(
            (law.sum(1), law.sum(0)), family.items, tables, strict=True
        ):
            met = np.correlate(fills, own) >= (item.fill_rate or 0) - 1e-12
            cost += np.correlate(costs, own)[met].min() - costs[: len(own)] @ own
        best = min(best, cost)
    found = mi.optimize(family, "van-eijs")
    assert found.exact
    assert found.cost == pytest.approx(best, rel=1e-9)
    assert mi.optimize(family, "van-eijs", search="thesis").cost >= found.cost * (1 - 1e-9)


def test_the_thesis_search_finds_the_best_spans_where_the_cost_is_smooth():
    found = mi.optimize(four_items(250), "van-eijs", search="thesis")
    assert found.cost == pytest.approx(475.6836477, rel=1e-3)
