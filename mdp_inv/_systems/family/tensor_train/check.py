"""A check on a solution that shares none of the train's assumptions.

For any function v and any number ĝ, the true gain g satisfies

    g − ĝ = E r / E τ,    r = b − ĝτ + Kv − v,

with the means taken under the true law after an order. Here r is taken over each item's whole span
and on a finer quadrature than the train's, at the states that simulated runs have reached.
"""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.family.common.time_grid import FULL

from .chain import ItemChain, OrderChain
from .runs import Runs
from .solution import Solution

_RARE_STATES, _RUNS_FROM_START = 24, 4
_RARE_WEIGHT = 0.05  # of those states in the spread, which is about their weight in the train
_ALARM = 4  # standard errors, which chance passes once in 10,000 checks
_LONGER_DRAWS, _LONGER_ORDERS = 3e7, 2000  # at most, for runs that may not have mixed: 0.3 s


class Residuals(NamedTuple):
    """Of r, over the mean length of a cycle."""

    spread: float  # the root of the mean square
    share: float  # that spread, over the same of b − ĝτ
    largest: float
    error: float  # of the gain, at most, if the runs show one; and else 0


class Check:
    def __init__(self, chain: OrderChain, runs: Runs) -> None:
        self._chain, self._runs, self._quadrature = chain, runs, chain.quadrature(FULL)
        from_start = Runs(chain, _RUNS_FROM_START, scattered=False)
        from_start.advance(20)
        self._others = np.vstack([runs.with_rare_depths(_RARE_STATES), from_start.states])
        self._ran_longer = False

    @property
    def states(self) -> Ints:
        return np.vstack([self._runs.states, self._others])

    def residuals(self, solution: Solution) -> Residuals:
        states, runs = self.states, len(self._runs.states)
        r = solution.stepped_values(states, self._quadrature) - solution.held_values(states)
        error = _significant_mean(r[:runs] / solution.cycle)
        if error and not self._ran_longer:
            self._ran_longer = True
            orders = min(_LONGER_DRAWS / self._runs.draws_per_order, _LONGER_ORDERS)
            self._runs.advance(math.ceil(orders))
            return self.residuals(solution)
        length, cost, _ = self._chain.cycle(self._quadrature, states)
        spread, at_first = (
            _spread(x, runs) for x in (r, (cost - solution.gain * length).sum(axis=0))
        )
        share = spread / max(at_first, spread, 1e-300)
        return Residuals(
            spread / solution.cycle, share, float(np.abs(r).max()) / solution.cycle, error
        )

    def require_one_class(self, solution: Solution, law_error: float) -> None:
        """Classes with the same gain leave no residual, but their cycles may differ in length."""
        if self._chain.rate or sum(map(_keeps_time, self._chain.items)) < 2:
            return
        runs = Runs(self._chain, len(self._runs.states), scattered=False)
        lengths: list[Floats] = []
        for _ in range(50):  # a run may pass through its states in a fixed order
            runs.advance(20 * (not lengths) + 1)
            lengths.append(self._chain.cycle(self._quadrature, runs.states).length.sum(axis=0))
        shares = np.mean(lengths, axis=0) / solution.cycle
        if _significant_mean(shares - 1) > law_error + np.ptp(lengths) / solution.cycle / 10 + 1e-9:
            raise ConvergenceError(
                "the items are locked in phase, so that the long run depends on the start, and "
                "the tensor train cannot tell which. Use the method 'exact', or simulate"
            )


def _spread(by_state: Floats, runs: int) -> float:
    return math.sqrt(np.mean(by_state[:runs] ** 2) + _RARE_WEIGHT * np.mean(by_state[runs:] ** 2))


def _significant_mean(samples: Floats) -> float:
    """The far end of the mean's interval, if that interval does not hold 0."""
    mean, reach = (
        abs(float(samples.mean())),
        _ALARM * float(samples.std()) / math.sqrt(len(samples)),
    )
    return mean + reach if mean > reach else 0.0


def _keeps_time(item: ItemChain) -> bool:
    """Whether the item, left alone, always takes the same number of periods from S to s."""
    steps, span = item.stock.steps, item.s - item.S
    if not steps.period or steps.idle:
        return False
    return math.ceil(span / steps.sizes[0]) == math.ceil(span / steps.sizes[-1])
