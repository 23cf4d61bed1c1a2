import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.look_ahead import method
from mdp_inv._systems.family.look_ahead.policy import on_levels
from mdp_inv._systems.family.look_ahead.trials import Trials
from validation.benchmarks.real_jobs import shop
from validation.cases import X_AND_Y, X, Y, random_family


@cache
def rule():
    return mi.optimize(X_AND_Y, "look-ahead")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_it_lies_between_the_optimum_and_renewal(seed):
    family = random_family(np.random.default_rng(seed), 1 + seed)
    found, renewal = mi.optimize(family, "look-ahead"), mi.optimize(family, "renewal").policy
    assert found.exact
    assert mi.optimize(family, "optimal").cost <= found.cost * (1 + 1e-11)
    assert found.cost <= mi.evaluate(family, renewal).cost * (1 + 1e-11)


def test_the_table_the_simulator_and_a_plain_function_agree():
    policy = rule().policy
    assert not rule().details["kept_can_order"]
    plain = mi.evaluate(X_AND_Y, mi.Rule(policy.order, policy.S))
    assert mi.evaluate(X_AND_Y, policy).cost == pytest.approx(plain.cost, rel=1e-11)
    assert rule().value((5, 3)) - rule().value(policy.S) == pytest.approx(plain.value((5, 3)))
    run = mi.simulate(X_AND_Y, policy, seed=1, precision=3e-4)
    assert abs(run.cost - plain.cost) <= 2 * run.half_width.cost


def test_on_many_items_its_own_figures_are_those_of_the_simulator(monkeypatch):
    monkeypatch.setattr(method, "_THOROUGH", method._QUICK)
    family = shop(8)
    found = mi.optimize(family, "look-ahead")
    run = mi.simulate(family, found.policy, seed=1)
    assert not found.exact
    assert abs(run.cost - found.cost) <= 2 * (
        run.half_width.cost + found.details["cost_half_width"]
    )
    assert found.fill_rate == pytest.approx(run.fill_rate, abs=3e-3)
    assert found.cost < mi.optimize(family, "renewal").cost
    assert found.order(found.policy.s) == found.policy.order(found.policy.s) != (0,) * 8


def test_it_says_when_it_keeps_the_can_order_policy():
    found = mi.optimize(mi.Family([Y], major_cost=20), "look-ahead")
    assert found.details["kept_can_order"]
    assert "renewal" in found.notes[0]


@pytest.mark.parametrize("name", ["result.json", "result.csv", "policy.json", "policy.toml"])
def test_it_is_saved_and_read_back(name, tmp_path):
    mi.save(rule() if name.startswith("result") else rule().policy, tmp_path / name)
    assert mi.read_policy(tmp_path / name, X_AND_Y) == rule().policy


def test_it_is_pickled_plotted_and_made_an_oracle():
    policy = rule().policy
    assert pickle.loads(pickle.dumps(policy)) == policy
    assert mi.plot.order_region(rule()).collections[0].get_array().max() == 3
    assert mi.oracle(X_AND_Y, policy)["cases"][0]["cost"] == pytest.approx(rule().cost, rel=1e-11)


def test_bad_input_is_named():
    with pytest.raises(mi.InputError, match="no fill_rate"):
        mi.optimize(mi.Family([X, replace(Y, fill_rate=0.9)], major_cost=20), "look-ahead")
    with pytest.raises(mi.InputError, match=r"shape \(4, 4\)"):
        mi.LookAhead([0], [1], [3], [np.zeros((3, 4))], [0] * 4)
    with pytest.raises(mi.InputError, match="each of the 3 items"):
        mi.simulate(mi.Family([Y] * 3, major_cost=1), rule().policy)


def test_the_can_order_policy_that_it_keeps_is_that_of_renewal(monkeypatch):
    monkeypatch.setattr(method, "_THOROUGH", method.Effort(1, 2, 120, 1e4, 1e4, 1e4))
    costs = {"holding_cost": 1, "backorder_cost": 9, "charge": "period-end"}
    items = [mi.Item(mi.PerPeriod(law), **costs) for law in ([0.5, 0.5], [0.2, 0.3, 0.5])]
    family = mi.Family(items, major_cost=5)
    options = {"review_period": 1, "discount_rate": 0.7, "start": (0, 5)}
    ahead, plain = (mi.optimize(family, x, **options) for x in ("look-ahead", "renewal"))
    assert ahead.details["kept_can_order"]
    assert ahead.discounted_cost == pytest.approx(plain.discounted_cost, rel=1e-10)


def test_the_interval_of_a_trial_allows_for_an_item_too_slow_for_it():
    items = [mi.Item(mi.Poisson(x), holding_cost=1, backorder_cost=9) for x in (1e4, 0.01)]
    family, levels = mi.Family(items, major_cost=20), [(0, 599, 600), (0, 10, 30)]
    exact = mi.evaluate(family, levels)
    trials = Trials(stocks_of(family), 20, 1 / exact.order_rate, 0)
    run = trials.run(on_levels(exact.policy, None), 1e6, seed=0)
    assert abs(run.cost - exact.cost) < run.half_width < 0.05 * exact.cost
