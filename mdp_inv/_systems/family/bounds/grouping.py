"""Which items to solve together, for the bound by groups."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import combinations

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv._systems.family.common.limits import PAIRING_WORK
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.optimum.iteration import Problem, solve
from mdp_inv._systems.family.optimum.shares import SharedBound

Groups = list[list[int]]

_MOST_PAIRED = 20  # items


def part_of(problem: Problem, group: Iterable[int], share: float, prices: Floats) -> Problem:
    stocks = [problem.stocks[index].with_price(prices[index]) for index in group]
    return problem._replace(stocks=stocks, major_cost=share * problem.major_cost)


class Grouping:
    def __init__(self, problem: Problem, alone: SharedBound) -> None:
        self._problem, self._alone = problem, alone
        self._ranked = turn_order([stock.item for stock in problem.stocks])
        self._ranked.sort(key=lambda index: -round(float(alone.shares[index]), 3))

    def dealt(self, size: int) -> Groups:
        """The items, from the fastest to the slowest, dealt to and fro."""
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
            pulls = [rises[:, group].sum(axis=1) for group in groups]
            swaps = [
                (
                    pulls[x][j] - pulls[x][i] + pulls[y][i] - pulls[y][j] - 2 * rises[i, j],
                    x,
                    y,
                    i,
                    j,
                )
                for x, y in combinations(range(len(groups)), 2)
                for i in groups[x]
                for j in groups[y]
            ]
            gain, x, y, i, j = max(swaps, key=lambda swap: swap[0])
            if gain <= 0:
                break
            groups[x][groups[x].index(i)], groups[y][groups[y].index(j)] = j, i
        return groups

    @cached_property
    def _rises(self) -> Floats:
        """What solving two items together adds, in whole millionths of the bound."""
        shares, prices, budget = self._alone.shares, self._alone.prices, Budget(PAIRING_WORK)

        def least(*group: int) -> float:
            part = part_of(self._problem, group, shares[list(group)].sum(), prices)
            return solve(part, None, budget, None, 1e-7).least_gain

        rises = np.zeros((len(shares), len(shares)))
        with suppress(TooLargeError, ConvergenceError):
            singles = list(map(least, range(len(shares))))
            for i, j in combinations(self._ranked, 2):
                rises[i, j] = rises[j, i] = least(i, j) - singles[i] - singles[j]
        return np.round(1e6 * rises / (abs(self._alone.cost) or 1))
