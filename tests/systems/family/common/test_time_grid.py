"""The integrals over the time since an order, beside closed forms."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._systems.family.common import time_grid
from mdp_inv._systems.family.common.stocks import others
from mdp_inv._systems.item.analysis.stock import Steps

UNIT = mi.Distribution(1, np.ones(1))


@pytest.mark.parametrize(("rate", "span"), [(1e-3, 1), (2, 7), (500, 900)])
def test_a_poisson_item_spends_one_mean_gap_at_each_depth(rate, span):
    times, weights = time_grid.grid_for([steps := Steps(rate, UNIT)], [span])
    assert weights @ time_grid.counts(steps, times, span) == pytest.approx(1 / rate, rel=1e-11)


@pytest.mark.parametrize("block", [2**20, 50])
@pytest.mark.parametrize("rates", [[3], [1, 40], [2, 0.5, 1, 4]])
def test_the_time_in_a_state_is_multinomial(monkeypatch, rates, block):
    monkeypatch.setattr(time_grid, "_BLOCK_ENTRIES", block)
    depths = [np.array(x) for x in ([2, 0, 5], [1, 3], [4], [0, 1, 2])][: len(rates)]
    shares = np.divide(rates, sum(rates))
    exact = [stats.multinomial.pmf(x, sum(x), shares) / sum(rates) for x in product(*depths)]
    found = time_grid.time_at_depths([Steps(rate, UNIT) for rate in rates], depths)
    assert found == pytest.approx(exact, rel=1e-9, abs=1e-17)


def test_periods_are_summed_with_their_discount():
    """Σₙ γⁿ C(n, d) pᵈ qⁿ⁻ᵈ = (γp)ᵈ / (1 − γq)ᵈ⁺¹, for each period's length."""
    period, p, kept, depths = 0.5, 0.3, math.exp(-0.1), np.arange(6)
    found = time_grid.time_at_depths([Steps(p / period, UNIT, period, kept, 1 - p)], [depths])
    exact = period * (kept * p) ** depths / (1 - kept * (1 - p)) ** (depths + 1)
    assert found == pytest.approx(exact, rel=1e-12)


def test_products_of_others_take_a_zero():
    factors = np.array([[2.0, 1], [0, 3], [5, 4]])
    assert others(factors, np.multiply).tolist() == [[0, 12], [10, 4], [0, 3]]
