import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._systems.item.analysis import demand_laws


@pytest.mark.parametrize("span", [1e-4, 0.3, 40])
@pytest.mark.parametrize(("mean", "variance"), [(2000, 5e5), (5, 5e3)])
def test_a_long_law_is_negative_binomial(mean, variance, span):
    demand = mi.fit_demand(mean, variance)
    law = demand_laws.demand_in(demand, span)
    exact = stats.nbinom(span * mean**2 / (variance - mean), mean / variance)
    assert np.abs(law.probabilities - exact.pmf(law.values)).sum() < 1e-12
    assert (law.mean, law.variance) == pytest.approx((span * mean, span * variance), rel=1e-11)
    so_far = demand_laws.demand_so_far(demand, span, 1, law)
    assert so_far.mean == pytest.approx(span * mean / 2, rel=1e-11)
