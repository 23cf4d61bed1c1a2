"""Each item's share of the family's demand, period by period."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial, reduce

import numpy as np

from mdp_inv._model.distribution import Distribution
from mdp_inv._support.arrays import Floats, convolved
from mdp_inv._systems.family.common.time_grid import Grid, counts, grid_for, require_tables
from mdp_inv._systems.item.analysis.demand_laws import total
from mdp_inv._systems.item.analysis.stock import Steps, Stock, steps_of


class Shares:
    """Each item's demand by period, and the chance that the others' stays within each number."""

    def __init__(self, steps: Sequence[Steps], most: int) -> None:
        self.grid = grid_of_total(steps, most)
        require_tables(len(self.grid.times), most * len(steps))
        self._own = [counts(own, self.grid.times, most) for own in steps]
        nothing = np.eye(1, most).repeat(len(self.grid.times), axis=0)
        later = [nothing]
        for own in self._own[:0:-1]:
            later.append(convolved(later[-1], own, most))
        earlier, self._others = nothing, []
        for own in self._own:
            self._others.append(convolved(earlier, later.pop(), most).cumsum(axis=1))
            earlier = convolved(earlier, own, most)

    def times(self, threshold: int) -> Iterator[Floats]:
        for own, rest in zip(self._own, self._others, strict=True):
            below = rest[:, threshold - 1 :: -1]
            yield np.maximum(
                np.einsum("n,nd,nd->d", self.grid.weights, own[:, :threshold], below), 0
            )


class SharesUpTo:
    """For a search over Q: tables that hold any Q, made anew only when Q has doubled."""

    def __init__(self, stocks: Sequence[Stock], usual: int) -> None:
        self._first = 2 * usual + 4
        self._shares = cache(partial(Shares, [stock.steps for stock in stocks]))

    def __call__(self, Q: int) -> Shares:
        return self._shares(self._first * 2 ** max(math.ceil(math.log2(Q / self._first)), 0))


def grid_of_total(steps: Sequence[Steps], threshold: int) -> Grid:
    def capped(law: Distribution) -> Distribution:
        return Distribution(
            0, np.bincount(np.minimum(law.values, threshold), law.probabilities).astype(float)
        )

    laws = (capped(Distribution(0, own.whole_law())) for own in steps)
    whole = reduce(lambda left, right: capped(total(left, right)), laws)
    return grid_for([steps_of(whole, steps[0].period or 0, steps[0].kept)], [threshold])
