"""A direct solver for (D − Q) x = b that never subtracts.

Q holds the moves between distinct states, and D their row sums plus a leak. Taking a set of
states out leaves a system of the same form on the others, whose diagonal is again found as a sum
(Grassmann, Taksar and Heyman, 1985). So with b ≥ 0 each entry of x is accurate to its own size,
however weakly the states are joined. Sparse rounds take out unlinked states of low degree, and
the dense rest goes in blocks.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._kernels import linear
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import fits

from ._inputs import Matrix, kernel_indices, row_sums, without_own_states

ALWAYS_DENSE = 300
_BLOCK = 96


class Effort(NamedTuple):
    """When to give up on a graph that fills in."""

    growth: int  # entries allowed for each one given
    spare_entries: int
    dense_states: int


MODEST = Effort(growth=3, spare_entries=10**6, dense_states=2500)
UTMOST = Effort(growth=6, spare_entries=3 * 10**7, dense_states=12_000)


class _Round(NamedTuple):
    gone: Any  # index arrays or slices into the states left before this round
    kept: Any
    visits: Any  # (D − Q)⁻¹ on the states that go
    outward: Any  # moves from them to the kept ones
    inward: Any


class Elimination:
    def __init__(self, rounds: list[_Round]) -> None:
        self._rounds = rounds

    def solve(self, right: Floats) -> Floats:
        return _substitute(self._rounds, right)

    def solve_transposed(self, right: Floats) -> Floats:
        rounds = [_Round(r.gone, r.kept, r.visits.T, r.inward.T, r.outward.T) for r in self._rounds]
        return _substitute(rounds, right)


@np.errstate(all="ignore")  # the caller looks for overflow in the solution
def _substitute(rounds: list[_Round], right: Floats) -> Floats:
    stack = []
    for step in rounds:
        stack.append(right)
        right = right[step.kept] + step.inward @ (step.visits @ right[step.gone])
    solution = right
    for step, right in zip(reversed(rounds), reversed(stack), strict=True):
        wider = np.empty(right.shape)
        wider[step.kept] = solution
        wider[step.gone] = step.visits @ (right[step.gone] + step.outward @ solution)
        solution = wider
    return solution


@np.errstate(all="ignore")
def eliminate(moves: Matrix, leak: Floats, effort: Effort) -> Elimination | None:
    """The factored system, or None if it fills in more than `effort` allows."""
    rounds: list[_Round] = []
    most_entries = effort.growth * moves.nnz + effort.spare_entries
    while (count := len(leak)) > ALWAYS_DENSE:
        fill = np.diff(moves.indptr) * np.bincount(moves.indices, minlength=count).astype(float)
        gone = _cheap_states(moves, fill)
        entries = moves.nnz + fill[gone].sum()
        stalled = len(gone) * 40 < count
        if count <= effort.dense_states and (stalled or entries > most_entries):
            break
        if entries > most_entries or len(gone) * 2000 < count or not fits(64 * entries):
            return None
        kept = np.delete(np.arange(count), gone)
        leaving, staying = moves[gone], moves[kept]
        visits = sparse.diags_array(1 / (row_sums(leaving) + leak[gone]), format="csr")
        step = _Round(gone, kept, visits, leaving[:, kept], staying[:, gone])
        moves = without_own_states(staying[:, kept] + step.inward @ (visits @ step.outward))
        leak = leak[kept] + step.inward @ (visits @ leak[gone])
        rounds.append(step)
    if not fits(20 * len(leak) ** 2):
        return None
    return Elimination(rounds + _dense_rounds(moves.toarray(), leak.copy()))


def _cheap_states(moves: Matrix, fill: Floats) -> Any:
    """Unlinked states from the half whose removal adds the fewest moves."""
    candidates = np.flatnonzero(fill <= np.median(fill))
    candidates = candidates[np.argsort(fill[candidates], kind="stable")]
    marks = np.zeros(len(fill), np.uint8)
    linear.pick_unlinked(*kernel_indices(moves), candidates, marks)
    return np.flatnonzero(marks == 1)


def _dense_rounds(moves: Floats, leak: Floats) -> list[_Round]:
    rounds = []
    gone, kept = slice(_BLOCK), slice(_BLOCK, None)
    while len(leak):
        step = _Round(gone, kept, moves[gone, gone].copy(), moves[gone, kept], moves[kept, gone])
        linear.invert(step.visits, leak[gone] + step.outward.sum(axis=1))
        through = step.inward @ step.visits
        moves = moves[kept, kept]
        moves += through @ step.outward
        leak = leak[kept] + through @ leak[gone]
        rounds.append(step)
    return rounds
