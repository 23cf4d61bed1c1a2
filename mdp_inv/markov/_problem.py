"""A decision process under one criterion, and the bounds that any values give on its optimum.

Whatever the values, the optimal gain of every state lies between the least and the greatest of
the states' best scores (Odoni, 1969). With discounting the same holds for the distance from the
values to the optimal ones (MacQueen, 1966). ext/bellman.pyx defines the scores.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._kernels import bellman
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.machine import thread_count

from ._equations import Averages, Solver
from ._inputs import Matrix, kernel_indices, scale_rows

_GAIN_NOISE = 2e-13  # relative; gains this close count as equal
_REACH_PASSES = 16
_WORTH_THREADS = 10**5  # entries


class Rows(NamedTuple):
    """A decision process with its rows sorted by state."""

    starts: Ints  # of each state's rows
    originals: Ints  # each row's number as the user gave it
    transitions: Matrix
    cost: Floats
    time: Floats
    running_cost: Floats | None  # in continuous time, the part of `cost` that accrues as a rate

    def own_states(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def summed_by_state(self, weights: Floats) -> Matrix:
        """The matrix that sums weighted rows into their states."""
        used = np.flatnonzero(weights)
        shape = (len(self.starts) - 1, len(weights))
        return sparse.csr_array((weights[used], used, used.searchsorted(self.starts)), shape)

    def least(self, scores: Floats) -> Ints:
        """Each state's first row with the least score."""
        firsts, count = self.starts[:-1], len(scores)
        best = np.repeat(np.minimum.reduceat(scores, firsts), np.diff(self.starts))
        return np.minimum.reduceat(np.where(scores == best, np.arange(count), count), firsts)

    def slowed(self, going: Floats) -> Matrix:
        """The transitions, if each row is followed with this chance and otherwise stays put."""
        places = np.arange(len(going)), self.own_states()
        loops = sparse.csr_array((1 - going, places), self.transitions.shape)
        return scale_rows(self.transitions, going) + loops


@dataclass(frozen=True)
class Estimate:
    """Where a method stands. The policy is in sorted rows."""

    gain: Floats | None
    values: Floats
    policy: Ints
    lower: Floats
    upper: Floats
    rounding: float  # the part of the gap between the bounds that rounding explains
    floating: bool = False  # whether relative values have yet to be given their zero

    @property
    def cost(self) -> Floats:
        """What is minimised, from each state."""
        return self.values if self.gain is None else self.gain

    def is_within(self, tolerance: float, but_for_rounding: bool = True) -> bool:
        width = float((self.upper - self.lower).max())
        return width <= tolerance * _largest(self.cost) + self.rounding * but_for_rounding


class Improvement(NamedTuple):
    policy: Ints
    changed: int
    lowers_gain: bool
    least: Floats  # by state: a lower bound on the least score
    best: Floats
    error: Floats  # of `best`
    own: Floats  # the score of the policy that was given


class Problem:
    """Average cost if `discount` is None; otherwise a unit of time counts `discount`."""

    def __init__(
        self, rows: Rows, discount: float | None, cost: Floats | None = None, tolerance: float = 0
    ) -> None:
        self.rows, self.discount, self.tolerance = rows, discount, tolerance
        self.count = len(rows.starts) - 1
        self.discounted = discount is not None
        self.cost = rows.cost if cost is None else cost
        self.carry, self.weight = np.broadcast_to(1.0, len(rows.cost)), rows.time
        if discount is not None:
            with np.errstate(divide="ignore"):
                decay = -np.log(discount) * _once(rows.time)
            if rows.running_cost is not None:  # the sojourn is exponential
                decay = np.log1p(decay)
            self.carry = np.broadcast_to(np.exp(-decay), len(rows.cost))
            self.weight = np.broadcast_to(-np.expm1(-decay), len(rows.cost))
            if rows.running_cost is not None and cost is None:
                self.cost = rows.cost - rows.running_cost + self.carry * rows.running_cost
        self.kernel = self.kernel_with(self.weight, self.cost)
        self.solver = Solver()

    def kernel_with(self, weight: Floats, cost: Floats) -> bellman.Rows:
        matrix = self.rows.transitions
        threads = thread_count() if matrix.nnz > _WORTH_THREADS else 1
        return bellman.Rows(
            self.rows.starts,
            *kernel_indices(matrix),
            matrix.data,
            cost,
            self.carry,
            weight,
            threads,
        )

    def shortest_weight(self) -> float:
        return float(_once(self.weight).min())

    def first_policy(self) -> Ints:
        policy = np.empty(self.count, np.int64)
        self.kernel.cheapest(policy)
        return policy

    def improve(self, values: Floats, policy: Ints, gain: Floats | None = None) -> Improvement:
        better, scores = np.empty(self.count, np.int64), np.empty((4, self.count))
        noise = _gain_noise(gain)
        changed, lowered = self.kernel.improve(
            values, policy, better, scores, gain if noise else None, noise
        )
        return Improvement(better, changed, lowered > 0, *scores)

    def moves(self, policy: Ints) -> Matrix:
        starts = self.rows.transitions.indptr
        room = int((starts[policy + 1] - starts[policy]).sum())
        indptr = np.empty(self.count + 1, np.int64)
        indices, data = np.empty(room, np.int32), np.empty(room)
        self.kernel.moves(policy, indptr, indices, data)
        narrow = indptr.astype(np.int32) if room < 2**31 else indptr
        used = indptr[-1]
        return sparse.csr_array((data[:used], indices[:used], narrow), (self.count, self.count))

    def averages(
        self, policy: Ints, start: Averages | None = None, rough: bool = False
    ) -> Averages:
        moves, cost, time = self.moves(policy), self.cost[policy], self.weight[policy]
        if rough and start is not None and self.all_reach(policy, start.classes.firsts[0]):
            return self.solver.rough_averages(moves, cost, time, start)
        return self.solver.averages(moves, cost, time, start, rough)

    def all_reach(self, policy: Ints, state: int) -> bool:
        """True shows that there is one recurrent class, which has this state. False shows nothing.

        It is much quicker than finding the classes.
        """
        return self.kernel.all_reach(policy, state, _REACH_PASSES)

    def totals(self, policy: Ints, start: Floats | None = None, rough: bool = False) -> Floats:
        moves, cost, leak = self.moves(policy), self.cost[policy], self.weight[policy]
        return self.solver.totals(moves, leak, cost, start, rough)

    def estimate(
        self, gain: Floats | None, values: Floats, policy: Ints, step: Improvement
    ) -> Estimate:
        """Bounds on the optimum, and on `policy`, from a step taken at these values and gain."""
        scores = step.best if policy is step.policy else step.own
        centre = values if gain is None else gain
        noise = _gain_noise(gain)
        if step.lowers_gain:  # the gain is not yet one that no action can lower
            centre = np.zeros(self.count)
            step = self.improve(values, policy)
            scores = step.own
        slack = noise + 4 * EPSILON * _largest(centre)
        lower, upper = step.least - centre, scores + step.error  # reused, as new arrays are slow
        upper -= centre
        np.add(centre, lower.min() - slack, out=lower)
        np.add(centre, upper.max() + slack, out=upper)
        rounding = 8 * float(step.error.max()) + 2 * slack
        return Estimate(gain, values, policy, lower, upper, rounding)


def _once(array: Floats) -> Floats:
    """One entry of an array that is a single number broadcast, and otherwise all of it."""
    return array if array.strides[0] else array[:1]


def _largest(array: Floats) -> float:
    """In absolute value."""
    return float(np.maximum(_once(array).max(), -_once(array).min()))


def _gain_noise(gain: Floats | None) -> float:
    """0 if the gain is the same in all states."""
    if gain is None or _once(gain).min() == _once(gain).max():
        return 0.0
    return _GAIN_NOISE * _largest(gain)
