import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.optimum.box import Box
from mdp_inv._systems.family.optimum.iteration import solve
from mdp_inv._systems.family.optimum.method import read_problem
from validation.cases import X


@pytest.mark.parametrize("direct", [100, 0], ids=["direct", "by FFT"])
def test_the_loss_at_the_top_is_the_most_that_a_step_saves_above_it(monkeypatch, direct):
    monkeypatch.setattr("mdp_inv._systems.family.optimum.walls._MOST_DIRECT", direct)
    problem = read_problem(mi.Family([X], major_cost=60))
    cramped = solve(problem, Box((-6,), (12,)), grow=False)
    above, law = np.arange(12, 40), X.demand.sizes
    later = cramped.values.take(above[:, None] - law.values + 6, mode="clip") @ law.probabilities
    rates = problem.stocks[0].cost_rates(above) + X.demand.rate * later
    assert rates[0] > rates.min()
    assert cramped.wall_losses[0, 1] == pytest.approx(rates[0] - rates.min())
    assert cramped.least_gain < solve(problem).bounds[0] < cramped.bounds[0]
