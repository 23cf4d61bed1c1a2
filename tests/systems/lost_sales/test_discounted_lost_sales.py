"""Discounting and `to_mdp` under lost sales, against a decision process written state by state."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import mdp_inv as mi

LAW, RATE, TOP = {0: 0.2, 1: 0.3, 2: 0.3, 4: 0.2}, 0.1, 16
ITEM = mi.Item(
    mi.PerPeriod(LAW),
    holding_cost=0.5,
    shortage_cost=14,
    order_cost=2,
    unit_cost=3,
    lead_time=4,
    charge="period-end",
    lost_sales=True,
)
OPTIONS = {"review_period": 2, "discount_rate": RATE}


def plain_totals(choices, batch=None):
    """Value iteration on the states with a position of at most TOP."""
    states = [x for x in product(range(TOP + 1), repeat=2) if sum(x) <= TOP]
    rows = [(*x, q) for x in states for q in choices(x) if sum(x) + q <= TOP]
    (stock, due, units), values = np.transpose(rows), np.zeros((TOP + 1, TOP + 1))
    paid = 2 * (units // batch if batch else units > 0) + 3 * units
    for _ in range(170):
        totals = paid
        for demand, chance in LAW.items():
            left = np.maximum(stock - demand, 0)
            later = math.exp(-2 * RATE) * values[left + due, units]
            totals = totals + chance * (left + 14 * (demand - stock + left) + later)
        values = np.full_like(values, np.inf)
        np.minimum.at(values, (stock, due), totals)
    return values


@pytest.mark.parametrize("start", [0, 13])
def test_the_discounted_optimum(start):
    best, totals = (
        mi.optimize(ITEM, "optimal", **OPTIONS, start=start),
        plain_totals(lambda _: range(9)),
    )
    lower, upper = best.details["bounds"]
    assert lower <= totals[start, 0] <= upper < lower + 1e-7
    assert best.discounted_cost == pytest.approx(totals[start, 0], 1e-9)
    for state in [(2, 3), (1, 14), (16, 0)]:
        assert best.value(state) == pytest.approx(totals[state], 1e-9)
    again = mi.evaluate(ITEM, best.policy, discount_rate=RATE, start=start)
    assert again.discounted_cost == pytest.approx(totals[start, 0], 1e-9)
    assert abs(again.cost - best.cost) <= again.error_bound + best.error_bound < 1e-8
    assert best.cost > mi.optimize(ITEM, "optimal", review_period=2).cost + 1e-3


@pytest.mark.parametrize(
    ("policy", "order"),
    [
        (mi.RQ(6, 1, 2), lambda x: max(7 - sum(x), 0)),
        (mi.CappedBaseStock(7, 2, 2), lambda x: min(max(7 - sum(x), 0), 2)),
        (mi.Rule(lambda x: 3 * (x[0] + x[1] < 4), (0, 0), 2), lambda x: 3 * (sum(x) < 4)),
    ],
)
def test_a_given_policy(policy, order):
    totals = plain_totals(lambda x: [order(x)], getattr(policy, "Q", None))
    result = mi.evaluate(ITEM, policy, discount_rate=RATE, start=9)
    assert result.discounted_cost == pytest.approx(totals[9, 0], 1e-11)
    assert result.value((3, 11)) == pytest.approx(totals[3, 11], 1e-11)
    assert result.relative_values == pytest.approx(totals[tuple(result.states.T)], 1e-11)
    run = mi.simulate(ITEM, policy, discount_rate=RATE, start=9, seed=2, precision=0.005)
    assert abs(run.discounted_cost - totals[9, 0]) < 2 * run.half_width.discounted_cost


def test_the_searches_make_the_discounted_cost_least():
    table = mi.compare(ITEM, **OPTIONS, progress=False)
    assert list(table.left_out) == ["RQ"]
    assert table["optimal"].gap == 0 < min(row.gap for row in table if row.method != "optimal")
    levels = [mi.SS(S - 1, S, 2) for S in range(1, 12)]
    capped = [mi.CappedBaseStock(S, cap, 2) for S in range(3, 10) for cap in range(1, 5)]
    for method, policies in (("base-stock", levels), ("capped-base-stock", capped)):
        least = min(mi.evaluate(ITEM, x, discount_rate=RATE).discounted_cost for x in policies)
        assert table[method].true_cost == pytest.approx(least, 1e-11)


@pytest.mark.parametrize("method", ["optimal", "base-stock"])
def test_a_steep_discount_makes_never_ordering_best(method):
    with pytest.raises(mi.InputError, match="never ordering is best"):
        mi.optimize(ITEM, method, review_period=2, discount_rate=1)


def test_what_takes_no_discount():
    with pytest.raises(mi.InputError, match="no discount_rate"):
        mi.optimize(replace(ITEM, fill_rate=0.9), "base-stock", **OPTIONS)
    item = replace(ITEM, demand=mi.Poisson(1), charge="continuous", lead_time=3)
    with pytest.raises(mi.InputError, match="whole number of review periods"):
        mi.simulate(item, mi.SS(3, 6, 2), discount_rate=RATE)
    with pytest.raises(mi.InputError, match="needs a review_period"):
        mi.evaluate(item, mi.SS(5, 6), discount_rate=RATE)


@pytest.mark.parametrize("lead_time", [0, 4])
def test_the_decision_process_counts_time_as_the_item_does(lead_time):
    item = replace(ITEM, lead_time=lead_time)
    best = mi.optimize(item, "optimal", review_period=2)
    for mdp in (item.to_mdp(2), item.to_mdp(2, highest=14)):
        assert mi.solve(mdp).gain == pytest.approx(best.cost, 1e-9)
    total = mi.optimize(item, "optimal", **OPTIONS).discounted_cost
    assert mi.solve(item.to_mdp(2), math.exp(-RATE)).values[0] == pytest.approx(total, 1e-9)
