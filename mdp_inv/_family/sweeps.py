"""The order-to-order map of the joint chain, and its fixed points.

P takes the state just after one order to the state just after the next. It is applied by a sweep
of the whole box and never stored. The stationary law solves x = xP, and the relative values
solve h = b + Ph, where b is the cost of a cycle less the gain.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.joint import Box
from .._model import progress
from .._model.arrays import Floats, Ints
from .._model.errors import TooLargeError
from .._model.policies import FamilyLevels
from .._single.stock import Steps
from ..markov._krylov import solve_by_products

BYTES_PER_STATE = 32
_SPARE_BYTES = 2**26
_FEWEST_SWEEPS = 30
_MOST_SWEEPS = 20_000


class Axis(NamedTuple):
    """One item's part in the box; see ext/joint.pyx."""

    extent: int
    keep: int
    home: int
    sizes: Ints
    chances: Floats
    triggers: Floats


_IDLE_AXIS = Axis(1, 1, 0, np.ones(1, np.int64), np.zeros(1), np.zeros(1))


class Sweeps:
    """Sweeps over the positions from s + 1 up to `tops`, which are at least S.

    `work_limit` caps the states swept in all, each counted once for each demand that leaves it.
    """

    def __init__(
        self,
        steps: Sequence[Steps],
        levels: FamilyLevels,
        tops: Sequence[int],
        work_limit: float = math.inf,
    ) -> None:
        self.total_rate = math.fsum(step.rate for step in steps)
        by_item = [
            self._axis(step, top - s, top - c, top - S)
            for step, (s, c, S), top in zip(steps, levels, tops, strict=True)
        ]
        self._order = _sweep_order(by_item)
        self._axes = [by_item[item] for item in self._order]
        if len(by_item) == 1:
            self._axes.insert(0, _IDLE_AXIS)
        self.count = math.prod(axis.extent for axis in self._axes)
        self.terms = sum(len(axis.sizes) for axis in self._axes)
        if _FEWEST_SWEEPS * self.count * self.terms > work_limit:
            raise TooLargeError(f"the joint chain of {self.count:,} states would take too long")
        face_rows = _face_rows(self._axes)
        self._box = Box(self._axes, face_rows)
        self.faces = int(face_rows[-1])
        self._ring = np.empty(self.count // self._axes[0].extent * _layers(self._axes[0]))
        room = BYTES_PER_STATE * self.count - self._ring.nbytes - face_rows.nbytes
        self._vectors = max(room, _SPARE_BYTES) // (8 * self.faces)
        self._work_left = work_limit
        self.done = 0

    def _axis(self, steps: Steps, extent: int, keep: int, home: int) -> Axis:
        share = steps.rate / self.total_rate
        inside = max(int(steps.sizes.searchsorted(extent)), 1)
        triggers = share * steps.reaching(np.arange(extent, 0, -1))
        return Axis(
            extent, keep, home, steps.sizes[:inside], share * steps.chances[:inside], triggers
        )

    def law_after_order(self, tolerance: float) -> Floats:
        """The stationary law on the faces."""
        law = np.zeros(self.faces)
        law[0] = 1  # every item at S, which is recurrent under every policy
        law = self._forward(self._forward(law))

        def deflated(vector: Floats) -> Floats:  # I − P is singular, and rounding would find that
            image = self._forward(vector)
            image[0] -= vector.sum()
            return image

        residual = self._forward(law) - law
        law += self._solve(deflated, residual, tolerance * float(np.linalg.norm(law)))
        np.maximum(law, 0, out=law)
        return law / float(law.sum())

    def marginals(self, law: Floats) -> list[Floats]:
        """For each item, the visits per cycle to each depth below S."""
        sums = np.zeros(sum(axis.extent for axis in self._axes))
        self._count_sweep()
        self._box.forward(law, np.empty(self.faces), self._ring, sums)
        by_axis = np.split(sums, np.cumsum([axis.extent for axis in self._axes[:-1]]))
        by_axis = by_axis[-len(self._order) :]
        return [by_axis[place] for place in np.argsort(self._order)]

    def visits(self, law: Floats) -> Floats:
        """The visits per cycle to each state, positions ascending."""
        work = np.empty(self.count)
        self._box.forward(law, np.empty(self.faces), work)
        return self._in_item_order(work[::-1])

    def values_after_order(
        self, excess: Sequence[Floats], tolerance: float, start: Floats | None = None
    ) -> tuple[Floats, float]:
        """Relative values on the faces, and the largest residual of their equations.

        `excess` gives each item's cost rate by position, and sums to the cost less the gain.
        """
        step_costs = self._step_costs(excess)
        values = np.zeros(self.faces) if start is None else start.copy()

        def less_mean(vector: Floats) -> Floats:  # values matter only up to a constant
            vector -= vector.mean()
            return vector

        values += self._solve(
            lambda end: less_mean(self._backward(end)),
            less_mean(self._backward(values, step_costs) - values),
            tolerance * math.sqrt(self.faces),
        )
        return values, float(np.abs(self._backward(values, step_costs) - values).max())

    def values(self, after_order: Floats, excess: Sequence[Floats]) -> Floats:
        """The relative value of each state, positions ascending, up to a constant."""
        work = np.empty(self.count)
        self._box.backward(after_order, np.empty(self.faces), work, self._step_costs(excess))
        return self._in_item_order(work)

    def _solve(self, sweep: Callable[[Floats], Floats], right: Floats, tolerance: float) -> Floats:
        def apply(vector: Floats) -> Floats:
            image = sweep(vector)
            return np.subtract(vector, image, out=image)

        return solve_by_products(apply, right, tolerance, self._vectors - 3, _MOST_SWEEPS)

    def _forward(self, start: Floats) -> Floats:
        self._count_sweep()
        end = np.empty(self.faces)
        self._box.forward(start, end, self._ring)
        return end

    def _backward(self, end: Floats, step_costs: Floats | None = None) -> Floats:
        self._count_sweep()
        start = np.empty(self.faces)
        self._box.backward(end, start, self._ring, step_costs)
        return start

    def _count_sweep(self) -> None:
        self.done += 1
        self._work_left -= self.count * self.terms
        if self._work_left < 0:
            raise TooLargeError(f"the joint chain had not settled after {self.done} sweeps")
        progress.report(f"exact chain of {self.count:,} states, sweep {self.done}")

    def _step_costs(self, excess: Sequence[Floats]) -> Floats:
        idle = np.zeros(len(self._axes) - len(self._order))
        return np.concatenate([idle, *(excess[item] for item in self._order)]) / self.total_rate

    def _in_item_order(self, work: Floats) -> Floats:
        # Axes of one position are left out, since NumPy allows only 64.
        pairs = zip(self._order, self._axes[-len(self._order) :], strict=True)
        extents = {item: axis.extent for item, axis in pairs if axis.extent > 1}
        return work.reshape(list(extents.values())).transpose(np.argsort(list(extents))).ravel()


def _layers(axis: Axis) -> int:
    return min(int(axis.sizes[-1]) + 1, axis.extent)


def _sweep_order(axes: Sequence[Axis]) -> list[int]:
    """Long rows with unit demands are quickest, and a first axis with a short ring is smallest."""
    items = sorted(range(len(axes)), key=lambda item: axes[item].extent / len(axes[item].sizes))
    inner = items.pop()
    items.sort(key=lambda item: _layers(axes[item]) / axes[item].extent)
    return [*items, inner]


def _face_rows(axes: Sequence[Axis]) -> Ints:
    """Where each row starts in a face vector. A row with no other item at S has one entry."""
    at_home = np.zeros(1, dtype=bool)
    for axis in axes[:-1]:
        at_home = np.logical_or.outer(at_home, np.arange(axis.keep) == axis.home).ravel()
    starts = np.ones(len(at_home) + 1, dtype=np.int64)
    starts[0] = 0
    starts[1:][at_home] = axes[-1].keep
    return np.cumsum(starts, out=starts)
