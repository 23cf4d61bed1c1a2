"""The law of a chain after so many steps, or so long. Nothing here subtracts.

A sparse chain is stepped, until the time is up or its law has reached the limit. Where that takes
long, the dense matrix is squared instead. Continuous time is a Poisson number of steps.
"""

import math

import numpy as np
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import fits
from mdp_inv._support.time_limit import warn_if_long

from ._classes import periods, recurrent_classes
from ._inputs import Matrix, row_sums, scale_rows, without_own_states
from ._stationary import stationary_visits
from ._transient import absorption

_STEP_OVERHEAD = 5000  # what a step costs in Python, counted in entries
_ENTRIES_PER_SECOND = 5e8
_DENSE_SPEED = 16  # products of a dense matrix in the time of one sparse entry
_STILL = 1e-14  # the total change over a period, at which the limit is worth finding
_AT_LIMIT = 1e-11  # in total; the distance from the limit never grows
_SERIES_TERMS = 24  # of exp(x) for x ≤ 1; the next is below 1e-25


def law_after_steps(matrix: Matrix, law: Floats, steps: int) -> Floats:
    stepped, _ = _stepped(matrix, law, steps)
    return _squared(matrix.toarray(), law, steps) if stepped is None else stepped


def law_after_time(moves: Matrix, sojourns: Floats, law: Floats, time: float) -> Floats:
    leaving = row_sums(moves) / sojourns
    pace = 1.125 * float(leaving.max())  # above every rate, so that the steps have no period
    if not (mean := pace * time):
        return law
    matrix = sparse.csr_array(
        scale_rows(moves, 1 / (sojourns * pace)) + sparse.diags_array(1 - leaving / pace)
    )
    reach = math.ceil(10 * math.sqrt(mean) + 30)  # of a Poisson law, to a tail of 1e-22
    first = max(int(mean) - reach, 0)
    stepped, settled = _stepped(matrix, law, first)
    if stepped is None:
        halvings = math.ceil(math.log2(mean))
        short = _mixture(matrix, np.eye(len(law)), mean / 2**halvings, range(_SERIES_TERMS))
        return _squared(short / short.sum(axis=1, keepdims=True), law, 2**halvings)
    if not settled:
        stepped = _mixture(
            sparse.csr_array(matrix.T), stepped, mean, range(first, first + 2 * reach)
        )
    return np.asarray(stepped / stepped.sum())


def _mixture(matrix: Matrix, term: Floats, mean: float, counts: range) -> Floats:
    """Σ matrixᵏ term, in proportion to the Poisson chances of `counts`."""
    logs = np.append(0, np.log(mean / np.array(counts[1:])).cumsum())
    total = np.zeros_like(term)
    for weight in np.exp(logs - logs.max()):
        total += weight * term
        term = matrix @ term
    return total


def _stepped(matrix: Matrix, law: Floats, steps: int) -> tuple[Floats | None, bool]:
    """The law, or None if squaring is quicker; and whether it has reached its limit."""
    count, work = len(law), matrix.nnz + _STEP_OVERHEAD
    squaring = count**3 * steps.bit_length() / _DENSE_SPEED if fits(32 * count**2) else math.inf
    # Stepping that cannot finish first still gets a part of the time, as the law may settle.
    allowed = steps if steps * work <= squaring else int(squaring / work / 4)
    forward, limit, done = sparse.csr_array(matrix.T), _Limit(matrix, law), 0
    warned = False
    while done < allowed:
        progress.report("stepping", done / steps)
        if not warned and done * work > 5 * _ENTRIES_PER_SECOND:
            warned = True
            seconds = min((steps - done) * work, squaring) / _ENTRIES_PER_SECOND
            warn_if_long(seconds, "The law after so many steps")
        earlier, length = law, min(limit.stride, steps - done)
        for _ in range(length):
            law = forward @ law
        law, done = law / law.sum(), done + length
        if done < steps and limit.is_reached(forward, earlier, law):
            for _ in range((steps - done) % limit.stride):
                law = forward @ law
            return law, True
    return (law if done == steps else None), False


class _Limit:
    """A law that hardly changes may still be far from its limit, so that is solved for."""

    def __init__(self, matrix: Matrix, start: Floats) -> None:
        self._moves, self._start = without_own_states(matrix), start
        self._classes = recurrent_classes(self._moves)
        period = math.lcm(*np.unique(periods(matrix, self._classes)).tolist())
        self.stride = period * math.ceil(64 / period)
        self._law: Floats | None = None

    def is_reached(self, forward: Matrix, earlier: Floats, law: Floats) -> bool:
        if np.abs(law - earlier).sum() > _STILL:
            return False
        if self._law is None:
            ends = self._classes.spread(self._start @ absorption(self._moves, self._classes))
            self._law = ends * stationary_visits(self._moves, self._classes)
        total = np.zeros(len(law))
        for _ in range(self.stride):
            total += (law := forward @ law)
        return bool(np.abs(total / self.stride - self._law).sum() <= _AT_LIMIT)


def _squared(power: Floats, law: Floats, steps: int) -> Floats:
    negligible = min(1e-150, 1e-30 / steps)  # products of such entries are denormal, and slow
    while steps:
        progress.report(f"squaring, {steps.bit_length()} to go")
        law, steps = law @ power if steps & 1 else law, steps >> 1
        if steps:
            power[power < negligible] = 0
            power, earlier = power @ power, power
            power /= power.sum(axis=1, keepdims=True)
            if np.allclose(power, earlier, rtol=1e-14, atol=negligible):
                steps = 1  # a rare move would have doubled, so all further powers are the same
    return np.asarray(law / law.sum())
