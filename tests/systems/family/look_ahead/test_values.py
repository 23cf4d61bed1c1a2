import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._kernels.look_ahead import values_until_order
from mdp_inv._model.distribution import normalised
from mdp_inv._systems.family.look_ahead.values import (
    ItemValues,
    in_larger_units,
    mean_after,
    time_steps,
)
from mdp_inv._systems.item.analysis.stock import Stock
from validation.cases import X, Y


def values_of(item, period=None, rate=0):
    time = time_steps(2, period, rate)
    return ItemValues(Stock(item, period), mi.CanOrder(0, 2, 8), time, 600)


@pytest.mark.parametrize("sizes", [5, 700], ids=["direct", "by FFT"])
def test_the_mean_after_a_demand_stops_at_the_first_position(sizes):
    random = np.random.default_rng(0)
    values, law = random.normal(size=600), normalised(2, random.random(sizes))
    after = values[np.maximum(np.arange(600)[:, None] - law.values, 0)]
    assert mean_after(values, law) == pytest.approx(after @ law.probabilities, abs=1e-12)


@pytest.mark.parametrize("unit", [1, 3, 7])
def test_larger_units_keep_the_mean(unit):
    law = normalised(1, np.array([0.5, 0.3, 0, 0, 0, 0, 0, 0, 0.2]))
    sizes, chances = in_larger_units(law, unit, 100)
    assert unit * sizes @ chances == pytest.approx(law.mean)


def test_the_stopping_problem_equals_a_plain_recursion():
    random = np.random.default_rng(1)
    u, costs, others = random.random(6), random.random(6), random.normal(-0.5, 0.5, (4, 3))
    sizes, chances = np.array([0, 1, 9]), np.array([0.3, 0.6, 0.1])

    def waiting(x, step, path):
        after = np.maximum(x - sizes, 0)
        later = [min(u[y], waiting(y, step + 1, path)) if step < 3 else u[y] for y in after]
        return costs[x] + others[step, path] + 0.9 * chances @ later

    expected = np.array([[waiting(x, 0, path) for x in range(6)] for path in range(3)])
    assert values_until_order(u, costs, others, sizes, chances, 0.9) == pytest.approx(expected)


@pytest.mark.parametrize(("period", "rate"), [(None, 0), (0.5, 0), (0.5, 0.2)])
def test_with_the_true_values_of_a_lone_item_phi_is_g_wherever_it_waits(period, rate):
    """That is Bellman's equation. Discounted values hold g themselves, and then φ is 0."""
    family = mi.Family([X], major_cost=0)
    best = mi.optimize(family, "optimal", review_period=period, discount_rate=rate)
    item = values_of(X, period, rate)
    positions = item.lowest + np.arange(len(item.v))
    orders = np.array([best.order((x,))[0] for x in positions])
    item.v = np.array([best.value((x,)) for x in positions]) + 50 * (orders > 0)
    S = positions[0] + orders[0]
    waits = (orders == 0) & (positions <= S)
    assert item.phi()[waits] == pytest.approx(0 if rate else best.cost, abs=1e-8)
    assert item.levels()[1:] == (positions[orders > 0].max(), S)


def test_a_score_is_the_mean_of_phi_over_its_horizon():
    item = values_of(Y)
    item.v = 0.3 * (np.arange(len(item.v)) - 25.0) ** 2
    phi, units = item.phi(), np.arange(60)
    after = phi[np.maximum(np.arange(len(phi))[:, None] - units, 0)]
    for horizon, steps in enumerate((2, 5, 10), 1):
        times = np.arange(steps + 1) / 8
        means = after @ stats.poisson.pmf(units[:, None], Y.demand.rate * times)
        expected = np.trapezoid(means, times) / times[-1]
        assert item.scores()[:, horizon] == pytest.approx(expected, abs=1e-9)
