"""Paths of the others' Σφ − g while no order comes, against which an item finds its v."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mdp_inv._support.arrays import Floats, Targets
from mdp_inv._systems.family.common.turns import turn_order

from .trials import Run
from .values import ItemValues, TimeSteps

_PATHS = 10  # each is a stopping problem for every item, and stands for a tenth of the cycles
_SAMPLES = 2000  # a path is the mean of 200, which leaves it 7 % of a sample's noise


def first_paths(time: TimeSteps, g: float) -> Floats:
    """By step and path. With nothing known yet, each puts the order at a set time.

    The times lie around one cycle, and 100 g outweighs whatever an item would prefer.
    """
    orders = time.cycle * np.linspace(0.7, 1.3, _PATHS)
    return 100 * abs(g) * np.sign(time.length * (np.arange(time.steps)[:, None] + 0.5) - orders)


class SampledDemand:
    """Each item's demand since an order. The same samples serve every round."""

    def __init__(self, items: Sequence[ItemValues], time: TimeSteps, seed: int) -> None:
        self._items, self._time = items, time
        self._samples: dict[int, tuple[Floats, Targets]] = {}
        for turn, index in enumerate(turn_order([item.stock.item for item in items])):
            random, law = np.random.default_rng([seed, turn]), items[index].demand
            chances = law.probabilities / law.probabilities.sum()
            by_step = random.choice(law.values, (time.steps + 1, _SAMPLES), p=chances)
            so_far = (by_step.cumsum(axis=0) - by_step[0]).astype(np.int32)
            self._samples[index] = (random.random(_SAMPLES), so_far)

    def paths(self, run: Run, g: float, indices: Iterable[int]) -> Iterator[Floats]:
        """For each of these items, the others' Σφ − g by step and path.

        A path is the mean of samples that call for an order at about the same time.
        """
        excess = sum((self._phi(index, run) for index in self._samples), np.array(-g))
        for index in indices:
            phi = self._phi(index, run)
            others = excess - phi
            best_wait = (others + phi.mean(axis=1, keepdims=True)).cumsum(axis=0).argmin(axis=0)
            ranked = others[:, best_wait.argsort(kind="stable")]
            means = ranked.reshape(len(others), _PATHS, -1).mean(axis=2)
            yield means[:-1] if self._time.periods == 1 else (means[:-1] + means[1:]) / 2

    def _phi(self, index: int, run: Run) -> Floats:
        """By time and sample, from where the orders of the run left the item."""
        quantiles, demand = self._samples[index]
        at_most = run.counts[index].after_order.cumsum()
        starts = at_most.searchsorted(quantiles * at_most[-1], side="right")
        return self._items[index].phi().take(starts - demand, mode="clip")
