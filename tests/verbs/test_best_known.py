"""The gap of a user's policy to the best known one, where the optimum is not known."""

import json
from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.discounting import read_discounting
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.best_known import simulated_gap
from mdp_inv._verbs.reference import Reference

ITEM = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
PAIR = mi.Family([ITEM, ITEM], major_cost=20)
LOST = mi.Item(
    mi.Poisson(2),
    holding_cost=1,
    shortage_cost=9,
    lead_time=2,
    lost_sales=True,
    charge="period-end",
)
PERISHABLE = mi.Perishable(mi.Poisson(2), life=2, lead_time=1, shortage_cost=5, waste_cost=7)
DUAL = mi.DualSourcing([0.2] * 5, holding_cost=1, backorder_cost=19, lead_time=2, premium=5)
LEVELS = [(3, 8, 12)] * 2


def joint(period=None):
    def order(x):
        return (14 - x) * (x.min(axis=1, keepdims=True) <= 3)

    return mi.Rule(order, review_period=period, batch=True)


def up_to(level):
    return mi.Rule(lambda x: np.maximum(level - x.sum(axis=1), 0), review_period=1, batch=True)


PAIRS = {  # a system, two policies and a discount rate
    "family": (PAIR, joint(), LEVELS, None),
    "beside reviews": (PAIR, joint(), mi.PsS(1.5, [9, 9], [13, 13]), None),
    "discounted family": (PAIR, joint(0.5), mi.Periodic(LEVELS, 0.5), 1),
    "lost sales": (LOST, up_to(10), mi.CappedBaseStock(8, 3, 1), None),
    "perishable": (PERISHABLE, up_to(5), mi.BaseStock(4), None),
    "discounted perishable": (PERISHABLE, up_to(5), mi.BaseStock(4), 0.5),
    "dual sourcing": (DUAL, mi.DualIndex(4, 10), mi.DualIndex(3, 9), None),
}


def errors(case, seeds):
    """Of the simulated gap, in half-widths."""
    system, *policies, rate = PAIRS[case]
    policies = [kind_of(system).checked(system, x) for x in policies]
    results = [mi.evaluate(system, x, discount_rate=rate) for x in policies]
    own, rival = (x.discounted_cost if rate else x.cost for x in results)
    discounting = read_discounting(system, rate, None)
    gaps = (simulated_gap(system, policies, discounting, seed, 0.03) for seed in seeds)
    return np.array([abs(x.share - (own / rival - 1)) / x.half_width for x in gaps])


@pytest.mark.parametrize("case", ["family", "lost sales", "discounted perishable"])
def test_a_simulated_gap_is_the_exact_one(case):
    assert errors(case, [0]) < 2


@pytest.mark.slow
@pytest.mark.parametrize("case", PAIRS)
def test_the_interval_covers_the_exact_gap(case):
    print(case, (covered := (errors(case, range(60)) <= 1).sum()))
    assert covered >= 52


@pytest.mark.parametrize("rate", [None, 2])
def test_one_policy_in_two_forms_meets_the_same_demands(rate):
    policies = [kind_of(PAIR).checked(PAIR, x) for x in (joint(), [(3, 13, 14)] * 2)]
    gap = simulated_gap(PAIR, policies, read_discounting(PAIR, rate, None), 0, 0.03)
    assert gap == pytest.approx((0, 0), abs=1e-9) if rate else abs(gap.share) < 2 * gap.half_width
    policies = [up_to(8)._on(LOST), mi.SS(7, 8, 1)]
    assert simulated_gap(LOST, policies, read_discounting(LOST, rate, None), 0, 0.03).share == 0


def test_a_lone_policy_gets_a_rival_that_shows_everywhere(tmp_path):
    result = mi.compare(PAIR, {"mine": LEVELS}, optimal=False)
    (row,), best = result, mi.evaluate(PAIR, mi.optimize(PAIR, "renewal").policy)
    assert (result.best_known_by, result.best_known_policy) == ("renewal", best.policy)
    assert row.gap_to_best_known == pytest.approx(row.true_cost / best.cost - 1)
    assert row.gap_to_best_known_half_width == 0
    assert "best known policy is that of renewal" in str(result)
    assert result.to_frame()["gap_to_best_known"][0] == row.gap_to_best_known
    assert json.loads(json.dumps(result.to_dict()))["best_known"] == result.best_known
    mi.save(result, tmp_path / "gap.tex")
    assert f"${100 * row.gap_to_best_known:.2f}$" in (tmp_path / "gap.tex").read_text()
    (swept,) = mi.sweep(PAIR, {"major_cost": [20]}, {"mine": LEVELS}, optimal=False, workers=1)
    assert (swept["gap_to_best_known"], swept["best_known_by"]) == (
        row.gap_to_best_known,
        "renewal",
    )


def test_there_is_no_rival_beside_the_optimum_or_for_our_own_methods():
    assert mi.compare(PAIR, {"mine": LEVELS}).best_known is None
    assert mi.compare(PAIR, ["QS"], optimal=False)[0].gap_to_best_known is None


def test_a_rival_must_meet_the_targets():
    family = mi.Family([replace(ITEM, backorder_cost=0, fill_rate=0.95)] * 2, major_cost=20)
    result = mi.compare(family, {"mine": LEVELS}, optimal=False)
    assert (mi.evaluate(family, result.best_known_policy).fill_rate >= 0.95).all()


@pytest.mark.slow
def test_a_rival_that_is_out_of_reach_is_tuned_by_simulation(monkeypatch):
    def refuse(*_, **__):
        raise TooLargeError("too large")

    best = mi.optimize(LOST, "capped-base-stock", review_period=1)
    monkeypatch.setattr("mdp_inv._verbs.best_known.run_method", refuse)
    result = mi.compare(LOST, {"mine": up_to(10)}, optimal=False)
    assert result.best_known_by == "capped-base-stock, tuned by simulation"
    assert result.best_known == pytest.approx(best.cost, rel=0.01)


@pytest.mark.slow
def test_many_items_go_to_the_simulator_with_no_try_at_a_chain(monkeypatch):
    monkeypatch.setattr("mdp_inv._systems.family.common.planner.evaluate_any", None)
    monkeypatch.setattr("mdp_inv._verbs.contest.by_bound", lambda _: Reference(None, 1.0, "shares"))
    family = mi.Family([ITEM] * 9, major_cost=20)
    (row,) = mi.compare(family, [joint()], optimal=False, precision=0.02)
    assert row.true_by == "simulation"
    assert 0 < row.gap_to_best_known_half_width < row.gap_to_best_known
