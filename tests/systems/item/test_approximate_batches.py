from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

import mdp_inv as mi
from validation.cases import X

ITEM = replace(X, demand=mi.fit_demand(30, 120), order_cost=40, lead_time=2)


def law(kind, time):
    mean, variance = 30 * time, 120 * time
    if kind == "normal":
        return stats.norm(mean, np.sqrt(variance))
    return stats.gamma(mean**2 / variance, scale=variance / mean)


def backorders(kind, time, R, Q):
    """E(D − position)⁺ for a uniform position, by quadrature over the demand."""
    demand = law(kind, time)
    return integrate.quad(
        lambda d: demand.pdf(d) * ((d - R) ** 2 - max(d - R - Q, 0) ** 2) / (2 * Q),
        R,
        600,
        points=[R + Q, 60],
    )[0]


@pytest.mark.parametrize("kind", ["normal", "gamma"])
@pytest.mark.parametrize(("R", "Q"), [(70, 20), (-5, 80)])
def test_the_formulas_agree_with_quadrature(kind, R, Q):
    result = mi.evaluate(ITEM, mi.RQ(R, Q), kind)
    assert (result.exact, result.method) == (False, kind)
    assert result.backorders == pytest.approx(backorders(kind, 2, R, Q))
    assert result.on_hand == pytest.approx(R + Q / 2 - 60 + result.backorders)
    assert result.fill_rate == pytest.approx(integrate.quad(law(kind, 2).cdf, R, R + Q)[0] / Q)
    assert result.cycle_service == pytest.approx(law(kind, 2).cdf(R))
    periodic = mi.evaluate(replace(ITEM, charge="period-end"), mi.RQ(R, Q, 0.5), kind)
    assert periodic.backorders == pytest.approx(backorders(kind, 2.5, R, Q))
    assert periodic.fill_rate == pytest.approx(1 - (periodic.backorders - result.backorders) / 15)


@pytest.mark.parametrize("kind", ["normal", "gamma"])
@pytest.mark.parametrize("period", [None, 0.2])
@pytest.mark.parametrize("lead_time", [0, 1, stats.gamma(2500, scale=1 / 2500)])
def test_every_measure_nears_the_exact_one_at_a_large_mean(kind, period, lead_time):
    item = replace(X, demand=mi.Poisson(3000), lead_time=lead_time)
    policy = mi.RQ(200 if lead_time == 0 else 3040, 900, period)
    approximate = mi.evaluate(item, policy, kind).to_dict()
    for name, exact in mi.evaluate(item, policy).to_dict().items():
        if isinstance(exact, float) and name != "error_bound":
            assert approximate[name] == pytest.approx(exact, rel=0.05, abs=2e-3), name


@pytest.mark.parametrize("kind", ["normal", "gamma"])
@pytest.mark.parametrize(
    ("changes", "period"),
    [
        ({}, None),
        ({}, 0.5),
        ({"lead_time": 0}, None),
        ({"order_cost": 0}, None),
        ({"backorder_cost": 0, "shortage_cost": 9}, None),
        ({"backorder_cost": 0, "shortage_cost": 0, "fill_rate": 0.95}, None),
        ({"backorder_cost": 0, "shortage_cost": 0, "fill_rate": 0.9, "lead_time": 0}, None),
        ({"fill_rate": 0.99, "charge": "period-end"}, 1),
    ],
)
def test_the_iteration_finds_the_least_approximate_cost(kind, changes, period):
    item = replace(ITEM, **changes)
    best = mi.optimize(item, f"RQ-{kind}", review_period=period)
    assert not best.exact
    assert best.fill_rate >= (item.fill_rate or 0)
    assert best.cost == pytest.approx(best.details["unrounded_cost"], rel=0.02)
    for dR, dQ in product(range(-6, 7, 2), range(-9, 10, 3)):
        other = mi.evaluate(
            item, mi.RQ(best.policy.R + dR, max(best.policy.Q + dQ, 1), period), kind
        )
        if other.fill_rate >= (item.fill_rate or 0):
            assert other.cost >= best.details["unrounded_cost"] - 1e-9
