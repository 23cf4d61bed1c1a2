import json

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.results import COST_PARTS, ITEM_MEASURES
from mdp_inv._systems.family.analysis.methods import best_can_order
from mdp_inv._systems.family.analysis.train import method
from validation.cases import X_AND_Y, Y, four_items, random_family, random_levels, twelve_items
from validation.entries.tensor_train import FOUR, TWELVE, case_of
from validation.reference.chains import family_chain


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    family = random_family(random, 1 + seed % 4)
    policy = [random_levels(random, 5) for _ in family.items]
    found = mi.evaluate(family, policy, "tensor-train", tolerance=1e-10)
    dense = family_chain(family, policy, above=1)
    assert found.cost == pytest.approx(dense.cost, rel=1e-10)
    for state in list(dense.values)[:: len(dense.values) // 7 + 1]:
        assert found.value(state) == pytest.approx(dense.values[state], abs=1e-4)
        assert found.probability(state) == pytest.approx(dense.stationary.get(state, 0), abs=1e-7)


def test_it_gives_every_measure_and_law():
    found = mi.evaluate(four_items(25), FOUR, "tensor-train", tolerance=1e-10)
    exact = mi.evaluate(four_items(25), FOUR)
    assert (found.exact, found.error_bound) == (False, np.inf)
    assert abs(found.cost - exact.cost) <= found.error_estimate <= 1e-10 * found.cost
    assert sum(getattr(found, part) for part in COST_PARTS) == pytest.approx(found.cost, rel=1e-14)
    for name in (*COST_PARTS, "order_rate", *ITEM_MEASURES):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=1e-5)
    for name in ("position", "stock_level", "order_size"):
        for ours, theirs in zip(getattr(found, name), getattr(exact, name), strict=True):
            assert ours.probabilities == pytest.approx(theirs.probabilities, abs=1e-6)
    assert found.stationary == pytest.approx(exact.stationary)


@pytest.mark.parametrize("seed", [1053, 1069, 1132, 1215, 1314, 1444, 1495])
def test_the_estimate_covers_cases_whose_error_stalls(seed):
    family, policy = case_of(seed)
    found = mi.evaluate(family, policy, "tensor-train")
    assert abs(found.cost - mi.evaluate(family, policy, "joint").cost) <= found.error_estimate


def test_twelve_items():
    found = mi.evaluate(twelve_items(), TWELVE, "tensor-train")
    assert found.cost == pytest.approx(2239.809997, rel=1e-8)
    assert found.value(np.array(TWELVE)[:, 2] - 3) == pytest.approx(20.520, abs=6e-4)
    with pytest.raises(mi.TooLargeError, match="probability"):
        _ = found.stationary


def test_a_tolerance_that_is_not_met_is_an_error(monkeypatch):
    with pytest.raises(mi.ConvergenceError, match="cannot reach"):
        mi.evaluate(four_items(25), FOUR, "tensor-train", tolerance=1e-16)
    monkeypatch.setattr(method, "_MOST_STAGES", 4)
    with pytest.raises(mi.ConvergenceError, match="stopped at rank"):
        mi.evaluate(four_items(25), FOUR, "tensor-train", tolerance=1e-11)


@pytest.mark.parametrize("tolerance", [0, -1, 2, float("nan"), "fine"])
def test_a_bad_tolerance_is_named(tolerance):
    with pytest.raises(mi.InputError, match="tolerance"):
        mi.evaluate(four_items(25), FOUR, "tensor-train", tolerance=tolerance)


def test_it_refuses_other_policies_and_huge_levels():
    with pytest.raises(mi.InputError, match="can-order"):
        mi.evaluate(X_AND_Y, mi.QS(5, [9, 4]), "tensor-train")
    with pytest.raises(mi.TooLargeError):
        mi.evaluate(mi.Family([Y] * 3, major_cost=9), [(0, 5, 10**9)] * 3, "tensor-train")


@pytest.mark.slow
def test_sweeps_oracles_and_the_command_use_it_and_say_so(run):
    (row,) = mi.sweep({"x": twelve_items()}, methods={"best": TWELVE}, workers=1)
    assert (row["true_by"], row["gap_to_bound"] < 0.037) == ("tensor-train", True)
    suite = mi.oracle(twelve_items(), TWELVE)
    assert "tensor train" in suite["cases"][0]["obtained_by"]["cost"]
    verdicts = [mi.testing.check(suite, {"given": {"cost": x}}) for x in (2239.81, 2239.82)]
    assert [verdict.passed for verdict in verdicts] == [True, False]
    words = (
        "evaluate bed:four-items/A=25 -p renewal -m tensor-train --option tolerance=1e-10 --json"
    )
    assert 0 < json.loads(run(*words.split())[1])["error_estimate"] < 4e-8


@pytest.mark.slow
def test_the_search_by_train_ends_where_the_exact_one_finds_nothing_better(monkeypatch):
    family = random_family(np.random.default_rng(3), 4)
    monkeypatch.setattr(best_can_order, "_MOST_STATES", 0)
    far = mi.optimize(family, "federgruen")
    monkeypatch.setattr(best_can_order, "optimize_renewal", lambda *_, **__: far)
    found = mi.optimize(family, "best-can-order")
    assert "tensor train" in found.notes[0]
    assert found.history[0].cost > found.cost
    monkeypatch.undo()
    monkeypatch.setattr(best_can_order, "optimize_renewal", lambda *_, **__: found)
    assert mi.optimize(family, "best-can-order").policy == found.policy
