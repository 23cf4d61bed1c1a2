"""Oracles for simulators: estimates with their noise, and traces."""

import json
from functools import cache
from types import SimpleNamespace

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._workbench.oracles.making import schema_text
from mdp_inv._workbench.oracles.suite import entries, suites

from .plain_simulators import SLIPS, replayed, simulated

COSTS = {"holding_cost": 1, "backorder_cost": 9, "order_cost": 4}
ITEM = mi.Item(mi.Poisson(2), lead_time=1, **COSTS)
LUMPY = mi.Item(mi.CompoundPoisson(1, {1: 0.5, 3: 0.5}), lead_time=0.5, unit_cost=1, **COSTS)
LAW, END = mi.PerPeriod([0.2, 0.3, 0.3, 0.2]), {"lead_time": 1, "charge": "period-end"}
TABLE = mi.Item(LAW, **END, **COSTS)
LOST = {"holding_cost": 1, "shortage_cost": 19, "lost_sales": True}
SYSTEMS = {
    "continuous": (ITEM, mi.SS(0, 4)),
    "family": (mi.Family([ITEM, LUMPY], major_cost=2), [(0, 2, 4), (-1, 1, 4)]),
    "periodic": (TABLE, mi.SS(1, 4, 1)),
    "periodic family": (mi.Family([TABLE] * 2, major_cost=3), mi.PsS(1, (1, 0), (4, 3))),
    "lost sales": (mi.Item(LAW, **END, **LOST), mi.SS(1, 4, 1)),
    "continuous lost sales": (mi.Item(mi.Poisson(2), lead_time=1, **LOST), mi.SS(1, 2)),
    "perishable": (
        mi.Perishable(LAW, life=3, lead_time=1, shortage_cost=19, waste_cost=2, holding_cost=3),
        mi.BaseStock(3),
    ),
    "dual sourcing": (
        mi.DualSourcing(LAW, holding_cost=1, backorder_cost=19, lead_time=2, premium=3),
        mi.DualIndex(1, 4),
    ),
}
# Under continuous review no cost is charged at an instant.
MISTAKES = [
    (name, slip)
    for name in SYSTEMS
    for slip in SLIPS
    if slip != "charged early" or not (name == "family" or name.startswith("continuous"))
]


@cache
def suite_of(name):
    return json.loads(json.dumps(mi.oracle(*SYSTEMS[name], trace=50)))


def verdict(name, result, **options):
    return mi.testing.check(suite_of(name), {"given": result}, **options)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_correct_simulator_passes_by_both_routes(name):
    (case,) = suite_of(name)["cases"]
    mi.testing.assert_matches(case, replayed(case))
    mi.testing.assert_matches(case, simulated(case, seed=1, steps=500))


@pytest.mark.parametrize(("name", "slip"), MISTAKES)
def test_a_usual_mistake_fails_by_both_routes(name, slip):
    (case,) = suite_of(name)["cases"]
    with pytest.raises(AssertionError, match=r"trace +step \d+, (order|stock|short|cost)"):
        mi.testing.assert_matches(case, replayed(case, slip))
    assert not verdict(name, simulated(case, seed=1, slip=slip)).passed


@pytest.mark.parametrize(("slip", "level"), [("below s", 0), ("below c", 1)])
def test_the_first_step_that_differs_is_at_the_level(slip, level):
    (case,) = suite_of("family")["cases"]
    mine, steps = replayed(case, slip), case["trace"]["steps"]
    first = next(n for n, step in enumerate(steps) if step["order"] != mine["trace"][n]["order"])
    (found,) = verdict("family", mine).differences
    assert found.where.startswith(f"step {first}, order[")
    pairs = zip(steps[first]["position"], case["policy"], strict=True)
    assert any(x == levels[level] for x, levels in pairs)


@pytest.mark.parametrize("seed", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in (1, 2, 3))])
def test_a_short_trace_meets_each_s_and_c_of_long_cycles(seed):
    levels = [(3, 20, 32), (-2, 9, 25)]
    family = mi.Family([ITEM, mi.Item(mi.Poisson(0.1), **COSTS)], major_cost=9)
    steps = mi.oracle(family, levels, trace=50, seed=seed)["cases"][0]["trace"]["steps"]
    for item, (s, c, _) in enumerate(levels):
        assert {s, c} <= {step["position"][item] for step in steps if step["order"][item]}
    steps = mi.oracle(ITEM, mi.SS(2, 900), trace=5, seed=seed)["cases"][0]["trace"]["steps"]
    assert 2 in [step["position"] for step in steps]


def test_the_trace_of_a_model():
    def sell(state, demand):
        return (np.maximum(state[0] - demand, 0),), {"lost": 4 * np.maximum(demand - state[0], 0)}

    buy = mi.Choose(range(6), lambda state, q: ((state[0] + q,), 2.0 * (q > 0)))
    model = mi.Model([range(6)], [buy, mi.Draw([0.3, 0.4, 0.3], sell)])
    rule = mi.Rule(lambda x: 5 - x[0] if x[0] <= 1 else 0)
    (case,) = mi.oracle(model, rule, trace=30)["cases"]

    def replay(s):
        stock = 0
        for step in case["trace"]["steps"]:
            order, (demand,) = (5 - stock) * (stock <= s), step["draws"]
            lost, stock = max(demand - stock - order, 0), max(stock + order - demand, 0)
            yield {"order": order, "next_state": stock, "cost": 4 * lost + 2 * (order > 0)}

    mi.testing.assert_matches(case, {"trace": list(replay(1))})
    with pytest.raises(AssertionError, match=r"step \d+, order"):
        mi.testing.assert_matches(case, {"trace": list(replay(0))})


def test_the_forms_of_a_trace():
    (case,) = suite_of("periodic")["cases"]
    steps = case["trace"]["steps"]
    for form in (case["trace"], pd.DataFrame(steps), {"order": [x["order"] for x in steps]}):
        assert verdict("periodic", {"trace": form}).passed
    assert verdict("periodic", {"trace": steps[:-1]}).differences[0].where == "the number of steps"
    broken = [*steps[:7], steps[7] | {"stock": float("nan")}, *steps[8:]]
    assert verdict("periodic", {"trace": broken}).differences[0].where == "step 7, stock"
    assert verdict("periodic", {"cost": case["cost"]}).omitted["given"][-1] == "trace"


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"trace": [{"demand": 1}]}, "must give one of position, order"),
        ({"trace": []}, "must give one of"),
        ({"trace": [{"orders": 1}]}, "did you mean 'order'"),
        ({"trace": [{"order": [1, 2]}]}, "must have 1 number"),
        ({"trace": {"order": [1], "stock": []}}, "equally long"),
        ({"cost": 1, "half_width": -1}, "finite and not negative"),
        ({"cost": 1, "half_width": float("inf")}, "finite and not negative"),
        ({"cost": 1, "half_width": {"cots": 1}}, "did you mean 'cost'"),
        ({"cost": 1, "half_width": 1, "replications": 1}, "replications"),
    ],
)
def test_what_cannot_be_checked_is_refused(result, message):
    with pytest.raises(mi.InputError, match=message):
        verdict("periodic", result)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [3, 10])
def test_the_chance_of_a_false_alarm_holds_for_a_whole_suite(runs):
    """Three runs give a poor half-width: taken as known, it would fail nearly every suite."""
    (case,) = suite_of("periodic")["cases"]
    suite = suite_of("periodic") | {"cases": [case | {"id": str(n)} for n in range(200)]}
    samples = np.random.default_rng(runs).normal(case["cost"], 0.1, (12, 200, runs))
    widths = stats.t.ppf(0.975, runs - 1) * stats.sem(samples, axis=2)
    alarms = 0
    for means, own in zip(samples.mean(axis=2), widths, strict=True):
        pairs = enumerate(zip(means, own, strict=True))
        results = {
            str(n): {"cost": x, "half_width": w, "replications": runs} for n, (x, w) in pairs
        }
        alarms += not mi.testing.check(suite, results, false_alarm=0.2).passed
    assert alarms <= stats.binom.ppf(0.99, 12, 0.2)


def test_the_verdict_says_what_it_could_have_missed():
    cost = suite_of("periodic")["cases"][0]["cost"]
    found = verdict("periodic", SimpleNamespace(cost=cost, half_width=0.01))
    allowed = 0.01 * stats.t.isf(0.001 / 200 / 2, 9) / stats.t.isf(0.025, 9)
    assert found.undetected["given"]["cost"] == pytest.approx(allowed + 0.01)
    assert found.false_alarm == 0.001
    assert "could have passed: 0.052 in cost" in repr(found)
    for factor in (0.99, 1.01):
        result = {"cost": cost + factor * allowed, "half_width": 0.01}
        assert verdict("periodic", result).passed == (factor < 1)
    assert not verdict("periodic", {"cost": float("nan"), "half_width": 9}).passed
    assert verdict("periodic", {"cost": cost}).false_alarm == 0


def test_a_rare_event_may_go_unseen_and_a_common_one_may_not():
    for s, passes in ((9, True), (3, False)):
        suite = mi.oracle(ITEM, mi.SS(s, s + 4))
        run = {"cost": suite["cases"][0]["cost"], "fill_rate": 1.0}
        run["half_width"] = {"cost": 0.01, "fill_rate": 0.0}
        assert mi.testing.check(suite, {"given": run}).passed == passes
    assert not mi.testing.check(
        suite, {"given": {"cost": 1.01 * run["cost"], "half_width": 0}}
    ).passed


def test_the_commands(run, tmp_path):
    suite, mine = tmp_path / "suite.json", tmp_path / "mine.json"
    words = ("--kind", "family", "--policy-class", "qs", "--trace", 9, "-o", suite)
    assert run("oracle", *words)[0] == 0
    (case,) = json.loads(suite.read_text())["cases"]
    assert (case["id"], len(case["trace"]["steps"])) == ("family/total-demand", 9)
    ((_, system, policy),) = entries(0, ["family"], mi.QS)
    ours = mi.simulate(system, policy, seed=1, precision=0.01).to_dict()
    for result, status in ((ours, 0), (ours | {"cost": 1.1 * ours["cost"]}, 1)):
        mine.write_text(json.dumps({case["id"]: result}))
        found = run("oracle", "check", suite, mine, "--false-alarm", 0.01)
        assert (found[0], "at most 0.01 for the whole suite" in found[1]) == (status, True)


def test_cases_by_policy_class():
    chosen = mi.testing.cases(kinds=["item", "serial"], policies=[mi.RQ, "EchelonRQ"])
    assert {x.values[0]["policy"]["kind"] for x in chosen} == {"RQ", "EchelonRQ"}
    assert len(mi.testing.cases(suite_of("family"), policies=mi.CanOrder)) == 1
    with pytest.raises(mi.InputError, match="These kinds have SS, RQ;"):
        mi.oracle(kinds="item", policies="DualIndex")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in suites() if kind not in ("mdp", "constant")])
def test_simulate_and_long_traces_agree_with_every_suite(kind):
    suite, given = mi.oracle(kinds=kind, trace=2000), entries(0, [kind], None)
    runs = {name: mi.simulate(*own, seed=1, precision=0.02) for name, *own in given}
    assert mi.testing.check(suite, runs).passed
    last = suite | {"cases": suite["cases"][-1:]}
    jsonschema.validate(json.loads(json.dumps(last)), json.loads(schema_text()))
    # The gaps between opportunities are not drawn from their law, and a horizon is one sample.
    for case, (_, _, policy) in zip(suite["cases"], given, strict=True):
        steps = case.get("trace", {"steps": [{}]})["steps"]
        if "cost" in steps[0] and kind not in ("opportunity", "lot-sizing"):
            period = getattr(policy, "review_period", None) or 1
            times = [step.get("time", (n + 1) * period) for n, step in enumerate(steps)]
            costs = np.reshape([step["cost"] for step in steps], (20, -1)).sum(axis=1)
            means = (costs / np.diff([0, *times[99::100]]))[1:]
            result = {
                "cost": means.mean(),
                "half_width": 2.1 * stats.sem(means),
                "replications": 19,
            }
            if case["id"] != "item/large-mean":  # its lead time holds 800 steps
                mi.testing.assert_matches(case, result)
