"""Quadratures and searches under normal demand, far from the sizes of the other tests."""

import math
from dataclasses import replace

import pytest
from scipy import integrate, stats

import mdp_inv as mi


def item_of(demand, backorder_cost=9, **more):
    return mi.Item(demand, holding_cost=1, backorder_cost=backorder_cost, **more)


def normal_loss(gap, deviation):
    if not deviation:
        return max(-gap, 0)
    return deviation * stats.norm.pdf(gap / deviation) - gap * stats.norm.sf(gap / deviation)


@pytest.mark.parametrize(("mean", "variance"), [(1e4, 1e4), (1e6, 1e6), (100, 0)])
@pytest.mark.parametrize(("lead", "share"), [(0, 0.01), (1, 0.9)])
def test_steady_normal_demand_is_integrated_over_the_period(mean, variance, lead, share):
    S, width = mean * (lead + share), 10 * math.sqrt(variance * (lead + share)) / mean

    def owed(time):
        return normal_loss(S - mean * (lead + time), math.sqrt(variance * (lead + time)))

    points = [x for x in (share - width, share + width) if 0 < x < 1]
    backorders = integrate.quad(owed, 0, 1, points=points, epsabs=0, epsrel=1e-12)[0]
    result = mi.evaluate(item_of(mi.Normal(mean, variance), lead_time=lead), mi.BaseStock(S, 1))
    assert result.cost == pytest.approx(S - mean * (lead + 0.5) + 10 * backorders, rel=1e-11)


def test_the_cycle_service_of_steady_normal_demand():
    """An order is placed from anywhere in a period's demand below R."""
    result = mi.evaluate(item_of(mi.Normal(1e4, 100), lead_time=1), mi.RQ(13_000, 30_000, 1))
    assert result.cycle_service == pytest.approx(0.3, abs=1e-10)


def test_the_searches_follow_extreme_costs():
    item = item_of(mi.Normal(10, 0), 1e-6, order_cost=5, lead_time=1)
    assert mi.optimize(item, "RQ").cost == pytest.approx(10 * math.sqrt(1e-6 / (1 + 1e-6)))
    item = replace(item, demand=mi.Poisson(10))
    assert mi.optimize(item, "RQ", multiple=50).policy.Q == 10_000
    found = mi.optimize(item_of(mi.Normal(100, 100), 1e20, lead_time=1), "base-stock").policy.S
    assert found == pytest.approx(stats.norm(100, 10).isf(1e-20))


@pytest.mark.parametrize("batch", [1e-9, 2e-3])
@pytest.mark.parametrize(("lead_time", "period"), [(2, None), (0, None), (2, 1)])
def test_a_tiny_batch_keeps_its_digits(lead_time, period, batch):
    item = mi.Item(mi.Normal(10, 3), holding_cost=1, backorder_cost=9, lead_time=lead_time)
    policy = mi.RQ(10 * lead_time + 3.3, batch, period)
    found, digits = mi.evaluate(item, policy), mi.oracle(item, policy, digits=20)["cases"][0]
    for name in ("cost", "fill_rate", "order_rate"):
        assert getattr(found, name) == pytest.approx(float(digits["digits"][name]), rel=1e-12)
