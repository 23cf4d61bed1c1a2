"""Which items to solve together, for the bound by groups."""

import math
from functools import cached_property
from itertools import combinations

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.limits import PAIRING_WORK
from mdp_inv._systems.family.common.planner import if_within_reach
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.optimum.iteration import Problem, solve
from mdp_inv._systems.family.optimum.shares import SharedBound

Groups = list[list[int]]

SOLVE_TOLERANCE = 1e-7  # of a group's optimum; its lower bound holds at any tolerance
_MOST_PAIRED = 20  # items, which make 190 pairs to solve


class Grouping:
    def __init__(self, problem: Problem, alone: SharedBound) -> None:
        self._problem, self._alone = problem, alone
        self._ranked = turn_order([stock.item for stock in problem.stocks])
        # Shares that differ only by the noise of their search keep that order.
        self._ranked.sort(key=lambda index: -round(float(alone.shares[index]), 3))

    def dealt(self, size: int) -> Groups:
        """The items, from the largest share down, dealt to and fro so that each group is mixed."""
        groups: Groups = [[] for _ in range(math.ceil(len(self._ranked) / size))]
        for place, index in enumerate(self._ranked):
            row, column = divmod(place, len(groups))
            groups[~column if row % 2 else column].append(index)
        return groups

    def improved(self, size: int) -> Groups:
        """Swap items while that brings together pairs that raise the bound more."""
        groups = self.dealt(size)
        if len(groups) == 1 or len(self._ranked) > _MOST_PAIRED:
            return groups
        rises = self._rises
        for _ in range(len(rises) ** 2):
            if not (swap := _best_swap(groups, rises)):
                break
            x, y, i, j = swap
            groups[x][groups[x].index(i)], groups[y][groups[y].index(j)] = j, i
        return groups

    @cached_property
    def _rises(self) -> Floats:
        """What solving two items together adds, in whole millionths of the bound.

        Whole numbers keep rounding from breaking ties. Pairs past the budget count as 0.
        """
        shares, prices, budget = self._alone.shares, self._alone.prices, Budget(PAIRING_WORK)

        def least(*group: int) -> float:
            part = self._problem.part(group, shares[list(group)].sum(), prices)
            return solve(part, None, budget, None, SOLVE_TOLERANCE).least_gain

        def solve_pairs() -> None:
            singles = list(map(least, range(len(shares))))
            for i, j in combinations(self._ranked, 2):
                rises[i, j] = rises[j, i] = least(i, j) - singles[i] - singles[j]

        rises = np.zeros((len(shares), len(shares)))
        if_within_reach(solve_pairs)
        return np.round(1e6 * rises / (abs(self._alone.cost) or 1))


def _best_swap(groups: Groups, rises: Floats) -> tuple[int, int, int, int] | None:
    """Groups x and y, and their items i and j, whose swap adds most to the rises within groups."""
    by_group = [rises[:, group].sum(axis=1) for group in groups]

    def added(swap: tuple[int, int, int, int]) -> float:
        x, y, i, j = swap
        return by_group[x][j] - by_group[x][i] + by_group[y][i] - by_group[y][j] - 2 * rises[i, j]

    pairs = combinations(range(len(groups)), 2)
    best = max(((x, y, i, j) for x, y in pairs for i in groups[x] for j in groups[y]), key=added)
    return best if added(best) > 0 else None
