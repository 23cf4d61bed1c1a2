"""Serial systems."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi

LINE = mi.Serial(mi.Poisson(2), holding_costs=[3, 2, 1], lead_times=[1, 0, 2], backorder_cost=14)
SMOOTH = mi.Serial(mi.Normal(10, 4), holding_costs=[1.5, 1], lead_times=[2, 3], backorder_cost=10)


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


@pytest.mark.parametrize("mean", [1e6, 1e9])
def test_a_serial_cost_does_not_depend_on_the_mean_of_normal_demand(mean):
    costs = {"holding_costs": [1.5, 1], "lead_times": [5, 5], "backorder_cost": 10}
    small, large = (
        mi.optimize(mi.Serial(mi.Normal(x, 1), **costs), "clark-scarf") for x in (1, mean)
    )
    assert large.cost == pytest.approx(small.cost, rel=1e-15 * mean)
