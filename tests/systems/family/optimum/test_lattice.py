from itertools import product

import numpy as np
import pytest

from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.optimum.policy import table_of_levels
from mdp_inv._systems.family.optimum.tables import lattice_of
from validation.cases import X_AND_Y

LEVELS = [(0, 3, 7), (-1, 1, 4)]


def moves(item, period):
    """One step by position from s to S, where s stands for all lower ones."""
    s, _, S = LEVELS[item]
    steps, places = stocks_of(X_AND_Y, period)[item].steps, np.eye(S - s + 1)
    step = sum(
        chance * places[np.maximum(np.arange(S - s + 1) - size, 0)]
        for size, chance in zip(steps.sizes, steps.chances, strict=True)
    )
    return steps.rate * (period * step if period else step) + places * (steps.idle if period else 0)


@pytest.mark.parametrize("period", [None, 0.4])
def test_a_sweep_either_way_applies_the_matrix_from_order_to_order(period):
    table = table_of_levels(LEVELS, period)
    x, y = moves(0, period), moves(1, period)
    step = np.kron(x, y) if period else (np.kron(x, np.eye(6)) + np.kron(np.eye(8), y)) / 6
    states, targets = list(product(range(8), range(-1, 5))), list(map(tuple, table._levels))
    choices = table._choices.ravel()
    orders = choices[:, None] == np.arange(len(targets))
    ends = np.linalg.solve(np.eye(len(states)) - step * (choices < 0), step @ orders)
    matrix = ends[[states.index(target) for target in targets]]

    lattice = lattice_of(stocks_of(X_AND_Y, period), table)
    vector = np.random.default_rng(0).random(len(targets))
    assert lattice.forward(vector) == pytest.approx(vector @ matrix, abs=1e-12)
    assert lattice.backward(vector) == pytest.approx(matrix @ vector, abs=1e-12)
