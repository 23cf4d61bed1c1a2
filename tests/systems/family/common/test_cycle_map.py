"""The fixed points of an order-to-order map, on a matrix that is written out."""

import numpy as np
import pytest

from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import OverBudgetError
from mdp_inv._systems.family.common.cycle_map import FEWEST_SWEEPS, CycleMap


class Dense(CycleMap):
    def __init__(self, P, budget=None):
        self.P, self.vector_size, self.solver_bytes = P, len(P), 0
        super().__init__(len(P), len(P), budget)

    def forward(self, start):
        self.count_sweep()
        return start @ self.P

    def backward(self, end, costs=None):
        self.count_sweep()
        return self.P @ end + (0 if costs is None else costs)


@pytest.mark.parametrize("seed", range(3))
def test_the_law_and_the_values_are_those_of_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    P, costs = random.dirichlet(np.full(20, 0.2), 20), random.random(20)
    fundamental = np.linalg.inv(np.eye(20) - P + 1 / 20)
    law = fundamental.mean(axis=0)
    assert Dense(P).law_after_order() == pytest.approx(law, abs=1e-12)
    values, residual = Dense(P).values_after_order(costs - law @ costs, 1e-13)
    assert np.ptp(values - fundamental @ costs) < 1e-11
    assert residual < 1e-11


def test_a_budget_is_asked_first_and_then_spent():
    P = np.roll(np.eye(60), 1, axis=1)  # a ring, on which GMRES needs a sweep for each state
    with pytest.raises(OverBudgetError):
        Dense(P, Budget(FEWEST_SWEEPS * P.size - 1))
    chain = Dense(P, Budget(FEWEST_SWEEPS * P.size))
    with pytest.raises(OverBudgetError):
        chain.law_after_order()
    assert Dense(P).law_after_order() == pytest.approx(1 / 60)
