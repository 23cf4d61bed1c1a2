from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._kernels.survival import cheapest_survival
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.bounds.entropy import _Item, _shared_out, entropy_bound
from mdp_inv._systems.family.common.stocks import stocks_of

ITEM = mi.Item(mi.Poisson(2), holding_cost=1, backorder_cost=9, charge="period-end")
FAMILY = mi.Family([ITEM] * 2, major_cost=12)


def one_item():
    return _Item(stocks_of(FAMILY, 1)[0], 0, np.ones(15), 2.5, Budget())


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_survival_is_that_of_a_search_on_a_grid(seed):
    random = np.random.default_rng(seed)
    costs, weights, T = random.normal(size=(2, 4)), 0.9 ** np.arange(4), random.uniform(1, 2, 4)
    p = np.array(list(combinations_with_replacement(np.linspace(1, 1e-9, 50), 3)))
    p = np.column_stack([np.ones(len(p)), p])
    on_grid = min((p * (row - 0.5 + T * np.log(p)) @ weights).min() for row in costs)
    assert on_grid - 3e-3 < cheapest_survival(costs, 0.5, weights, T)[0] < on_grid + 1e-12


def test_g_is_the_soft_mean_of_G_after_each_number_of_periods():
    stock, units, T = stocks_of(FAMILY, 1)[0], np.arange(80), np.linspace(3, 6, 15)
    g = one_item().g(T)
    for S, n in ((3, 0), (7, 1), (7, 4), (15, 6)):
        chances = stats.poisson.pmf(units, 2 * n)
        mean = chances @ np.exp(-stock.cost_rates(S - units) / T[n])
        assert g[S - stock.first, n] == pytest.approx(-T[n] * np.log(mean))


def test_identical_items_each_pay_their_share_of_A_and_of_the_entropy():
    item, T = one_item(), np.full(15, 3.0)
    total = _shared_out([item], np.array([2]), np.array([0.5]), 12, T)[0]
    assert total == pytest.approx(2 * item.gain(item.g(T), 6, T / 2)[0])


def test_it_holds_from_a_start_that_saves_the_first_order():
    options = {"review_period": 1, "discount_rate": 0.5, "start": (5, 5)}
    best = mi.optimize(FAMILY, "optimal", **options).discounted_cost
    assert 0.6 * best < entropy_bound(stocks_of(FAMILY, 1), 12, 2.5, 0.5, (5, 5)).cost <= best
