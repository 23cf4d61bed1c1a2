"""Cut-offs, grids and error bounds, far from the sizes of the other tests."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import mdp_inv as mi
from mdp_inv._systems.item.analysis import discounted


def item_of(demand, backorder_cost=9, **more):
    return mi.Item(demand, holding_cost=1, backorder_cost=backorder_cost, **more)


def poisson_losses(mean, level):
    """E(D − x)⁺, and its sum over all higher x."""
    with mpmath.workdps(40):
        first = mpmath.exp((level + 1) * mpmath.log(mean) - mean - mpmath.loggamma(level + 2))
    over = np.arange(1, 100 + 20 * math.sqrt(mean))
    chances = float(first) * np.append(1, np.cumprod(mean / (level + over[1:])))
    return chances @ over, chances @ (over * (over - 1) / 2)


def normal_loss(gap, deviation):
    if not deviation:
        return max(-gap, 0)
    return deviation * stats.norm.pdf(gap / deviation) - gap * stats.norm.sf(gap / deviation)


@pytest.mark.parametrize(("rate", "S"), [(1e-3, 1), (30, 103)])
@pytest.mark.parametrize("sizes", [{1: 1}, {3: 1}])
def test_dear_backorders_that_accrue_are_within_the_bound(rate, S, sizes):
    (pack,), b = sizes, 1e9
    owed = (poisson_losses(2 * rate, S)[1] - poisson_losses(rate, S)[1]) / rate
    item = item_of(mi.CompoundPoisson(rate, sizes), b, lead_time=1)
    result, true = mi.evaluate(item, mi.BaseStock(pack * S, 1)), S - 1.5 * rate + (1 + b) * owed
    assert abs(result.cost - pack * true) <= result.error_bound < 1e-3 * result.cost
    assert pack > 1 or result.cost == pytest.approx(true, rel=1e-13)


def test_the_bound_has_what_a_long_convolution_drops():
    S, item = 403_479, item_of(mi.Poisson(2e5), 1e9, lead_time=1, charge="period-end")
    result = mi.evaluate(item, mi.BaseStock(S, 1))
    true = S - 4e5 + (1 + 1e9) * poisson_losses(4e5, S)[0]
    assert abs(result.cost - true) <= result.error_bound < 0.01 * true


@pytest.mark.parametrize("period", [1, 49])
def test_rounding_does_not_free_items_that_are_locked_in_phase(period):
    family = mi.Family([item_of(mi.PerPeriod([0, 0, 0.5, 0.5]))] * 2, major_cost=20)
    rule = mi.Rule(lambda state: tuple(6 - x if x <= 2 else 0 for x in state), (6, 6), period)
    assert mi.evaluate(family, rule).order_rate * period == pytest.approx(0.5)


def test_the_values_of_batches_keep_their_digits_when_demand_is_nearly_all_packs():
    rare = 1e-11
    item = item_of(mi.PerPeriod({1: rare, 2: 1 - rare}), 0, charge="period-end")
    values = mi.evaluate(item, mi.RQ(2, 4, 1)).relative_values
    with mpmath.workdps(50):
        equations = mpmath.eye(4)
        for place in range(4):
            equations[place, (place - 1) % 4] -= rare
            equations[place, (place - 2) % 4] -= 1 - mpmath.mpf(rare)
        equations[:, 3] = mpmath.ones(4, 1)
        true = [float(x) for x in mpmath.lu_solve(equations, [0, 1, 2, 3])]
    assert values == pytest.approx([*true[:3], 0], abs=1e-13 * max(map(abs, true[:3])))


def test_a_chain_that_hardly_moves_is_not_taken_for_settled(monkeypatch):
    monkeypatch.setattr(discounted, "_MOST_REVIEWS", 1000)
    item = item_of(mi.PerPeriod([1, 1e-15]), charge="period-end")
    with pytest.raises(mi.ConvergenceError, match="start was still felt"):
        mi.evaluate(item, mi.SS(1, 14, 1), discount_rate=1e-13, start=17)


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


@pytest.mark.parametrize("mean", [1e6, 1e9])
def test_a_serial_cost_does_not_depend_on_the_mean_of_normal_demand(mean):
    costs = {"holding_costs": [1.5, 1], "lead_times": [5, 5], "backorder_cost": 10}
    small, large = (
        mi.optimize(mi.Serial(mi.Normal(x, 1), **costs), "clark-scarf") for x in (1, mean)
    )
    assert large.cost == pytest.approx(small.cost, rel=1e-15 * mean)


@pytest.mark.parametrize("demand", [mi.Normal(10, 25), mi.Poisson(1000)])
@pytest.mark.parametrize(("holding", "b", "lead"), [(1, 1e9, 2), (1, 1e4, 2), (2, 19, 0)])
def test_the_bound_for_one_retailer_is_just_below_the_serial_optimum(demand, holding, b, lead):
    line = mi.Serial(demand, holding_costs=[holding, 1], lead_times=[1, lead], backorder_cost=b)
    warehouse = {"warehouse_holding_cost": 1, "warehouse_lead_time": lead}
    depot = mi.OneWarehouse(
        [demand], holding_costs=holding, backorder_costs=b, lead_times=1, **warehouse
    )
    assert 0 < 1 - mi.lower_bound(depot).cost / mi.optimize(line, "clark-scarf").cost < 2e-8
