from dataclasses import replace

import numpy as np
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


@pytest.mark.parametrize("law", [stats.poisson(7), stats.nbinom(2, 0.2), [0.2, 0.3, 0.1, 0.4]])
def test_the_newsboy_matches_brute_force(law):
    chances = np.array(law) if isinstance(law, list) else law.pmf(np.arange(400))
    left = np.arange(60)[:, None] - np.arange(len(chances))
    costs = np.maximum(2 * left, -7 * left) @ chances
    best = mi.newsboy(law, overage_cost=2, underage_cost=7)
    assert (best.quantity, best.cost) == (costs.argmin(), pytest.approx(costs.min()))


def test_the_newsboy_has_the_exponential_laws_closed_form():
    best = mi.newsboy(stats.expon(scale=10), overage_cost=2, underage_cost=7)
    assert (best.quantity, best.cost) == pytest.approx((10 * np.log(4.5), 20 * np.log(4.5)))
