from itertools import product

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.look_ahead.policy import table_of
from mdp_inv._systems.family.look_ahead.routes import with_highest_s


@pytest.mark.parametrize("seed", range(5))
def test_a_higher_s_and_a_table_order_the_same_in_every_state(seed):
    random = np.random.default_rng(seed)
    scores = [random.integers(12, size=(10, 4)) + 6 * np.arange(9, -1, -1)[:, None] for _ in "xy"]
    rule = mi.LookAhead((0, -2), (7, 4), (9, 7), scores, [30, 40, 30, 35])
    higher, table = with_highest_s(rule), table_of(rule)
    assert higher.s > rule.s
    for state in product(range(-1, 10), range(-3, 8)):
        assert rule.order(state) == higher.order(state) == table.order(state)
