"""The long-run visits to the states of each recurrent class.

Elimination gives every entry to its own precision, and is used wherever the graph allows it. A
large graph that fills in is solved by iteration from two unrelated starts, which must agree:
a small residual alone says nothing when parts of the chain are weakly joined.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._kernels import linear
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError

from ._classes import Classes, pinned, recurrent_classes
from ._elimination import MODEST, UTMOST, Effort, Elimination, eliminate
from ._inputs import Matrix, entry_rows, kernel_indices, row_sums, without_own_states
from ._krylov import solve_by_products

_RAREST_ANCHOR = 1e-3  # relative to the most visited state of its class
_ENTRY_AGREEMENT = 2e-13
_TOTAL_AGREEMENT = 1e-11


class Anchored(NamedTuple):
    """A chain factored with one often-visited state of each class held fixed."""

    system: Elimination
    anchors: Ints
    visits: Floats  # summing to 1 on each class


def stationary_visits(moves: Matrix, classes: Classes) -> Floats:
    """The stationary law of the jumps on each class, all in one vector."""
    if direct := anchor(moves, classes, MODEST):
        return direct.visits
    iteration = _Iteration(moves, classes)
    if iteration.settle(krylov=False) <= _ENTRY_AGREEMENT:
        return iteration.visits()
    if direct := anchor(moves, classes, UTMOST):
        return direct.visits
    if iteration.settle(krylov=True) <= _TOTAL_AGREEMENT:
        return iteration.visits()
    raise ConvergenceError(
        "the stationary law did not settle: the chain mixes too slowly for iteration, and its "
        "graph is too large and tangled for elimination"
    )


def anchor(moves: Matrix, classes: Classes, effort: Effort) -> Anchored | None:
    """Factor the chain. Values relative to a rare state would be lost in cancellation."""
    anchors = classes.firsts
    for _ in range(4):
        held, leak = pinned(moves, anchors)
        system = eliminate(held, leak, effort)
        if system is None:
            return None
        visits = system.solve_transposed(leak @ moves)
        visits[anchors] = 1
        if visits.max() <= 1 / _RAREST_ANCHOR:
            visits[classes.of_state < 0] = 0
            return Anchored(system, anchors, _normalised(visits, classes))
        if not np.isfinite(visits).all():
            # A slight leak from every state keeps the visits in range and still shows the peak.
            leaky = eliminate(moves, 1e-30 * row_sums(moves) + 1e-200, effort)
            if leaky is None:
                return None
            visits = leaky.solve_transposed(np.ones(len(visits)))
        anchors = classes.largest(visits)
    raise ConvergenceError("the chain's probabilities span more than the range of a double")


def _normalised(visits: Floats, classes: Classes) -> Floats:
    return visits * classes.spread(1 / classes.sums(visits))


class _Iteration:
    """Gauss-Seidel sweeps, which never subtract, with aggregation of weakly joined parts."""

    def __init__(self, moves: Matrix, classes: Classes) -> None:
        self._count = moves.shape[0]
        leaving = row_sums(moves)
        self._single = (classes.of_state >= 0) & (leaving == 0)
        self._inside = np.flatnonzero((classes.of_state >= 0) & (leaving > 0))
        self._moves = moves[self._inside][:, self._inside]
        self._classes = recurrent_classes(self._moves)
        self._leaving = leaving[self._inside]
        self._inflow = sparse.csr_array(self._moves.T)
        self._kernel = linear.Moves(*kernel_indices(self._inflow), self._inflow.data, self._leaving)
        self._random = np.random.default_rng(0)
        self._parts = self._classes.of_state
        self._law = np.empty(0)

    def visits(self) -> Floats:
        visits = self._single.astype(np.float64)
        visits[self._inside] = self._law
        return visits

    def settle(self, krylov: bool) -> float:
        """How far two runs end up apart: in the worst entry, or in total after Krylov steps."""
        for _ in range(5):
            self._law, other, apart = self._two_runs(krylov)
            if apart <= _ENTRY_AGREEMENT or (krylov and apart <= _TOTAL_AGREEMENT):
                break
            # Within a part that has mixed, the runs differ by one common factor.
            ratios = np.log(self._law / other)
            keys = self._parts * 64 + np.round(63 * (ratios - ratios.min()) / np.ptp(ratios))
            parts = np.unique(keys, return_inverse=True)[1]
            if parts.max() >= self._classes.count + MODEST.dense_states:
                break
            self._parts = parts
        return apart

    def _two_runs(self, krylov: bool) -> tuple[Floats, Floats, float]:
        runs = list(np.exp(self._random.normal(size=(2, len(self._inside)))))
        apart = np.inf
        for _ in range(30):
            runs = [self._corrected(run) if krylov else run for run in map(self._rebalanced, runs)]
            first, second = runs = [np.maximum(self._swept(run), 1e-200) for run in runs]
            gaps = np.abs(first - second)
            apart, before = float(gaps.sum() if krylov else (gaps / first).max()), apart
            if apart <= _ENTRY_AGREEMENT / 8 or apart > before / 2:
                break
        return first, second, apart

    def _swept(self, run: Floats) -> Floats:
        nothing = np.zeros(len(run))
        for _ in range(15):
            swept = run.copy()
            self._kernel.relax(nothing, swept)
            run = 0.9 * swept + 0.1 * run  # plain sweeps can cycle
        return _normalised(run, self._classes)

    def _corrected(self, run: Floats) -> Floats:
        nothing = np.zeros(len(run))

        def defect(vector: Floats) -> Floats:
            swept = vector.copy()
            self._kernel.relax(nothing, swept)
            return vector - swept

        try:
            step = solve_by_products(
                defect, defect(run), 1e-14 * float(np.linalg.norm(run)), 100, 2000
            )
        except ConvergenceError:
            return run
        return _normalised(np.maximum(run - step, 1e-300), self._classes)

    def _rebalanced(self, run: Floats) -> Floats:
        """Give each part the share that the chain of the parts gives it."""
        parts, sources = self._parts, entry_rows(self._moves)
        if parts.max() < self._classes.count:
            return run
        flows = run[sources] * self._moves.data
        between = without_own_states(
            sparse.csr_array((flows, (parts[sources], parts[self._moves.indices])))
        )
        factors = stationary_visits(between, recurrent_classes(between))
        return _normalised(run * factors[parts], self._classes)
