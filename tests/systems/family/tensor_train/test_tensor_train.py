import json

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.results import COST_PARTS, ITEM_MEASURES
from mdp_inv._systems.family.can_order_search import best_can_order
from mdp_inv._systems.family.tensor_train import estimates, few_times, sweeps
from validation.cases import X_AND_Y, Y, four_items, random_family, random_levels, twelve_items
from validation.entries.tensor_train import FOUR, TWELVE, errors_in_estimates
from validation.reference.chains import family_chain

TRAIN = "tensor-train"


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_after(5)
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


@pytest.mark.parametrize("seed", [12, 13, 14, 56, 145, 157, 158, 236, 297, 553, 1272, 1401])
def test_the_estimates_cover_hard_cases(seed):
    assert max(errors_in_estimates(seed).values()) <= 1


def moving(rate, **costs):
    return mi.Item(mi.Poisson(rate), holding_cost=1, backorder_cost=9, **{"order_cost": 2} | costs)


def steady(law):
    costs = {"holding_cost": 1, "backorder_cost": 9, "order_cost": 2}
    return mi.Item(mi.PerPeriod(law), charge="period-end", **costs)


def test_wide_spans():
    found = mi.evaluate(mi.Family([moving(400)] * 2, major_cost=200), [(0, 100, 400)] * 2, TRAIN)
    assert abs(found.cost - 621.7227731216) <= found.error_estimate < 1e-5
    true = mi.evaluate(mi.Family([moving(400)] * 2, major_cost=200), found.policy).value((400, 200))
    assert abs(found.value((400, 200)) - true) <= found.details["value_error_estimate"] < 2


def test_rates_a_million_apart():
    family = mi.Family([moving(1e4), moving(0.01), moving(0.01)], major_cost=20)
    found = mi.evaluate(family, [(0, 2, 4), (0, 3, 20), (0, 2, 26)], TRAIN)
    assert found.cost == pytest.approx(55029.002, abs=2e-5)


def test_a_steep_discount():
    item = mi.Item(mi.PerPeriod([0.5, 0.5]), holding_cost=2, backorder_cost=50, order_cost=5)
    family, policy = mi.Family([item] * 3, major_cost=5), [(-1, 3, 4), (4, 5, 6), (-3, -1, 0)]
    true, found = (
        mi.evaluate(family, mi.Periodic(policy, 1), method, discount_rate=0.7, start=(0, 5, 2))
        for method in ("exact", TRAIN)
    )
    error = abs(found.discounted_cost - true.discounted_cost)
    assert error <= found.details["discounted_cost_error_estimate"] < 1e-6


def test_a_chain_that_mixes_slowly_is_solved_right_or_refused():
    family = mi.Family([steady([1e-6, 1 - 1e-6])] * 3, major_cost=20)
    policy = mi.Periodic([(0, 1, 8), (0, 1, 8), (0, 2, 8)], 1)
    found = mi.evaluate(family, policy, TRAIN, tolerance=1e-4)
    assert abs(found.cost - 15.16746964917) <= found.error_estimate  # by a dense elimination
    with pytest.raises(mi.ConvergenceError, match="stopped at rank"):
        mi.evaluate(family, policy, TRAIN, tolerance=1e-10)


@pytest.mark.parametrize("major_cost", [0, 20])
def test_a_chain_with_several_classes_is_refused(major_cost):
    family = mi.Family([steady([0, 1])] * 2, major_cost=major_cost)
    with pytest.raises(mi.ConvergenceError, match=r"several classes|locked in phase"):
        mi.evaluate(family, mi.Periodic([(0, 0, 8)] * 2, 1), TRAIN)


def test_the_check_finds_what_the_changes_cannot(monkeypatch):
    """With the bases frozen the cost settles at once, on a wrong number."""
    refit = sweeps.Sweeper._refit_basis
    monkeypatch.setattr(
        sweeps.Sweeper,
        "_refit_basis",
        lambda x, i, *rest: len(x.cores[i]) < 3 and refit(x, i, *rest),
    )
    monkeypatch.setattr(few_times.FewTimes, "within", lambda self, *_: self._full)
    monkeypatch.setattr(estimates, "_MOST_STAGES", 12)
    family, policy = four_items(25), FOUR
    with pytest.raises(mi.ConvergenceError, match="stopped at rank"):
        mi.evaluate(family, policy, TRAIN)
    monkeypatch.setattr(
        estimates.Estimates, "_residuals", lambda _: estimates.Residuals(0, 0, 0, 0)
    )
    unchecked = mi.evaluate(family, policy, TRAIN)
    assert abs(unchecked.cost - mi.evaluate(family, policy).cost) > 10 * unchecked.error_estimate


@pytest.mark.slow
def test_compare_on_fast_movers_agrees_with_a_long_simulation():
    rates, minor = (900, 3000, 100, 100), (100, 20, 100, 100)
    items = [moving(x, order_cost=a, lead_time=0.1) for x, a in zip(rates, minor, strict=True)]
    family = mi.Family(items, major_cost=20)
    (row,) = mi.compare(family, ["federgruen"], optimal=False).rows
    run = mi.simulate(family, row.policy, seed=1, precision=3e-4)
    assert row.true_by == TRAIN
    assert abs(row.true_cost - run.cost) <= 1.5 * run.half_width.cost


def test_twelve_items():
    found = mi.evaluate(twelve_items(), TWELVE, "tensor-train")
    assert found.cost == pytest.approx(2239.809997, rel=1e-8)
    assert found.value(np.array(TWELVE)[:, 2] - 3) == pytest.approx(20.520, abs=6e-4)
    with pytest.raises(mi.TooLargeError, match="probability"):
        _ = found.stationary


def test_a_tolerance_that_is_not_met_is_an_error(monkeypatch):
    with pytest.raises(mi.ConvergenceError, match="cannot reach"):
        mi.evaluate(four_items(25), FOUR, "tensor-train", tolerance=1e-16)
    monkeypatch.setattr(estimates, "_MOST_STAGES", 4)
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
    monkeypatch.setattr(best_can_order, "TRAIN_SEARCH_STATES", 0)
    far = mi.optimize(family, "federgruen")
    monkeypatch.setattr(best_can_order, "optimize_renewal", lambda *_, **__: far)
    found = mi.optimize(family, "best-can-order")
    assert "tensor train" in found.notes[0]
    assert found.history[0].cost > found.cost
    monkeypatch.undo()
    monkeypatch.setattr(best_can_order, "optimize_renewal", lambda *_, **__: found)
    assert mi.optimize(family, "best-can-order").policy == found.policy
