"""The linear equations of one policy, by a solver that suits their structure.

Small systems are eliminated. Large ones go to GMRES with a Gauss-Seidel preconditioner, which
suits a graph that mixes well, such as a random one, where elimination would fill in. If that is
slow, the graph has narrow cuts, such as a long cycle, and elimination is cheap after all.

A small residual says little where parts of the chain are weakly joined. Policy iteration has its
bounds to show that. A solution that is itself the answer is eliminated if it can be, and otherwise
must be found again from an unrelated start.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from mdp_inv._kernels import linear
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.machine import quiet_blas

from ._classes import Classes, pinned, recurrent_classes
from ._elimination import ALWAYS_DENSE, MODEST, UTMOST, Effort, eliminate
from ._inputs import Matrix, kernel_indices, row_sums
from ._krylov import solve_by_products
from ._stationary import anchor

_Result = TypeVar("_Result")

# Tried in turn: a number is a limit on GMRES products.
_ATTEMPTS: tuple[int | Effort, ...] = (80, MODEST, 1500, UTMOST, 30_000)
# Of two routes, relative to the largest entry. Rounding alone gives 1e-16 for each step to an exit.
AGREEMENT = 1e-8
_BASIS = 50
_MOST_REFINEMENTS = 100  # each divides the residual by 4 or more
_ROUGH_LIMIT = 24
_ROUGH = 1e-2  # of the residual is left by a rough solve


class Averages(NamedTuple):
    """A gain and a relative value for each state; the values are 0 at each class's first state."""

    gain: Floats
    values: Floats
    classes: Classes


class _Iteration(NamedTuple):
    """How far GMRES is taken."""

    limit: int  # on its products
    rough: bool
    checked: bool  # by a second run from an unrelated start


class Solver:
    """Remembers what worked, since one model's policies have much the same structure."""

    def __init__(self, checked: bool = False) -> None:
        self._checked, self._attempt = checked, 1 if checked else 0

    def turn_to_elimination(self, count: int) -> bool:
        """Try it first from now on. False if it has had its turn already."""
        untried, self._attempt = self._attempt == 0, max(self._attempt, 1)
        return untried and count > ALWAYS_DENSE

    def totals(
        self,
        moves: Matrix,
        leak: Floats,
        right: Floats,
        start: Floats | None = None,
        rough: bool = False,
    ) -> Floats:
        """Solve (D − Q) x = right, where from every state some leak can be reached."""

        def direct(effort: Effort) -> Floats | None:
            system = eliminate(moves, leak, effort)
            return None if system is None else system.solve(right)

        return self._first_success(
            len(leak), rough, direct, partial(_iterate, moves, leak, None, right, start)
        )

    def averages(
        self,
        moves: Matrix,
        cost: Floats,
        time: Floats,
        start: Averages | None = None,
        rough: bool = False,
    ) -> Averages:
        """Solve g = Pg and h + g·time = cost + Ph."""
        classes = recurrent_classes(moves)
        return self._first_success(
            len(cost),
            rough and classes.count == 1,
            partial(_averages_directly, moves, cost, time, classes),
            partial(_averages_iteratively, moves, cost, time, classes, start),
        )

    def rough_averages(
        self, moves: Matrix, cost: Floats, time: Floats, start: Averages
    ) -> Averages:
        """For a chain with one recurrent class, which has the first state of `start`'s first."""
        if self._attempt == 0:
            one = Classes(np.zeros(len(cost), np.int64), start.classes.firsts[:1])
            how = _Iteration(_ROUGH_LIMIT, rough=True, checked=False)
            with suppress(ConvergenceError):
                return _averages_iteratively(moves, cost, time, one, start, how)
        return self.averages(moves, cost, time, start)

    def _first_success(
        self,
        count: int,
        rough: bool,
        direct: Callable[[Effort], _Result | None],
        iterative: Callable[[_Iteration], _Result],
    ) -> _Result:
        first = 1 if count <= ALWAYS_DENSE else self._attempt
        for attempt in range(first, len(_ATTEMPTS)):
            means = _ATTEMPTS[attempt]
            result = None
            if isinstance(means, Effort):
                result = direct(means)
            else:
                with suppress(ConvergenceError):
                    result = iterative(_Iteration(means, rough, self._checked))
            if result is not None:
                self._attempt = attempt
                return result
        raise ConvergenceError(
            "the linear equations did not settle: the chain mixes too slowly for iteration, and "
            "its graph is too large and tangled for elimination"
        )


def _averages_directly(
    moves: Matrix, cost: Floats, time: Floats, classes: Classes, effort: Effort
) -> Averages | None:
    anchored = anchor(moves, classes, effort)
    if anchored is None:
        return None
    system, anchors, visits = anchored

    def extended(by_class: Floats) -> Floats:
        """Each class's number, and at a transient state its mean over where the chain ends."""
        if classes.count == 1:
            return np.full(len(cost), by_class[0])
        right = np.zeros(len(cost))
        right[anchors] = by_class
        return np.where(classes.of_state < 0, system.solve(right), classes.spread(by_class))

    def solved(right: Floats) -> tuple[Floats, Floats]:
        gain = extended(classes.sums(visits * right) / classes.sums(visits * time))
        excess = right - gain * time
        excess[anchors] = 0
        return gain, system.solve(excess)

    gain, values = solved(cost)
    # The rounding of a whole class ends up in its anchor's equation; a second solve spreads it.
    outflow = np.empty(len(cost))
    linear.Moves(*kernel_indices(moves), moves.data, None).outflow(values, outflow)
    values += solved(cost - gain * time - outflow)[1]
    if not np.isfinite(values).all():
        raise ConvergenceError("the relative values span more than the range of a double")
    return Averages(gain, values - extended(values[classes.firsts]), classes)


def _averages_iteratively(
    moves: Matrix,
    cost: Floats,
    time: Floats,
    classes: Classes,
    start: Averages | None,
    how: _Iteration,
) -> Averages:
    # The unknown at a class's first state stands for the class's gain, times a unit of time.
    unit = float(time.mean())
    transient = (classes.of_state < 0) & (classes.count > 1)
    firsts = classes.firsts[np.maximum(classes.of_state, 0)]
    guess = None if start is None else start.values - start.values[firsts] + start.gain * unit
    weights = np.where(transient, 0.0, time / unit)
    x = _iterate(moves, np.zeros(len(cost)), (firsts, weights), cost, guess, how)
    gain, values = x[firsts] / unit, x - x[firsts]
    if transient.any():
        system = pinned(moves, np.flatnonzero(~transient))
        ended = _iterate(*system, None, np.where(transient, 0, gain), gain, how)
        gain = np.where(transient, ended, gain)
        right = np.where(transient, cost - gain * time, values)
        values = np.where(transient, _iterate(*system, None, right, values, how), values)
    return Averages(gain, values, classes)


@quiet_blas()
def _iterate(
    moves: Matrix,
    leak: Floats,
    border: tuple[Ints, Floats] | None,
    right: Floats,
    start: Floats | None,
    how: _Iteration,
) -> Floats:
    """Solve (D − Q) x + weights · x[sources] = right, where `border` is (sources, weights)."""
    diagonal = row_sums(moves) + leak
    diagonal[diagonal == 0] = 1
    kernel = linear.Moves(*kernel_indices(moves), moves.data, diagonal)
    target = right / diagonal

    def image(x: Floats) -> Floats:
        result = np.empty(len(x))
        kernel.outflow(x, result)
        result += leak * x if border is None else border[1] * x[border[0]]
        return np.divide(result, diagonal, out=result)

    def preconditioned(vector: Floats) -> Floats:
        x = np.empty(len(vector))
        kernel.precondition(vector * diagonal, x)
        return x

    def refined(x: Floats) -> Floats:
        size = np.inf
        for _ in range(_MOST_REFINEMENTS):
            residual = target - image(x)
            size, before = float(np.linalg.norm(residual)), size
            if not np.isfinite(size):
                break
            floor = 2 * EPSILON * float(np.linalg.norm(target) + np.linalg.norm(x))
            if size <= floor or size > before / 4:
                return x
            tolerance = max(floor / 2, (_ROUGH if how.rough else 1e-11) * size)
            step = solve_by_products(
                lambda vector: image(preconditioned(vector)), residual, tolerance, _BASIS, how.limit
            )
            x += preconditioned(step)
            if how.rough:
                return x
        raise ConvergenceError(f"the residual of the linear equations stayed at {size:.1e}")

    x = refined(np.zeros(len(right)) if start is None else start.copy())
    if how.checked:  # what the equations hardly determine stays as it started, and so differs
        largest = np.abs(x).max()
        again = refined(x + largest * np.random.default_rng(0).uniform(0, 1, len(x)))
        if not np.abs(again - x).max() <= AGREEMENT * largest:
            raise ConvergenceError("the solution of the linear equations depends on the start")
    return x
