"""Steps of value iteration under a fixed policy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import bellman
from mdp_inv._support.arrays import Ints

from ._problem import Estimate, Improvement, Problem


class Spread(NamedTuple):
    """The least and the greatest excess: of the score, less the value itself if discounted."""

    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


class Stepper:
    """Values that move by `length` times their excess. Only their differences matter."""

    def __init__(self, problem: Problem, length: float) -> None:
        self._problem, self._length, self._centre = problem, length, 0.0
        self._rows: bellman.PolicyRows | None = None
        self.values, self._spare = np.zeros(problem.count), np.empty(problem.count)

    def follow(self, policy: Ints) -> None:
        self._rows = self._rows or bellman.PolicyRows(self._problem.kernel)
        self._rows.follow(policy)

    def step(self) -> Spread:
        """One step under the policy followed. Returns the spread before it."""
        assert self._rows is not None
        discounted = self._problem.discounted
        spread = Spread(
            *self._rows.step(self.values, self._spare, self._length, self._centre, discounted)
        )
        self.values, self._spare, self._centre = self._spare, self.values, spread.middle
        return spread

    def improve(self, policy: Ints) -> tuple[Improvement, Estimate]:
        """One step under the best rows, and the bounds from the values before it."""
        problem, values = self._problem, self.values
        if problem.discounted:  # at their true level the values are rounded least
            values += self._centre
        step = problem.improve(values, policy)
        excess = step.best - values if problem.discounted else step.best
        self._centre = middle = float(excess.min() + excess.max()) / 2
        self.values = values + self._length * (excess - middle)
        gain = None if problem.discounted else np.broadcast_to(middle, problem.count)
        return step, _floating(problem.estimate(gain, values, step.policy, step))


def _floating(estimate: Estimate) -> Estimate:
    if estimate.gain is None:
        return replace(estimate, values=(estimate.lower + estimate.upper) / 2)
    return replace(estimate, floating=True)
