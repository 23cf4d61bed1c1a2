"""Cut-offs, grids and error bounds, far from the sizes of the other tests."""

import math

import mpmath
import numpy as np
import pytest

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
        discounted.course_from(discounted.Stock(item, 1).discounted(1e-13), 1e-13, 17, 1, 14)
    total = mi.evaluate(item, mi.SS(1, 14, 1), discount_rate=1e-13, start=17).discounted_cost
    assert total == pytest.approx((17 - 1e-15 / 1e-13) / 1e-13, rel=1e-12)


def test_a_steep_discount_can_make_never_ordering_best():
    item = item_of(mi.Poisson(6), backorder_cost=0, shortage_cost=6, order_cost=64)
    never = 6 * 6 / -math.expm1(-0.5)
    assert mi.optimize(item, "sS", review_period=1).cost < 6 * 6
    for S in range(1, 40, 3):
        assert mi.evaluate(item, mi.SS(0, S, 1), discount_rate=0.5).discounted_cost > never
    with pytest.raises(mi.InputError, match="never ordering is best"):
        mi.optimize(item, "sS", review_period=1, discount_rate=0.5)
