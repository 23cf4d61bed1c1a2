"""States, relative values, rules and oracles of a serial system with whole units."""

import json
import pickle

import jsonschema
import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.serial.analysis import chain, events
from mdp_inv._workbench.files.records import policy_from_record, system_from_record
from mdp_inv._workbench.oracles.making import schema_text
from tests.systems.serial.rules import echelon_rule

DEMAND = mi.PerPeriod({0: 0.3, 1: 0.5, 3: 0.2})
MEASURES = ("cost", "holding_cost", "fill_rate", "ready_rate", "on_hand", "order_rate")


def serial(*lead_times, demand=DEMAND):
    holding = [3, 1.5, 1][: len(lead_times)]
    return mi.Serial(demand, holding_costs=holding, lead_times=lead_times, backorder_cost=9)


@pytest.mark.parametrize(
    ("line", "levels"),
    [
        (serial(2), (4,)),
        (serial(1, 3), (3, 7)),
        (serial(0, 0, 2), (2, 3, 5)),
        (serial(1, 2, 0), (6, 5, 8)),
        (serial(2, 1, demand=mi.Poisson(1.5)), (7, 9)),
    ],
)
def test_a_rule_has_the_measures_of_its_levels(line, levels):
    own, found = mi.evaluate(line, levels), mi.evaluate(line, echelon_rule(line, levels))
    for name in MEASURES:
        assert getattr(found, name) == pytest.approx(getattr(own, name), 1e-9), name
    assert found.exact
    assert abs(found.cost - own.cost) <= found.error_bound + own.error_bound < 1e-7
    empty = found.policy.start
    assert found.value(own.states[0]) == pytest.approx(own.relative_values[0] - own.value(empty))
    assert own.stock_level.mean == pytest.approx(
        own.details["on_hand_by_stage"][0] - own.backorders
    )


def test_relative_values_are_those_of_the_optimum():
    line = serial(1, 2)
    best = mi.optimize(line, "clark-scarf")
    whole, home = mi.optimize(line.to_model()), (best.policy[0], np.ptp(best.policy), 0)
    values = [whole.value(state) - whole.value(home) for state in best.states]
    assert best.relative_values == pytest.approx(values, abs=1e-7)
    assert [best.probability(state) for state in best.states] == best.stationary.tolist()


def test_a_box_that_is_too_small_grows(monkeypatch):
    line, policy = serial(1, 2), mi.EchelonRQ((2, 5), (2, 4))
    expected = mi.evaluate(line, policy).relative_values
    monkeypatch.setattr(events, "_QUIET_PERIODS", -9)
    assert mi.evaluate(line, policy).relative_values == pytest.approx(expected)


def test_no_chain_is_made_until_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(chain, "_solved", lambda *_: 1 / 0)
    result = pickle.loads(pickle.dumps(mi.optimize(serial(9, 9, 9), "clark-scarf")))
    assert "clark-scarf" in str(result)
    assert result.to_dict()["cost"] == result.cost
    with pytest.raises(ZeroDivisionError):
        result.value((0,) * 19)


def test_a_rule_is_simulated_and_compared():
    line = serial(1, 2)
    rule = mi.Rule(lambda x: (min(max(3 - x[0], 0), x[1]), 5 * (sum(x) <= 3)), start=(1, 2, 1))
    exact, run = mi.evaluate(line, rule), mi.simulate(line, rule, seed=1, precision=0.005)
    for name in MEASURES:
        assert abs(getattr(run, name) - getattr(exact, name)) < 2 * getattr(run.half_width, name)
    row = mi.compare(line, {"own": rule}, progress=False)["own"]
    assert row.gap == pytest.approx(exact.cost / mi.optimize(line, "clark-scarf").cost - 1)
    case = mi.oracle(line, rule)["cases"][0]
    assert "relative_values" in case["fractions"]
    assert mi.testing.check(mi.oracle(line, rule), {"given": exact}).passed


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate])
@pytest.mark.parametrize(
    ("line", "rule", "reason"),
    [
        (
            serial(1, 1),
            mi.Rule(lambda x: (3, 0), (0, 2)),
            "stage 1 order 3, and stage 2 has only 2",
        ),
        (serial(1, 1), mi.Rule(lambda x: None, (0, 2)), "states do not"),
        (serial(1, 2), mi.Rule(lambda x: None, (0, 2)), "start must have 3"),
        (serial(1, 1), mi.Rule(lambda x: None, (0, 2), 2), "review_period 1"),
        (serial(1, demand=mi.Normal(4, 4)), mi.Rule(lambda x: None, 0), "whole units"),
    ],
)
def test_a_mistaken_rule(verb, line, rule, reason):
    with pytest.raises(mi.InputError, match=reason):
        verb(line, rule)


def test_the_oracles_in_fractions_agree_with_the_analysis():
    suite = mi.oracle(kinds=["serial"])
    assert all("relative_values" in case["fractions"] for case in suite["cases"])
    results = {
        x["id"]: mi.evaluate(system_from_record(x["model"]), policy_from_record(x["policy"]))
        for x in suite["cases"]
    }
    assert mi.testing.check(suite, results).passed


def test_the_oracles_follow_the_schema():
    suite = json.loads(json.dumps(mi.oracle(kinds=["serial"])))
    jsonschema.validate(suite, json.loads(schema_text()))


def test_the_order_has_the_units_of_every_stage():
    # Stage 1 lacks 3 and can have 2; the echelon of stage 2 holds 4 of its 6.
    assert mi.evaluate(serial(1, 2), (4, 6)).order((1, 2, 1)) == (2, 2)
