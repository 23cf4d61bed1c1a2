import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.analysis.looking import method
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
