"""The oracles of normal and constant demand, a supplier's runs, contracts and one warehouse."""

import json
from fractions import Fraction

import jsonschema
import mpmath
import pytest

import mdp_inv as mi
from mdp_inv._workbench.oracles.making import schema_text
from mdp_inv._workbench.oracles.suite import entries

COSTS = {"holding_cost": 1, "backorder_cost": 9}


def valid(suite):
    jsonschema.validate(json.loads(json.dumps(suite)), json.loads(schema_text()))
    return suite["cases"][0]


@pytest.mark.parametrize("kind", ["normal-item", "constant", "supplier"])
def test_the_analyses_pass(kind):
    valid(suite := mi.oracle(kinds=kind, seed=3, digits=20))
    found = {name: mi.evaluate(*own) for name, *own in entries(3, [kind], None)}
    verdict = mi.testing.check(suite, {name: x for name, x in found.items() if x.exact})
    assert verdict.passed, verdict
    assert set(verdict.missing) <= {"normal-item/random-lead-time"}
    assert all("cost" in case["digits"] for case in suite["cases"])


def test_normal_digits_equal_a_closed_form():
    # With S at the mean, the stock and the backorders are each sigma / sqrt(2 pi).
    item = mi.Item(mi.Normal(50, 36), lead_time=3, charge="period-end", **COSTS)
    case = valid(mi.oracle(item, mi.BaseStock(200, 1), digits=300))
    with mpmath.workdps(330):
        assert case["digits"]["cost"] == mpmath.nstr(120 / mpmath.sqrt(2 * mpmath.pi), 300)


@pytest.mark.slow
def test_normal_digits_of_an_integral_do_not_depend_on_the_precision():
    item = mi.Item(mi.Normal(50, 4), **COSTS)
    few, many = (valid(mi.oracle(item, mi.RQ(0, 30, 1), digits=n))["digits"] for n in (20, 40))
    with mpmath.workdps(60):
        assert few["cost"] == mpmath.nstr(mpmath.mpf(many["cost"]), 20)


def test_stages_with_normal_demand_have_doubles():
    line = mi.Serial(mi.Normal(10, 4), holding_costs=[2], lead_times=[1], backorder_cost=9)
    item = mi.Item(line.demand, holding_cost=2, backorder_cost=9, lead_time=1, charge="period-end")
    alone = valid(mi.oracle(item, mi.BaseStock(23, 1)))
    mi.testing.assert_matches(valid(mi.oracle(line, [23])), {"cost": alone["cost"]})


def test_a_contract_equals_a_closed_form():
    # An order of 3 units, worth 6, for every 3 demands. The stock is uniform on 1..3.
    family = mi.Family([mi.Item(mi.Poisson(1), holding_cost=1, unit_cost=2)], major_cost=0)
    for terms, extra in [
        (mi.Discount({6: 0.5}), -3),
        (mi.Discount({2: 0.25, 4: 0.5}, incremental=True), Fraction(-3, 2)),
        (mi.Freight(5, free_from=6), 0),
        (mi.Freight(5, free_from=7), 5),
        (mi.Container([1], capacity=2, price=5, rate=4), 9),
    ]:
        case = valid(mi.oracle(mi.Contract(family, terms), [(0, 0, 3)], trace=3))
        assert Fraction(case["fractions"]["cost"]) == 2 + Fraction(6 + extra) / 3
        paid = {x["ordering_cost"] + x["purchase_cost"] for x in case["trace"]["steps"]}
        assert paid == {0, 6 + extra}


@pytest.mark.slow
def test_one_warehouse_has_traces_alone():
    system = mi.OneWarehouse(
        [mi.Poisson(2)],
        holding_costs=2,
        backorder_costs=9,
        lead_times=1,
        warehouse_holding_cost=1,
        warehouse_lead_time=2,
    )
    with pytest.raises(mi.NoExactRouteError, match=r"no exact analysis.*with a trace"):
        mi.oracle(system, (6, 10))
    case = valid(suite := mi.oracle(system, (6, 10), trace=3000))
    assert mi.testing.check(suite, suite).passed
    line = mi.Serial(mi.Poisson(2), holding_costs=[2, 1], lead_times=[1, 2], backorder_cost=9)
    mean = sum(step["cost"] for step in case["trace"]["steps"]) / 3000
    assert mean == pytest.approx(mi.evaluate(line, (6, 10)).cost, rel=0.1)


def test_what_has_no_oracle_gives_the_reason():
    item = mi.Item(mi.Normal(50, 36), **COSTS)
    contract = mi.Contract(
        mi.Family([mi.Item(mi.Poisson(1), unit_cost=1, **COSTS)], major_cost=1), mi.Freight(1, 5)
    )
    steady = mi.ConstantDemand([4], holding_costs=1, major_cost=1)
    for system, policy, trace, reason in [
        (item, mi.SS(9, 80, 1), None, "SS has no formula"),
        (item, mi.RQ(9, 80), 5, "is a flow"),
        (contract, mi.Miltenburg(), None, "only simulate"),
        (steady, mi.Cyclic(1, [1]), 5, "draws no demands"),
        (mi.MDP([0], [1], [[1]]), None, 5, "draws no demands"),
    ]:
        with pytest.raises((mi.InputError, mi.NoExactRouteError), match=reason):
            mi.oracle(system, policy, trace=trace)
