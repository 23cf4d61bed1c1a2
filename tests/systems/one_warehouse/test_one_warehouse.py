"""One warehouse with many retailers."""

import pytest

import mdp_inv as mi


def depot(demand, count):
    return mi.OneWarehouse(
        [demand] * count,
        holding_costs=2,
        backorder_costs=19,
        lead_times=1,
        warehouse_holding_cost=1,
        warehouse_lead_time=2,
    )


@pytest.mark.parametrize("demand", [mi.Poisson(2), mi.Normal(10, 4)])
def test_the_balance_assumption_is_an_approximation_and_a_close_bound(demand):
    system = depot(demand, 3)
    best, bound = mi.optimize(system, "clark-scarf"), mi.lower_bound(system).cost
    run = mi.simulate(system, best.policy, seed=1, precision=5e-3)
    assert not best.exact
    assert bound - 2 * run.half_width.cost < run.cost < 1.03 * bound


@pytest.mark.parametrize("demand", [mi.Normal(10, 25), mi.Poisson(1000)])
@pytest.mark.parametrize(("holding", "b", "lead"), [(1, 1e9, 2), (1, 1e4, 2), (2, 19, 0)])
def test_the_bound_for_one_retailer_is_just_below_the_serial_optimum(demand, holding, b, lead):
    line = mi.Serial(demand, holding_costs=[holding, 1], lead_times=[1, lead], backorder_cost=b)
    warehouse = {"warehouse_holding_cost": 1, "warehouse_lead_time": lead}
    depot = mi.OneWarehouse(
        [demand], holding_costs=holding, backorder_costs=b, lead_times=1, **warehouse
    )
    assert 0 < 1 - mi.lower_bound(depot).cost / mi.optimize(line, "clark-scarf").cost < 2e-8


def test_the_bound_for_one_retailer_is_the_serial_optimum():
    line = mi.Serial(mi.Poisson(2), holding_costs=[2, 1], lead_times=[1, 2], backorder_cost=19)
    best = mi.optimize(line, "clark-scarf")
    assert mi.lower_bound(depot(mi.Poisson(2), 1)).cost == pytest.approx(best.cost)
