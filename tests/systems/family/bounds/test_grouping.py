import numpy as np

import mdp_inv as mi
from mdp_inv._systems.family.bounds.grouping import Grouping
from mdp_inv._systems.family.optimum.method import read_problem
from mdp_inv._systems.family.optimum.shares import SharedBound
from validation.cases import Y


def six_items():
    alone = SharedBound(100, np.arange(1, 7) / 21, np.zeros(6))
    return Grouping(read_problem(mi.Family([Y] * 6, major_cost=20)), alone)


def test_items_are_dealt_to_and_fro_by_their_shares():
    assert six_items().dealt(2) == [[5, 0], [4, 1], [3, 2]]
    assert six_items().dealt(4) == [[5, 2, 1], [4, 3, 0]]


def test_swaps_bring_together_the_pairs_that_raise_the_bound():
    grouping = six_items()
    grouping._rises = np.kron(np.eye(3), [[0, 1], [1, 0]])
    assert sorted(map(sorted, grouping.improved(2))) == [[0, 1], [2, 3], [4, 5]]
