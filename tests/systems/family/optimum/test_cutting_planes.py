import numpy as np
import pytest
from scipy import sparse

from mdp_inv._systems.family.optimum.cutting_planes import maximise


def test_shares_of_a_sum_of_logarithms_go_by_their_weights():
    weights, start = np.array([1.0, 3, 6]), np.full(3, 1 / 3)

    def tangents_at(x):
        return weights * np.log(x + 0.1), sparse.csr_array(np.diag(weights / (x + 0.1)))

    point, _, converged = maximise(tangents_at, start, start / 2, 1e-7, 60, shares=3)
    assert converged
    assert point == pytest.approx(0.13 * weights - 0.1, abs=1e-3)


def test_it_goes_far_past_its_first_reach_but_not_below_zero():
    peak = np.array([40.0, -3])

    def tangents_at(x):
        return 100 - (x - peak) ** 2, sparse.csr_array(np.diag(2 * (peak - x)))

    point, value, _ = maximise(tangents_at, np.ones(2), np.full(2, 0.1), 1e-7, 60)
    assert point == pytest.approx([40, 0], abs=0.01)
    assert value == pytest.approx(191, rel=1e-6)
    assert not maximise(tangents_at, np.ones(2), np.full(2, 0.1), 1e-7, 3)[2]
