from dataclasses import replace

import pytest
from scipy import integrate, optimize, stats

import mdp_inv as mi

ITEM = mi.Item(mi.Normal(50, 100), holding_cost=2, backorder_cost=20, order_cost=100, lead_time=4)


def integrated(R, Q):
    def rate(y):
        z = (y - 200) / 20
        return 2 * (y - 200) + 22 * 20 * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    return (5000 + integrate.quad(rate, R, R + Q)[0]) / Q


def test_the_cost_and_its_minimum_match_quadrature():
    assert mi.evaluate(ITEM, mi.RQ(190.5, 70.25)).cost == pytest.approx(integrated(190.5, 70.25))
    found, best = optimize.minimize(lambda x: integrated(*x), [200, 70]), mi.optimize(ITEM, "RQ")
    assert best.cost == pytest.approx(found.fun, rel=1e-8)


@pytest.mark.parametrize("policy", [mi.RQ(200.5, 80.5), mi.BaseStock(270.5, 1), mi.RQ(230, 90, 1)])
def test_the_simulator_agrees(policy):
    exact, run = mi.evaluate(ITEM, policy), mi.simulate(ITEM, policy, seed=1, precision=3e-3)
    assert abs(run.cost - exact.cost) < 2 * run.half_width.cost
    assert abs(run.backorders - exact.backorders) < 2 * run.half_width.backorders


def test_whole_units_need_whole_levels():
    with pytest.raises(mi.InputError, match="whole"):
        mi.evaluate(replace(ITEM, demand=mi.Poisson(5)), mi.RQ(2.5, 4))
