"""The newsboy under shifted laws, and at prices that are far apart."""

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi


@pytest.mark.parametrize("ratio", [1e-6, 9, 1e12])
@pytest.mark.parametrize("shift", [0.1, -7.3, 3])
def test_a_shift_moves_the_quantity_and_not_the_cost(shift, ratio):
    units = np.arange(80)
    gaps = units[:, None] - units
    costs = np.where(gaps > 0, gaps, -ratio * gaps) @ stats.poisson(5).pmf(units)
    listed = stats.rv_discrete(values=(units, stats.poisson(5).pmf(units)))
    for law in (stats.poisson(5, shift), stats.poisson(mu=5, loc=shift), listed(loc=shift)):
        best = mi.newsboy(law, overage_cost=1, underage_cost=ratio)
        assert best.quantity == pytest.approx(costs.argmin() + shift)
        assert best.cost == pytest.approx(costs.min(), rel=1e-11, abs=0)


def test_a_shifted_law_with_a_heavy_tail():
    plain, shifted = (
        mi.newsboy(stats.zipf(2.5, loc=x), overage_cost=1, underage_cost=9) for x in (0, 0.1)
    )
    assert shifted.cost == pytest.approx(plain.cost, rel=1e-12)
    with pytest.raises(mi.InputError, match="lost in rounding"):
        mi.newsboy(stats.zipf(4), overage_cost=1, underage_cost=1e12)


@pytest.mark.parametrize("ratio", [1e-9, 1e6, 1e12])
def test_a_normal_law_at_extreme_prices(ratio):
    score = stats.norm.isf(min(ratio, 1) / (1 + ratio))
    best = mi.newsboy(stats.norm(300, 60), overage_cost=1, underage_cost=ratio)
    assert best.cost == pytest.approx((1 + ratio) * 60 * stats.norm.pdf(score), rel=1e-10, abs=0)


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
