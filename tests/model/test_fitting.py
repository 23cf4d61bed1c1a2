import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi


@given(st.floats(0.01, 1e4), st.floats(1.11, 200), st.sampled_from(["logarithmic", "geometric"]))
def test_lumpy_demand_matches_both_moments(mean, ratio, sizes):
    demand = mi.fit_demand(mean, mean * ratio, sizes=sizes)
    assert (demand.mean, demand.variance) == pytest.approx((mean, mean * ratio), rel=1e-10)


@pytest.mark.parametrize("variance", [2.7, 3, 3.3])
def test_a_variance_near_the_mean_gives_poisson(variance):
    assert mi.fit_demand(3, variance) == mi.Poisson(3)


def test_smooth_demand_is_overstated_with_a_warning():
    with pytest.warns(UserWarning, match="overstates"):
        assert mi.fit_demand(3, 1) == mi.Poisson(3)


@given(st.floats(0.2, 300), st.floats(0, 0.99))
def test_a_binomial_mixture_matches_both_moments(mean, share):
    least = (mean % 1) * (1 - mean % 1)
    variance = least + share * (0.9 * mean - least)
    demand = mi.fit_demand(mean, variance, smooth="binomial")
    assert (demand.mean, demand.variance) == pytest.approx((mean, variance), rel=1e-7, abs=1e-7)


def test_impossible_moments():
    with pytest.raises(mi.InputError, match=r"variance must be at least 0\.25"):
        mi.fit_demand(2.5, 0.1, smooth="binomial")
    with pytest.raises(mi.InputError, match="mean must be above 0, got 0"):
        mi.fit_demand(0, 1)
    with pytest.raises(mi.TooLargeError, match="times the mean"):
        mi.fit_demand(1, 1e9)


@pytest.mark.parametrize(("mean", "variance"), [(1, 9e-10), (40_000, 3.6e-5), (40_000.5, 0.25)])
def test_nearly_constant_demand_keeps_its_variance(mean, variance):
    demand = mi.fit_demand(mean, variance, smooth="binomial")
    assert demand.variance == pytest.approx(variance, rel=1e-5)
