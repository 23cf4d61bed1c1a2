"""Each item's share of the family's demand, from the laws of demand over time.

With D the family's total, item i spends the mean time ∫ P(Dᵢ(t) = d) P(D(t) − Dᵢ(t) < Q − d) dt
at the depth d before D reaches Q. At reviews the integral is a discounted sum over the periods.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._systems.family.common.stocks import others
from mdp_inv._systems.family.common.time_grid import Grid, counts, grid_for, require_tables
from mdp_inv._systems.item.analysis.demand_laws import total
from mdp_inv._systems.item.analysis.stock import Steps, steps_of


class Shares:
    """The tables of that integral, for any Q up to `most`."""

    def __init__(self, steps: Sequence[Steps], most: int) -> None:
        self.most, (times, self._weights) = most, grid_of_total(steps, most)
        require_tables(len(times), most * len(steps))
        self._exactly = [counts(step, times, most) for step in steps]
        if steps[0].period or len(steps) == 1:
            laws = _sums_of_others(self._exactly)
        else:  # the others' customers make one compound Poisson process, which is quicker
            sizes, rates = rates_by_size(steps)
            laws = (counts(pooled(sizes, row), times, most) for row in others(rates))
        self._others_at_most = [law.cumsum(axis=1) for law in laws]

    def times(self, index: int, Q: int) -> Floats:
        exactly, below = self._exactly[index][:, :Q], self._others_at_most[index][:, Q - 1 :: -1]
        return np.maximum(np.einsum("t,td,td->d", self._weights, exactly, below), 0)

    def times_of_all(self, Q: int) -> list[Floats]:
        return [self.times(index, Q) for index in range(len(self._exactly))]


def _sums_of_others(laws: Sequence[Floats]) -> Iterator[Floats]:
    """For each item, the law of the sum of the others' demands at each time."""
    nodes, most = laws[0].shape
    earlier = np.eye(1, most).repeat(nodes, axis=0)
    later = [earlier]
    for law in laws[:0:-1]:
        later.append(convolved(later[-1], law, most))
    yield later.pop()
    for law in laws[:-1]:
        earlier = convolved(earlier, law, most)
        yield convolved(earlier, later.pop(), most)


def rates_by_size(steps: Sequence[Steps]) -> tuple[Ints, Floats]:
    """All the sizes of demand, and for each item the rate of its customers of each size."""
    sizes = np.flatnonzero(np.bincount(np.concatenate([step.sizes for step in steps])))
    rates = np.zeros((len(steps), len(sizes)))
    for row, step in zip(rates, steps, strict=True):
        row[sizes.searchsorted(step.sizes)] = step.rate * step.chances
    return sizes, rates


def pooled(sizes: Ints, rates: Floats) -> Steps:
    return Steps(float(rates.sum()), normalised(0, np.bincount(sizes, rates).astype(np.float64)))


def grid_of_total(steps: Sequence[Steps], threshold: int) -> Grid:
    """A grid that lasts until the family's demand has surely reached the threshold."""
    if not steps[0].period:
        sizes, rates = rates_by_size(steps)
        together = pooled(sizes, rates.sum(axis=0))
        together.interest = steps[0].interest
        return grid_for([together], [threshold])

    def capped(law: Distribution) -> Distribution:
        return Distribution(
            0, np.bincount(np.minimum(law.values, threshold), law.probabilities).astype(float)
        )

    laws = (capped(Distribution(0, step.whole_law())) for step in steps)
    whole = reduce(lambda left, right: capped(total(left, right)), laws)
    return grid_for([steps_of(whole, steps[0].period or 0, steps[0].kept)], [threshold])
