"""Serial systems, and one warehouse with many retailers."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi

LINE = mi.Serial(mi.Poisson(2), holding_costs=[3, 2, 1], lead_times=[1, 0, 2], backorder_cost=14)
SMOOTH = mi.Serial(mi.Normal(10, 4), holding_costs=[1.5, 1], lead_times=[2, 3], backorder_cost=10)


def depot(demand, count):
    return mi.OneWarehouse(
        [demand] * count,
        holding_costs=2,
        backorder_costs=19,
        lead_times=1,
        warehouse_holding_cost=1,
        warehouse_lead_time=2,
    )


def test_two_stages_match_a_double_sum():
    system = mi.Serial(mi.Poisson(2), holding_costs=[2, 1], lead_times=[1, 2], backorder_cost=19)
    units, chances = np.arange(50), stats.poisson(4).pmf(np.arange(50))

    def summed(low, high):
        position = np.minimum(low, high - units)
        net = position[:, None] - units
        return chances @ (high - units - position + np.maximum(2 * net, -19 * net) @ chances)

    costs = {levels: summed(*levels) for levels in product(range(15), range(20))}
    best = mi.optimize(system, "clark-scarf")
    assert best.cost == pytest.approx(min(costs.values())) == costs[best.policy]
    for levels in [(3, 12), (9, 5)]:
        assert mi.evaluate(system, levels).cost == pytest.approx(costs[levels])
    assert mi.lower_bound(depot(mi.Poisson(2), 1)).cost == pytest.approx(best.cost)


def test_three_stages_match_brute_force():
    costs = [mi.evaluate(LINE, x).cost for x in product(range(5, 10), range(5, 11), range(9, 15))]
    assert mi.optimize(LINE, "clark-scarf").cost == pytest.approx(min(costs))
    grid = product(range(4, 9), range(2, 8), range(5, 11))
    costs = [mi.evaluate(LINE, mi.EchelonRQ(R, [2, 4, 8])).cost for R in grid]
    assert mi.optimize(LINE, "echelon-RQ", Q=[2, 4, 8]).cost == pytest.approx(min(costs))


@pytest.mark.parametrize(
    ("system", "policy"),
    [
        (LINE, (6, 8, 13)),
        (LINE, mi.EchelonRQ([4, 5, 8], [2, 4, 8])),
        (SMOOTH, (33.5, 64.25)),
        (SMOOTH, mi.EchelonRQ([28, 55], [12.5, 25])),
    ],
)
def test_the_simulator_agrees(system, policy):
    exact, run = mi.evaluate(system, policy), mi.simulate(system, policy, seed=2, precision=5e-3)
    for name in ("cost", "backorders", "fill_rate"):
        within = 2 * getattr(run.half_width, name)
        assert getattr(run, name) == pytest.approx(getattr(exact, name), abs=within), name


@pytest.mark.parametrize("demand", [mi.Poisson(2), mi.Normal(10, 4)])
def test_the_balance_assumption_is_an_approximation_and_a_close_bound(demand):
    system = depot(demand, 3)
    best, bound = mi.optimize(system, "clark-scarf"), mi.lower_bound(system).cost
    run = mi.simulate(system, best.policy, seed=1, precision=5e-3)
    assert not best.exact
    assert bound - 2 * run.half_width.cost < run.cost < 1.03 * bound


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
