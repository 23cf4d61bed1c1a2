import json
from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X, Y
from validation.entries.two_echelon import one_for_one, with_lead_times, zero_lead
from validation.reference.echelons import echelon_chain, plain_simulation

TWO_PRODUCTS = mi.TwoEchelon(
    mi.Family([replace(Y, demand=mi.Poisson(rate)) for rate in (1, 2, 3, 1.5)], major_cost=6),
    mi.Warehouse(holding_cost=[0.3, 0.8], order_cost=[4, 1], major_cost=20),
    products=[0, 1, 0, 1],
    sites=[0, 0, 1, 1],
    visit_cost=[1, 3],
)
STOCKS = {"joint": 2, "each-product": 2, "each-retailer": 4}


@pytest.mark.parametrize("coordination", STOCKS)
def test_each_coordination_agrees_with_a_dense_solve(coordination):
    stock = (-1, 1, 3) if STOCKS[coordination] == 2 else (-1, 0, 1)
    levels = [(0, 1, 2), (0, 1, 3), (1, 2, 3), (0, 0, 2)]
    policy = mi.Echelons([stock] * STOCKS[coordination], levels, coordination)
    run = mi.simulate(TWO_PRODUCTS, policy, seed=0, precision=1e-3)
    assert abs(run.cost - echelon_chain(TWO_PRODUCTS, policy).cost) < 2 * run.half_width.cost


QUEUED = mi.TwoEchelon(mi.Family([Y, Y], major_cost=1), mi.Warehouse(holding_cost=1, lead_time=2))
UNEQUAL = mi.Echelons((2, 8), [(2, 2, 3), (0, 0, 7)])
LATE = replace(TWO_PRODUCTS, warehouse=replace(TWO_PRODUCTS.warehouse, lead_time=[0.5, 1.5]))
QUEUES = {
    "in turn": (QUEUED, UNEQUAL),
    "passing": (replace(QUEUED, passing=True), UNEQUAL),
    "priority": (replace(QUEUED, high_priority=[1]), one_for_one(3, 4, 4)),
    "two products": (LATE, mi.Echelons([(2, 6, 12)] * 2, [(1, 3, 6)] * 4)),
}


@pytest.mark.parametrize("name", QUEUES)
def test_each_queue_rule_agrees_with_a_plain_event_list(name):
    plain = np.array([plain_simulation(*QUEUES[name], 250, seed)[:-1] for seed in range(8)])
    run = mi.simulate(*QUEUES[name], seed=0, precision=3e-3)
    ours = [*run.on_hand, run.details["warehouse_on_hand"]]
    assert (np.abs(plain.mean(axis=0) - ours) < 5 * plain.std(axis=0) / np.sqrt(7)).all()


def test_passing_helps_the_small_orders():
    in_turn, passing = (
        mi.simulate(*QUEUES[name], seed=0, precision=0.01) for name in ("in turn", "passing")
    )
    assert passing.backorders[0] < 0.8 * in_turn.backorders[0]


def test_a_seed_gives_the_same_result_at_any_thread_count(monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(mi.simulate(*QUEUES["two products"], seed=4, precision=2e-3).to_dict())
    assert results[0] == results[1]


def test_the_simulated_search_comes_close_to_the_exact_one():
    system = mi.TwoEchelon(
        mi.Family([X, Y], major_cost=9), mi.Warehouse(holding_cost=0.2, major_cost=40)
    )
    found = mi.optimize(system, "SIM/S/NZ", cycles=100)
    true = mi.evaluate(system, found.policy).cost
    assert abs(found.cost - true) < 3 * found.details["cost_half_width"]
    assert true < 1.02 * mi.optimize(system, "best").cost
    assert not found.exact


def test_under_targets_the_simulated_search_meets_them_and_beats_mmnz():
    found, rough = mi.compare(with_lead_times(2), ["SIM/S/NZ", "MMNZ"])
    assert found.meets_targets is not False
    assert found.true_cost <= rough.true_cost or rough.meets_targets is False
    predicted = mi.evaluate(with_lead_times(2), rough.policy, "MMNZ")
    assert predicted.cost == rough.predicted_cost == pytest.approx(rough.true_cost, rel=0.1)


def test_the_search_over_products_returns_the_cheapest_coordination():
    system = replace(LATE, retailers=mi.Family([Y] * 4, major_cost=6), visit_cost=1)
    found = mi.optimize(system, "SIM/M/NZ", cycles=10)
    costs = {name: found.details[f"{name.replace('-', '_')}_cost"] for name in STOCKS}
    assert found.cost == costs[found.policy.coordination] == min(costs.values())
    assert found.cost < mi.simulate(system, QUEUES["two products"][1], seed=0, precision=0.01).cost


def test_compare_gives_the_true_gaps_of_the_heuristics():
    rows = mi.compare(zero_lead(3))
    assert [row.method for row in rows] == ["DJ", "EOQ-Z", "best"]
    assert all(row.true_by == "exact" and row.gap is None for row in rows)
    assert rows["DJ"].gap_to_cheapest == rows["DJ"].true_cost / rows["best"].true_cost - 1 > 0
    assert "gap to cheapest" in repr(rows)


@pytest.mark.parametrize("suffix", [".json", ".toml"])
def test_systems_and_policies_are_stored(tmp_path, suffix):
    system, policy = replace(LATE, passing=True, high_priority=[2]), QUEUES["two products"][1]
    mi.save(system, tmp_path / f"system{suffix}")
    mi.save(policy, tmp_path / f"policy{suffix}")
    assert mi.read_system(tmp_path / f"system{suffix}") == system
    assert mi.read_policy(tmp_path / f"policy{suffix}") == policy


def test_the_commands_take_a_warehouse(run, tmp_path):
    file, saved = "examples/warehouse.toml", tmp_path / "best.json"
    assert run("optimize", file, "-o", saved)[0] == 0
    best = json.loads(saved.read_text())["cost"]
    assert json.loads(run("evaluate", file, "-p", saved, "--json")[1])["cost"] == best
    typed = "warehouse=-1,45 retailers=[0,9,12],[0,9,12]"
    simulated = json.loads(run("simulate", file, "-p", typed, "--json", "--seed", 0)[1])
    assert simulated["cost"] == pytest.approx(359.58784, rel=3e-3)
    assert run("compare", file, "-o", tmp_path / "rows.csv")[0] == 0
    assert run("evaluate", file, "-p", "DJ", "-o", tmp_path / "dj.tex")[0] == 0


def test_batches_at_two_echelons_are_exact_at_the_warehouse_and_low_in_all():
    shop = mi.Item(mi.Poisson(4), holding_cost=2, backorder_cost=20, order_cost=5, lead_time=1)
    system = mi.TwoEchelon(
        mi.Family([shop] * 4, major_cost=0),
        mi.Warehouse(holding_cost=1, order_cost=40, lead_time=2),
    )
    best = mi.optimize(system, "batches")
    run = mi.simulate(system, best.policy, seed=1, precision=3e-3)
    assert not best.exact
    assert best.cost < run.cost
    for name, figure in best.details.items():
        assert abs(run.details[name] - figure) < 2 * run.details[f"{name}_half_width"]
    assert best.order_rate == pytest.approx(run.order_rate, rel=0.01)
