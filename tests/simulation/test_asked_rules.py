"""Rules in the simulator of items and families: plain, batched, and charged by position."""

from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._simulation.run import run
from mdp_inv._verbs.best_known import quick_runs

ITEM = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
LUMPY = replace(ITEM, demand=mi.CompoundPoisson(2, [0, 0.6, 0.4]), shortage_cost=3, unit_cost=1)
WEEKLY = replace(ITEM, demand=mi.PerPeriod([0.2, 0.3, 0.5]), shortage_cost=2, charge="period-end")
PAIR = mi.Family([ITEM, LUMPY], major_cost=20)
LEADS = {0.5: 0.5, 2: 0.5}
CASES = {
    "continuous": (PAIR, None),
    "periodic": (PAIR, 0.5),
    "per period": (mi.Family([WEEKLY, replace(WEEKLY, charge="continuous")], major_cost=20), 1),
    "random lead": (mi.Family([replace(ITEM, lead_time=LEADS), LUMPY], major_cost=20), None),
}
LOWS, JOINS, TOPS = np.array([[2, 1], [9, 8], [18, 16]])


def can_order(states):
    return (TOPS - states) * (states <= JOINS) * (states <= LOWS).any(axis=-1, keepdims=True)


def batched(period=None, order=can_order):
    return mi.Rule(order, TOPS, period, batch=True)


def exact(family, period, **options):
    levels = np.transpose([LOWS, JOINS, TOPS]).tolist()
    return mi.evaluate(family, mi.Periodic(levels, period) if period else levels, **options)


def charged(family, rule, seed, precision):
    return run(quick_runs(family, [rule], seed, None)[0], rule, seed, precision)


@pytest.mark.parametrize("case", CASES)
def test_a_batched_rule_has_the_exact_measures_by_stock_and_by_position(case):
    family, period = CASES[case]
    truth, rule = exact(family, period), batched(period)
    for found in mi.simulate(family, rule, seed=1, precision=0.01), charged(family, rule, 1, 0.01):
        assert abs(found.cost - truth.cost) < 2 * found.half_width.cost
        assert (abs(found.fill_rate - truth.fill_rate) < 2 * found.half_width.fill_rate).all()


@pytest.mark.parametrize("period", [pytest.param(None, marks=pytest.mark.slow), 0.5])
def test_a_batched_rule_has_the_exact_discounted_cost(period):
    given = {"discount_rate": 1, "start": (0, 5)}
    found = mi.simulate(PAIR, batched(period), seed=2, precision=0.02, **given)
    error = found.discounted_cost - exact(PAIR, period, **given).discounted_cost
    assert abs(error) < 2 * found.half_width.discounted_cost


@pytest.mark.slow
def test_orders_that_overtake_follow_a_batched_rule():
    item = replace(ITEM, lead_time=mi.RandomLeadTime(LEADS, overtaking=True))
    found = mi.simulate(item, mi.Rule(lambda x: 7 - x, batch=True), seed=0, precision=0.02)
    assert abs(found.cost - mi.evaluate(item, mi.SS(6, 7)).cost) < 2 * found.half_width.cost


@pytest.mark.slow
def test_calls_are_large_and_states_asked_ahead_leave_no_trace():
    sizes, item = [], replace(ITEM, demand=mi.Poisson(40))

    def order(x):
        sizes.append(len(x))
        return (x <= 40) * (250 - x)

    def from_a_table(x):  # it has no row below its reorder point
        return np.append(np.zeros(210, int), 210)[250 - x]

    rules = [mi.Rule(x, 250, batch=True) for x in (order, from_a_table)]
    rules.append(mi.Rule(lambda x: 210 * (x <= 40), 250))
    ahead, careful, plain = (mi.simulate(item, x, seed=3, precision=0.05) for x in rules)
    assert max(sizes) > 2000
    assert ahead.cost == plain.cost
    assert abs(careful.cost - mi.evaluate(item, mi.SS(40, 250)).cost) < 2 * careful.half_width.cost


@pytest.mark.parametrize("rule", [batched(), mi.Rule(lambda x: can_order(np.array(x)), TOPS)])
def test_a_seed_gives_one_result_at_any_number_of_threads(rule, monkeypatch):
    costs = set()
    for threads in (1, 2):
        monkeypatch.setattr("mdp_inv._simulation.replications.thread_count", lambda x=threads: x)
        costs.add(mi.simulate(PAIR, rule, seed=4, precision=0.01).cost)
    assert len(costs) == 1


def test_a_rough_precision_asks_a_rule_little():
    family, asked = mi.Family([ITEM] * 8, major_cost=20), []
    rule = mi.Rule(lambda x: asked.append(x) or [(12 - y) * (min(x) < 4) for y in x])
    mi.simulate(family, rule, seed=0, precision=0.1)
    assert len(asked) < 60_000  # a fine run's warm-up and pilot ask more


@pytest.mark.slow
@pytest.mark.parametrize(("units", "way"), [(5, "more"), (3, "less")])
def test_a_batched_rule_that_drifts_is_refused(units, way):
    with pytest.raises(mi.TooLargeError, match=f"orders {way} than is demanded"):
        mi.simulate(ITEM, mi.Rule(lambda x: 0 * x + units, review_period=1, batch=True))


def test_progress_is_shown_unless_it_is_turned_off(monkeypatch, capsys):
    monkeypatch.setattr("mdp_inv._support.progress_display._QUIET_SECONDS", 0)
    mi.simulate(PAIR, batched(), precision=0.1, progress=False)
    assert not capsys.readouterr().err
    mi.simulate(PAIR, batched(), precision=0.1)
    assert "trying the rule" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("by_position", [False, True])
def test_the_intervals_of_rough_runs_cover_the_cost(case, by_position):
    family, period = CASES[case]
    cost, rule, covered = exact(family, period).cost, batched(period), 0
    for seed in range(100):
        if by_position:
            found = charged(family, rule, seed, 0.05)
        else:
            found = mi.simulate(family, rule, seed=seed, precision=0.05)
        covered += abs(found.cost - cost) <= found.half_width.cost
    print(case, by_position, covered)
    assert covered >= 88
