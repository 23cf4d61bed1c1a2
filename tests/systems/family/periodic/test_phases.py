"""Demand so steady that items stay in phase, beside the chain of the states that are reached."""

import numpy as np
import pytest

import mdp_inv as mi

LAWS = ([0, 1], [0, 0, 1], [0, 0, 0.5, 0.5], [0, 0, 0, 0.3, 0.7], [0, 0.5, 0.5], [0.3, 0.7])


def family_of(*laws):
    costs = {"holding_cost": 1, "backorder_cost": 9, "order_cost": 2, "charge": "period-end"}
    return mi.Family([mi.Item(mi.PerPeriod(law), **costs) for law in laws], major_cost=20)


def assert_as_a_rule(family, policy, others):
    found = mi.evaluate(family, policy)
    rule = mi.evaluate(family, mi.Rule(policy._order, policy._start(), 1))
    assert found.cost == pytest.approx(rule.cost, rel=1e-11)
    assert found.error_bound < 1e-8
    assert found.stationary.sum() == pytest.approx(1)
    for state in [*rule.states[:3].tolist(), *others]:
        assert found.probability(state) == pytest.approx(rule.probability(state), abs=1e-11)
        assert found.value(state) == pytest.approx(rule.value(state), abs=1e-8)
    return found


@pytest.mark.parametrize(
    "policy", [mi.PsS(1, [2, 2], [6, 6]), mi.Periodic([(2, 2, 6)] * 2, 1)], ids=["PsS", "c = s"]
)
def test_items_in_phase_share_every_order(policy):
    family = family_of(LAWS[2], LAWS[2])
    result = assert_as_a_rule(family, policy, [(6, 3), (1, 9)])
    assert result.cost == pytest.approx(16.5)
    assert "depends on the start" in result.notes[0]
    run = mi.simulate(family, policy, seed=0)
    assert abs(run.cost - 16.5) < 2 * run.half_width.cost


def test_a_can_order_policy_with_several_classes():
    family, policy = family_of(LAWS[0], LAWS[0]), mi.Periodic([(0, 1, 6)] * 2, 1)
    result = assert_as_a_rule(family, policy, [(6, 3)])
    assert result.cost == pytest.approx(24 / 6 + 5)
    assert "depends on the start" in result.notes[0]
    assert mi.simulate(family, policy, seed=0).cost == pytest.approx(9, rel=2e-3)


@pytest.mark.parametrize("method", ["independent", "PsS"])
def test_a_method_prices_the_shared_orders(method):
    result = mi.optimize(family_of(LAWS[0], LAWS[0]), method, review_period=1)
    period = round(1 / result.item_order_rate[0])
    assert result.cost == pytest.approx(24 / period + period - 1)
    assert result.history[-1].cost == pytest.approx(result.cost)


def test_the_search_finds_that_items_can_share_every_order():
    assert mi.optimize(family_of(LAWS[2], LAWS[2]), "PsS", review_period=1).cost <= 16.5 + 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_steady_demand_under_any_policy(seed):
    random = np.random.default_rng(seed)
    family = family_of(*(LAWS[x] for x in random.integers(len(LAWS), size=2 + seed % 2)))
    s = random.integers(-1, 3, len(family.items))
    S = s + random.integers(1, 7, len(s))
    levels = list(zip(s, random.integers(s, S), S, strict=True))
    policy = (mi.PsS(1, s, S), mi.Periodic(levels, 1), mi.Periodic(mi.QS(5, S), 1))[seed % 3]
    assert_as_a_rule(family, policy, [random.integers(s - 1, S + 3).tolist()])


def test_reviews_that_skip_periods_keep_the_phase():
    family, policy = family_of(LAWS[0], LAWS[1]), mi.PsS(2, [0, 0], [4, 16])
    expected = (20 + 2) / 4 + 2 / 8 + 1.5 + 7  # every order of the second is one of the first
    assert mi.evaluate(family, mi.Periodic(policy, 1)).cost == pytest.approx(expected)


def test_items_that_seldom_slip_are_independent_in_the_end_and_too_slow_to_simulate(monkeypatch):
    monkeypatch.setattr("mdp_inv._simulation.run._LONG_RUN", 1e6)
    monkeypatch.setattr("mdp_inv._simulation.run._PROBE", 1e5)
    family, policy = family_of(*[[1e-12, 1 - 1e-12]] * 2), mi.PsS(1, [0, 0], [4, 4])
    result = mi.evaluate(family, policy)
    assert result.order_rate == pytest.approx(1 - 0.75**2)
    assert "nearly fixed intervals" in result.notes[0]
    with pytest.raises(mi.ConvergenceError, match="still felt"):
        result.value((4, 3))
    with pytest.raises(mi.ConvergenceError, match="depends on the start"):
        mi.simulate(family, policy, seed=0)


def test_a_chain_that_mixes_very_slowly_is_solved_or_refused(monkeypatch):
    family = family_of(*[[1e-6, 1 - 1e-6]] * 3)
    policy = mi.Periodic([(0, 1, 8), (0, 1, 8), (0, 2, 8)], 1)
    assert mi.evaluate(family, policy).cost == pytest.approx(15.16746964917, rel=1e-11)  # by GTH
    monkeypatch.setattr("mdp_inv._systems.family.optimum.tables._MOST_ELIMINATED", 0)
    with pytest.raises(mi.ConvergenceError, match="mixes so slowly"):
        mi.evaluate(family, policy)


@pytest.mark.parametrize("slip", [1e-9, 1e-12])
def test_elimination_has_a_tight_bound_however_slowly_the_chain_mixes(slip):
    family, policy = family_of(*[[slip, 1 - slip]] * 2), mi.PsS(1, [0, 0], [4, 4])
    found = mi.evaluate(family, mi.Rule(policy._order, policy._start(), 1))
    assert abs(found.cost - mi.evaluate(family, policy).cost) <= found.error_bound < 1e-9


def test_a_fixed_interval_has_a_discounted_cost_at_a_low_rate():
    item = mi.Item(
        mi.PerPeriod([0, 1]), holding_cost=1, backorder_cost=9, order_cost=2, charge="period-end"
    )
    family = mi.Family([item] * 2, major_cost=20)
    found = mi.evaluate(family, mi.PsS(1, [0, 0], [2, 2]), discount_rate=0.05)
    kept = np.exp(-0.05)  # every other period has an order, and ends with one unit of each item
    assert found.discounted_cost == pytest.approx((20 + 4 + 2) / (1 - kept**2), rel=1e-12)
