from itertools import product

import pytest

from mdp_inv._systems.family.optimum.policy import stretched, table_of_levels

LEVELS = [(0, 3, 7), (-1, 1, 4)]


@pytest.mark.parametrize(("item", "position"), [(0, 5), (0, -3), (0, 9), (1, -4), (1, 8)])
def test_a_table_of_levels_is_the_can_order_policy_however_it_is_stretched(item, position):
    table = stretched(table_of_levels(LEVELS, None), item, position)
    assert table.lowest[item] <= position <= table.highest[item]
    assert table._is_sound()
    for state in product(range(-4, 11), repeat=2):
        items = list(zip(state, LEVELS, strict=True))
        due = any(x <= s for x, (s, _, _) in items)
        assert table.order(state) == tuple(S - x if due and x <= c else 0 for x, (_, c, S) in items)
