"""Lost sales, normal demand and stages in files, commands, sweeps, oracles and plots."""

import json

import jsonschema
import pytest

import mdp_inv as mi
from mdp_inv._workbench.files.records import policy_from_record, system_from_record

COSTS = {"holding_cost": 1, "lead_time": 2}
CASES = {
    "lost": (
        mi.Item(mi.Poisson(2), **COSTS, shortage_cost=9, lost_sales=True),
        "myopic",
        {"review_period": 1},
    ),
    "capped": (
        mi.Item(mi.Poisson(2), **COSTS, shortage_cost=9, lost_sales=True),
        "capped-base-stock",
        {"review_period": 1},
    ),
    "normal": (mi.Item(mi.Normal(20, 9), **COSTS, backorder_cost=9, order_cost=5), "RQ", {}),
    "serial": (
        mi.Serial(mi.Normal(9, 4), holding_costs=[2, 1], lead_times=[1, 2], backorder_cost=9),
        "clark-scarf",
        {},
    ),
    "depot": (
        mi.OneWarehouse(
            [mi.Poisson(2)] * 2,
            holding_costs=2,
            backorder_costs=9,
            lead_times=1,
            warehouse_holding_cost=1,
            warehouse_lead_time=1,
        ),
        "clark-scarf",
        {},
    ),
}


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("name", CASES)
def test_files_and_commands(run, tmp_path, name, suffix):
    system, method, options = CASES[name]
    best, path = mi.optimize(system, method, **options), tmp_path / f"system{suffix}"
    mi.save(system, path)
    assert mi.read_system(path) == system
    saved = tmp_path / "result.json"
    flags = ["--review-period", 1] if options else []
    found = json.loads(run("optimize", path, "--method", method, *flags, "--json", "-o", saved)[1])
    assert found["cost"] == pytest.approx(best.cost)
    assert run("simulate", path, "-p", saved, "--precision", 0.05)[0] == 0
    assert method in run("compare", path, *flags, "--precision", 0.02)[1]


@pytest.mark.parametrize("name", CASES)
def test_comparisons_and_sweeps(name):
    system, method, options = CASES[name]
    table = mi.compare(system, **options, precision=0.02)
    assert table[method].true_cost == pytest.approx(
        mi.optimize(system, method, **options).cost, rel=0.05
    )
    assert (
        len(mi.sweep({"one": system}, methods=[method], workers=1, precision=0.02, **options)) == 1
    )


def test_an_oracle_for_lost_sales_agrees_with_the_kernel():
    item = mi.Item(
        mi.PerPeriod([0.25, 0.5, 0.25]),
        **COSTS,
        shortage_cost=9,
        lost_sales=True,
        charge="period-end",
    )
    policy = mi.CappedBaseStock(4, 2, 1)
    assert float(mi.oracle(item, policy)["cases"][0]["cost"]) == pytest.approx(
        mi.evaluate(item, policy).cost
    )


def test_the_suite_of_oracles_for_lost_sales(run):
    suite = mi.oracle(kinds=["lost-sales"], digits=20)
    jsonschema.validate(suite, json.loads(run("oracle", "schema")[1]))
    results = {}
    for case in suite["cases"]:
        item, method = system_from_record(case["model"]), case["id"].partition("/")[2]
        results[case["id"]] = (
            mi.optimize(item, method, review_period=1)
            if "orders" in case["policy"]
            else mi.evaluate(item, policy_from_record(case["policy"]))
        )
    assert mi.testing.check(suite, results).passed
