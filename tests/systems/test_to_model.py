"""Each system's `to_model` against the system's own exact analysis."""

import math
from dataclasses import replace

import pytest

import mdp_inv as mi
from tests.systems.serial.rules import echelon_rule

COSTS = {"holding_cost": 1, "order_cost": 4, "unit_cost": 2}
PARTS = ("ordering_cost", "holding_cost", "backorder_cost", "shortage_cost", "purchase_cost")
LUMPY = mi.PerPeriod({0: 0.3, 1: 0.4, 4: 0.3})
WAITING = {
    "accruing": (mi.Item(mi.Poisson(3), **COSTS, backorder_cost=9, lead_time=1.3), 0.5),
    "lumpy": (mi.Item(LUMPY, **COSTS, backorder_cost=7, lead_time=4, charge="period-end"), 2),
    "shortages": (mi.Item(mi.Poisson(2), **COSTS, backorder_cost=1, shortage_cost=6), 1),
    "dear": (mi.Item(LUMPY, holding_cost=1, backorder_cost=15, unit_cost=100, lead_time=1), 1),
}
LOST = {
    "at once": (mi.Item(LUMPY, **COSTS, shortage_cost=12, lost_sales=True), 1),
    "accruing": (
        mi.Item(mi.Poisson(3), **COSTS, shortage_cost=9, lead_time=0.5, lost_sales=True),
        0.5,
    ),
    "pipeline": (
        mi.Item(
            LUMPY, **COSTS, shortage_cost=30, lead_time=6, charge="period-end", lost_sales=True
        ),
        2,
    ),
}


def assert_same(model, own, period):
    assert model.exact
    assert max(model.details["outside"], model.details["at_last_choice"]) < 1e-9
    for name in ("cost", *PARTS, "order_rate"):
        assert getattr(model, name) == pytest.approx(period * getattr(own, name), 1e-8, 1e-10), name


def assert_same_totals(system, model, policy, rule, method, period, start):
    rate = 0.06
    own = mi.evaluate(system, policy, discount_rate=rate, start=start[0])
    found = mi.evaluate(model, rule, discount_rate=rate * period, start=start[1])
    assert found.discounted_cost == pytest.approx(own.discounted_cost, 1e-9)
    own = mi.optimize(system, method, review_period=period, discount_rate=rate)
    found = mi.optimize(model, discount_rate=rate * period)
    assert found.exact
    assert found.discounted_cost == pytest.approx(own.discounted_cost, 1e-8)


@pytest.mark.parametrize("name", WAITING)
def test_an_item_whose_demand_waits(name):
    item, period = WAITING[name]
    model, best = item.to_model(period), mi.optimize(item, "sS", review_period=period)
    assert_same(mi.optimize(model), best, period)
    s, S = best.policy.s - 1, best.policy.S + 2
    policy, rule = mi.SS(s, S, period), mi.Rule(lambda x: S - x if x <= s else 0, start=0)
    assert_same(mi.evaluate(model, rule), mi.evaluate(item, policy), period)
    assert_same_totals(item, model, policy, rule, "sS", period, (3, 3))


@pytest.mark.parametrize("name", LOST)
def test_an_item_with_lost_sales(name):
    item, period = LOST[name]
    model, best = item.to_model(period), mi.optimize(item, "optimal", review_period=period)
    assert_same(found := mi.optimize(model), best, period)
    home = (0,) * len(model.box)
    assert found.value((2, *home[1:])) == pytest.approx(best.value((2, *home[1:])), 1e-7)
    policy, rule = mi.SS(3, 7, period), mi.Rule(lambda x: 7 - sum(x) if sum(x) <= 3 else 0, home)
    assert_same(mi.evaluate(model, rule), mi.evaluate(item, policy), period)
    assert_same_totals(item, model, policy, rule, "optimal", period, (5, (5, *home[1:])))


def can_order(levels):
    def order(state):
        pairs = list(zip(state, levels, strict=True))
        if any(x <= s for x, (s, _, _) in pairs):
            return tuple(S - x if x <= c else 0 for x, (_, c, S) in pairs)
        return None

    return mi.Rule(order, start=tuple(S for *_, S in levels))


@pytest.mark.parametrize(("count", "major_cost"), [(1, 9), (2, 0), (2, 12), (3, 5)])
def test_a_family(count, major_cost):
    items = [
        mi.Item(LUMPY, **COSTS, backorder_cost=9, lead_time=2, charge="period-end"),
        mi.Item(mi.Poisson(0.4), **COSTS, backorder_cost=5, shortage_cost=2, lead_time=0.7),
        mi.Item(mi.PerPeriod([0.5, 0.5]), holding_cost=2, backorder_cost=8),
    ]
    family = mi.Family(items[:count], major_cost=major_cost)
    model, levels = family.to_model(2), [(1, 3, 6), (-1, 1, 3), (-1, 0, 1)][:count]
    assert_same(mi.optimize(model), mi.optimize(family, "optimal", review_period=2), 2)
    policy, rule = mi.Periodic(levels, 2), can_order(levels)
    assert_same(mi.evaluate(model, rule), mi.evaluate(family, policy), 2)
    assert_same_totals(family, model, policy, rule, "optimal", 2, (1, 1))


@pytest.mark.slow
def test_a_family_too_large_to_solve_is_simulated():
    items = [
        mi.Item(mi.PerPeriod([1 - k / 20, k / 20]), **COSTS, backorder_cost=9) for k in range(1, 13)
    ]
    family, levels = mi.Family(items, major_cost=30), [(0, 1, 2)] * 12
    model = family.to_model()
    with pytest.raises(mi.TooLargeError, match="simulate"):
        mi.optimize(model)
    run = mi.simulate(model, can_order(levels), seed=1, precision=0.01)
    assert (
        abs(run.cost - mi.evaluate(family, mi.Periodic(levels, 1)).cost) < 2 * run.half_width.cost
    )
    assert run.details["outside"] == 0


@pytest.mark.parametrize("lead_times", [(2,), (1, 2), (0, 0), (2, 0, 1), (0, 1, 0)])
def test_a_serial_system(lead_times):
    holding = [3, 1.5, 1][: len(lead_times)]
    demand = mi.PerPeriod([0.3, 0.5, 0.2])
    line = mi.Serial(demand, holding_costs=holding, lead_times=lead_times, backorder_cost=19)
    model, best = line.to_model(), mi.optimize(line, "clark-scarf")
    levels = [level + 1 - 2 * (k == 0) for k, level in enumerate(best.policy)]
    given, rule = mi.evaluate(line, levels), echelon_rule(line, levels)
    for found, own in ((mi.optimize(model), best), (mi.evaluate(model, rule), given)):
        assert found.exact
        assert (found.cost, found.holding_cost) == pytest.approx((own.cost, own.holding_cost), 1e-8)


def test_one_stage_is_an_item_under_a_discount():
    line = mi.Serial(LUMPY, holding_costs=[2], lead_times=[2], backorder_cost=9)
    item = mi.Item(LUMPY, holding_cost=2, backorder_cost=9, lead_time=2, charge="period-end")
    own = mi.optimize(item, "sS", review_period=1, discount_rate=0.1)
    found = mi.optimize(line.to_model(), discount_rate=0.1)
    assert found.discounted_cost == pytest.approx(own.discounted_cost, 1e-9)


def test_a_box_of_ones_own():
    item, period = WAITING["accruing"]
    model = item.to_model(period, box=[(2, 30)])
    assert model.box == item.to_model(period, box=model.box).box == (range(2, 31),)
    assert not mi.optimize(model).exact
    with pytest.raises(mi.InputError, match="order_within_the_box"):
        mi.evaluate(model, mi.Rule(lambda x: 31 - x, start=9))
    assert LOST["pipeline"][0].to_model(2, box=[(0, 9), (0, 4), (0, 4)]).box[2] == range(5)


ITEM, LINE = WAITING["accruing"][0], {"holding_costs": [2, 1], "lead_times": 1, "backorder_cost": 9}


@pytest.mark.parametrize(
    ("system", "options", "reason"),
    [
        (ITEM, {"review_period": None}, "needs a review_period"),
        (ITEM, {"box": [(0, 5)] * 2}, "1 field"),
        (ITEM, {"box": [(5, 0)]}, "highest"),
        (replace(ITEM, fill_rate=0.9), {}, "no targets"),
        (replace(ITEM, demand=mi.Normal(9, 4)), {}, "Normal"),
        (replace(ITEM, holding_cost=0), {}, "holding_cost"),
        (LOST["accruing"][0], {}, "whole number of review"),
        (LOST["at once"][0], {"box": [(1, 5)]}, "starts at 0"),
        (mi.Family([ITEM, LOST["at once"][0]], major_cost=1), {}, "item 2.*lost_sales"),
        (mi.Serial(mi.Normal(9, 4), **LINE), {}, "whole units"),
        (mi.Serial(LUMPY, **LINE), {"review_period": 2}, "review_period 1"),
    ],
)
def test_what_has_no_model_is_refused(system, options, reason):
    with pytest.raises(mi.InputError, match=reason):
        system.to_model(**options)


def test_a_model_is_made_without_solving_it():
    item = replace(LOST["pipeline"][0], lead_time=40)
    assert math.prod(map(len, item.to_model(2).box)) > 1e12
    family = mi.Family([ITEM] * 50, major_cost=100)
    assert len(family.to_model().box) == 50
