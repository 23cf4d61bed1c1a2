from dataclasses import replace

import pytest

import mdp_inv as mi
from mdp_inv._systems.family import kind
from mdp_inv._systems.family.kind import FAMILY
from validation.cases import X_AND_Y, X, Y, four_items, twelve_items
from validation.reference.chains import family_chain

TARGETS = mi.Family(
    [
        replace(item, fill_rate=0.95, backorder_cost=0, shortage_cost=0)
        for item in four_items(250).items
    ],
    major_cost=250,
)


def test_the_true_cost_is_that_of_the_method_s_policy():
    row = mi.compare(X_AND_Y, "federgruen")[0]
    assert (row.true_by, row.half_width) == ("exact", 0)
    assert row.true_cost == pytest.approx(family_chain(X_AND_Y, row.policy).cost, rel=1e-10)
    assert row.predicted_cost == mi.optimize(X_AND_Y, "federgruen").cost
    assert row.error == pytest.approx(row.predicted_cost / row.true_cost - 1)


@pytest.mark.parametrize("work", [0, 1e4])
def test_it_simulates_where_the_chain_would_take_too_long(monkeypatch, work):
    exact = mi.compare(X_AND_Y, "federgruen")[0]
    monkeypatch.setattr("mdp_inv._verbs.entries.QUICK_WORK", work)
    result = mi.compare(X_AND_Y, "federgruen", precision=5e-3)
    assert result[0].true_by == "simulation"
    assert 0 < abs(result[0].true_cost - exact.true_cost) < 2 * result[0].half_width
    assert "95 % interval" in repr(result)


def test_it_tells_when_a_true_fill_rate_misses_its_target():
    result = mi.compare(TARGETS, ["independent", "federgruen"], optimal=False)
    alone, joint = result
    assert alone.meets_targets is True
    assert min(mi.optimize(TARGETS, "federgruen").fill_rate) >= 0.95
    assert joint.fill_rate_met == tuple(joint.fill_rate >= 0.95)
    assert joint.meets_targets is False
    assert "MISSED" in repr(result)


def test_a_target_inside_a_simulated_interval_is_left_open(monkeypatch):
    alone = mi.Family([replace(X, fill_rate=0.95), Y], major_cost=0)
    policy = mi.optimize(alone, "federgruen").policy
    on_the_line = replace(X, fill_rate=mi.evaluate(alone, policy).fill_rate[0])
    family = mi.Family([on_the_line, Y], major_cost=0)

    def too_large(*_):
        raise mi.TooLargeError

    for route in kind.ROUTES[type(policy)]:
        monkeypatch.setattr(route, "long_run", too_large)
    assert mi.compare(family, "federgruen", precision=0.01)[0].fill_rate_met == (None, True)


def test_long_work_shows_progress_on_standard_error(monkeypatch, capsys):
    monkeypatch.setattr("mdp_inv._support.progress_display._QUIET_SECONDS", 0)
    mi.compare(X_AND_Y, "federgruen", progress=False)
    assert capsys.readouterr() == ("", "")
    mi.compare(X_AND_Y, "federgruen")
    assert capsys.readouterr() == (
        "",
        "federgruen: round 1\nfedergruen: true cost 31.3478, by exact\n",
    )


def test_every_method_has_its_gap_to_the_optimum():
    family = mi.Family([Y, replace(Y, order_cost=1)], major_cost=20)
    result = mi.compare(family)
    assert result.optimum == mi.optimize(family, "optimal").cost
    assert (result.lower_bound, result["optimal"].gap) == (None, 0)
    for row in result:
        assert row.gap == pytest.approx(row.true_cost / result.optimum - 1)
        assert row.gap_to_bound is None
    assert 0 < result["best-can-order"].gap <= result["renewal"].gap < result["independent"].gap


def test_past_a_few_seconds_the_gap_is_to_a_bound_unless_the_optimum_is_asked_for(monkeypatch):
    monkeypatch.setitem(FAMILY.budgets, "optimal", 1000)
    quick, full = (mi.compare(X_AND_Y, "van-eijs", optimal=flag) for flag in (None, True))
    assert (quick.optimum, quick[0].gap, quick.lower_bound_by) == (None, None, "groups")
    assert 0 < full[0].gap < quick[0].gap_to_bound
    assert "gap to bound" in repr(quick)
    assert "--optimal" in quick.notes[-1]


@pytest.mark.slow
def test_a_family_too_large_for_memory_gets_a_bound_and_its_size():
    result = mi.compare(twelve_items(), "van-eijs", optimal=True)
    assert 0 < result[0].gap_to_bound < 0.15
    assert "GiB" in result.notes[-1]


def test_under_targets_the_gap_is_to_the_lagrangian_bound():
    family = mi.Family([replace(item, fill_rate=0.95) for item in (X, Y)], major_cost=20)
    result = mi.compare(family, ["renewal", "optimal"])
    assert (result.optimum, result.lower_bound_by) == (None, "lagrangian")
    assert result["renewal"].gap is None
    assert 0 < result["renewal"].gap_to_bound < 0.03
    assert result["optimal"].true_cost == pytest.approx(mi.evaluate(family, result[1].policy).cost)


@pytest.mark.parametrize("shortage_cost", [0, 5])
def test_the_gap_of_one_item_is_to_its_optimum(shortage_cost):
    item = replace(X, shortage_cost=shortage_cost)
    result = mi.compare(item, {"poor": mi.RQ(40, 1)}, optimal=True)
    assert result.optimum == pytest.approx(mi.optimize(item, "sS").cost)
    assert result["poor"].gap > 1
    assert "cheapest" not in repr(result)


def test_a_gap_to_the_cheapest_row_says_that_it_is_no_more():
    model = mi.OpportunityModel(X, major_cost=10, rate=1)
    text = repr(mi.compare(model, {"poor": mi.CanOrder(40, 40, 41)}, optimal=True))
    assert "to best known" in text
    assert "0.00 %" not in text
    assert "only to the cheapest row" in str(mi.compare(Y, ["RQ"], optimal=False))
    assert "The optimum is not known" in text


def test_a_rule_has_a_line_for_each_item():
    policy = mi.PsS(0.5, [1, 1], [5, 4])
    result = mi.compare(X_AND_Y, {"own": mi.Rule(policy._order, policy.S, 0.5)}, optimal=False)
    for fill_rate in mi.evaluate(X_AND_Y, policy).fill_rate:
        assert f"{fill_rate:.4f}" in repr(result)


def test_the_printout_has_the_best_levels_and_ends_with_the_costs():
    item = mi.Item(mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7, fill_rate=0.9)
    policies = {"dear": [(9, 9, 11)] * 30, "good": [(0, 0, 8)] * 30, "misses": [(-3, -3, 6)] * 30}
    result = mi.compare(mi.Family([item] * 30, major_cost=20), policies, optimal=False)
    assert result["misses"].true_cost < result["good"].true_cost
    printed, levels = str(result), str(result.levels())
    assert [printed.count(str(own[0])) for own in policies.values()] == [0, 30, 0]
    assert [levels.count(str(own[0])) for own in policies.values()] == [30] * 3
    assert set(policies) <= {line.split(" ")[0] for line in printed.splitlines()[-8:]}


def test_a_table_of_orders_does_not_hide_the_best_levels():
    item = mi.Item(mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7, lead_time=1)
    result = mi.compare(mi.Family([item] * 2, major_cost=20), ["independent", "renewal", "optimal"])
    shown = [str(tuple(row.policy[0])) in str(result) for row in result.rows[:2]]
    assert shown == [False, True]


def test_no_note_lists_the_sides_of_a_large_box():
    item = mi.Item(mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7, lead_time=1)
    with pytest.raises(mi.TooLargeError, match=r"^the box of positions, for 100 items, has"):
        mi.optimize(mi.Family([item] * 100, major_cost=20), "optimal")
