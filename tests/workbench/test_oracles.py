import copy
import json
from dataclasses import replace
from fractions import Fraction

import jsonschema
import mpmath
import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._workbench.files.records import policy_from_record, system_from_record
from mdp_inv._workbench.oracles.decisions import solve_decisions
from validation.cases import X_AND_Y, X, Y, four_items
from validation.entries.oracles import in_doubles
from validation.reference.decisions import best_cost, random_mdp


@pytest.fixture(scope="module")
def suite():
    return mi.oracle(seed=1, digits=20)


def solved(case):
    """From the file's own description of the model."""
    system = system_from_record(json.loads(json.dumps(case["model"])))
    if isinstance(system, mi.MDP):
        return in_doubles(system, case["discount"])
    if "orders" in case["policy"]:
        return mi.optimize(system, "optimal")
    return mi.evaluate(system, policy_from_record(case["policy"]))


@pytest.mark.parametrize("case", mi.testing.cases(kinds=["opportunity", "mdp"]))
def test_the_cases_are_pytest_parameters(case):
    mi.testing.assert_matches(case, solved(case))
    with pytest.raises(AssertionError, match="FAILED: 1 of 1"):
        mi.testing.assert_matches(case, {"cost": np.add(case["cost"], 1e-6)})


def test_the_analyses_pass_the_whole_suite(suite):
    verdict = mi.testing.check(suite, {case["id"]: solved(case) for case in suite["cases"]})
    assert verdict.passed, verdict
    assert not verdict.missing
    assert all("cost" in case["digits"] for case in suite["cases"])
    assert max(case["tolerance"]["cost"] for case in suite["cases"]) < 1e-5


def test_a_suite_follows_the_schema_and_its_seed(suite, run):
    schema = json.loads(run("oracle", "schema")[1])
    jsonschema.validate(json.loads(json.dumps(suite)), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(suite | {"cases": [{"id": "x"}]}, schema)
    same, other = (mi.oracle(seed=seed, digits=20, kinds="mdp")["cases"] for seed in (1, 2))
    assert same == suite["cases"][-len(same) :] != other


def test_fractions_equal_closed_forms():
    # Uniform on 1..3, so the mean stock is 2; an order every 3 demands.
    item = mi.Item(mi.Poisson(0.1), holding_cost=1 / 3, order_cost=7)
    (case,) = mi.oracle(item, mi.SS(0, 3))["cases"]
    assert Fraction(case["fractions"]["cost"]) == Fraction(2, 3) + Fraction(7, 30)
    assert case["exact_model"]["item"]["holding_cost"] == "1/3"
    uniform = mi.Item(
        mi.PerPeriod([0.25] * 4),
        holding_cost=1,
        backorder_cost=4,
        order_cost=5,
        charge="period-end",
    )
    assert mi.oracle(uniform, mi.SS(0, 2, 1))["cases"][0]["fractions"]["cost"] == "79/16"


def test_two_echelons_equal_closed_forms():
    # Every 3 demands the retailer takes 3 units, so the warehouse holds 3 and 0 in turn.
    shop = mi.Family([mi.Item(mi.Poisson(1), holding_cost=1)], major_cost=7)
    system = mi.TwoEchelon(shop, mi.Warehouse(holding_cost=0.2, major_cost=10), visit_cost=1)
    (case,) = mi.oracle(system, mi.Echelons((-1, 3), [(0, 0, 3)]))["cases"]
    parts = [2, Fraction(8, 3), Fraction(3, 10), Fraction(10, 6)]
    assert Fraction(case["fractions"]["cost"]) == sum(parts)
    # Through a cross-dock, base stock 1 is on hand only if the warehouse's lead time saw no demand.
    late = replace(system, warehouse=mi.Warehouse(holding_cost=5, lead_time=2))
    (case,) = mi.oracle(late, mi.Echelons((-1, 0), [(0, 0, 1)]), digits=40)["cases"]
    with mpmath.workdps(60):
        assert case["digits"]["cost"] == mpmath.nstr(8 + mpmath.exp(-2), 40)
    case = mi.oracle(late, mi.Echelons((1, 2), [(0, 0, 1)]))["cases"][0]
    assert (case["states"], sorted(case["tolerance"])) == ([], ["cost", "fill_rate", "order_rate"])


def test_digits_equal_a_closed_form():
    # Base stock 1 has stock on hand only if the lead time saw no demand.
    item = mi.Item(mi.Poisson(2), holding_cost=1, lead_time=0.5)
    (case,) = mi.oracle(item, mi.SS(0, 1), digits=200)["cases"]
    with mpmath.workdps(230):
        assert case["digits"]["cost"] == mpmath.nstr(mpmath.exp(-1), 200)
    assert case["fractions"] == {"order_rate": "2", "stationary": ["1"]}


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("discount", [None, 0.8])
def test_exact_policy_iteration_reaches_the_best_from_any_start(seed, discount):
    mdp = random_mdp(np.random.default_rng(seed))
    first_rows = np.unique(mdp.state, return_index=True)[1]
    found = solve_decisions(Arithmetic(), mdp, discount, replace(mi.solve(mdp), policy=first_rows))
    assert list(map(float, found["cost"])) == pytest.approx(best_cost(mdp, discount), abs=1e-9)


def test_past_the_limit_there_are_doubles_alone():
    policy = [(0, 9, 40), (0, 9, 40)]
    (case,) = mi.oracle(X_AND_Y, policy)["cases"]
    assert (case["cost"], "fractions" in case) == (mi.evaluate(X_AND_Y, policy).cost, False)
    assert "the limit is 1,000" in case["notes"][0]
    with pytest.raises(mi.TooLargeError, match="digits cannot be given"):
        mi.oracle(X_AND_Y, policy, digits=30)
    (case,) = mi.oracle(four_items(25), [(0, 49, 50)] * 4)["cases"]
    assert (case["states"], case["cost"] > 0) == ([], True)


def test_check_names_the_worst_differences(suite, run, tmp_path):
    results = copy.deepcopy(suite["cases"][:3])
    results[0]["stationary"] = results[0]["fractions"]["stationary"][::-1]
    results[0]["relative_values"].reverse()
    results[0]["states"].reverse()
    files = [tmp_path / "suite.json", tmp_path / "mine.json"]
    mi.save(suite, files[0])
    files[1].write_text(json.dumps(results))
    status, out, _ = run("oracle", "check", *files)
    assert (status, out[:6]) == (0, "PASSED")
    assert "Not checked, having no results: item/zero-order-cost" in out
    results[1]["relative_values"] = [value + 1 for value in results[1]["relative_values"]]
    results[2]["stationary"][1] = float("nan")
    files[1].write_text(json.dumps({"cases": results}))
    status, out, _ = run("oracle", "check", *files, "--json")
    worst, second, third = json.loads(out)["differences"][:3]
    assert status == 1
    assert (worst["field"], worst["where"]) == ("stationary", f"state {results[2]['states'][1]}")
    assert (second["case"], second["hint"]) == ("item/poisson", "all are off by one constant")
    assert third["ratio"] == 0


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ({}, "no case"),
        ({"item/poison": {"cost": 1}}, "did you mean 'item/poisson'"),
        ({"item/poisson": {"costs": 1}}, "did you mean 'cost'"),
        ({"item/poisson": {"states": []}}, "must give one of"),
        ({"item/poisson": {"stationary": [0.5, 0.5]}}, "must have the shape"),
        ({"item/poisson": {"cost": "cheap"}}, "must be numbers"),
    ],
)
def test_results_that_cannot_be_checked_are_refused(suite, results, message):
    with pytest.raises(mi.InputError, match=message):
        mi.testing.check(suite, results)


def test_the_command_takes_a_model(run, tmp_path):
    mi.save(mi.Family([X, Y], major_cost=20), tmp_path / "f.toml")
    case = json.loads(run("oracle", tmp_path / "f.toml", "-p", "2,9,15 0,3,7", "--digits", 20)[1])[
        "cases"
    ][0]
    assert float(case["digits"]["cost"]) == pytest.approx(34.4344478424, abs=5e-11)
    mi.save(mi.MDP([0, 1], [1, 0], [[0, 1], [1, 0]]), tmp_path / "m.json")
    case = json.loads(run("oracle", tmp_path / "m.json", "--discount", 0.5)[1])["cases"][0]
    assert case["fractions"]["cost"] == ["4/3", "2/3"]


@pytest.mark.parametrize("discount", [None, 0.9])
def test_an_action_barred_by_a_huge_cost_does_not_loosen_the_tolerances(discount):
    suite = mi.oracle(mi.MDP([0, 0, 1], [1, 1e12, 2], [[0, 1], [1, 0], [1, 0]]), discount=discount)
    wrong = [cost + 1e-6 for cost in suite["cases"][0]["cost"]]
    assert not mi.testing.check(suite, {"given": {"cost": wrong}}).passed
