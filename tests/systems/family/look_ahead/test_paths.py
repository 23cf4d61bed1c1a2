import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.look_ahead.paths import SampledDemand, first_paths
from mdp_inv._systems.family.look_ahead.trials import Counts, Run
from mdp_inv._systems.family.look_ahead.values import ItemValues, mean_after, time_steps
from validation.cases import X_AND_Y


def test_the_first_paths_put_the_order_about_one_cycle_on():
    time = time_steps(2, None, 0)
    best_waits = time.length * (first_paths(time, 30).cumsum(axis=0).argmin(axis=0) + 1)
    assert best_waits == pytest.approx(np.linspace(1.4, 2.6, 10), abs=time.length / 2)


def test_the_mean_path_is_the_other_item_s_mean_phi_less_g():
    time = time_steps(1, 0.25, 0)
    items = [ItemValues(x, mi.CanOrder(0, 2, 9), time, 600) for x in stocks_of(X_AND_Y, 0.25)]
    at_S = [np.eye(10 - item.lowest, dtype=int)[-1] for item in items]
    run = Run(0, 0, 1, 1, [Counts(*[counts] * 4) for counts in at_S])
    (paths,) = SampledDemand(items, time, 0).paths(run, 30, [0])
    other, phi = items[1], items[1].phi()
    for step in range(5):
        assert paths[step].mean() + 30 == pytest.approx(phi[9 - other.lowest], rel=0.02)
        phi = mean_after(phi, other.demand)
