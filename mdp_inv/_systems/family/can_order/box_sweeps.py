"""Sweeps over the joint chain of a can-order policy, on the whole box of positions.

Just after an order every item is above its c and some item is at its S. Those states lie on faces
of the box, and the vectors of the order-to-order map hold only them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.joint import Box
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.common.cycle_map import CycleMap
from mdp_inv._systems.item.analysis.stock import Steps
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

_BYTES_PER_STATE = 32  # what the manual promises, for the ring of layers and the solver's vectors
ADVICE = "Use evaluate(family, policy, 'tensor-train'), or simulate."


class Axis(NamedTuple):
    """One item's part in the box; see ext/joint.pyx."""

    extent: int
    join_depth: int  # the depth of c below the top of the box
    depth_of_S: int
    sizes: Ints
    chances: Floats
    triggers: Floats


_IDLE_AXIS = Axis(1, 1, 0, np.ones(1, np.int64), np.zeros(1), np.zeros(1))


def axis_of(steps: Steps, levels: CanOrder, top: int, total_rate: float) -> Axis:
    extent, share = top - levels.s, steps.rate / total_rate
    inside = max(int(steps.sizes.searchsorted(extent)), 1)
    sizes, chances = steps.sizes[:inside], share * steps.chances[:inside]
    triggers = share * steps.reaching(np.arange(extent, 0, -1))
    return Axis(extent, top - levels.c, top - levels.S, sizes, chances, triggers)


class Sweeps(CycleMap):
    """Sweeps over the positions from s + 1 up to `tops`, which are at least S.

    Costs are each item's cost rate by position. Arrays over all states run by ascending position.
    """

    def __init__(
        self, steps: Sequence[Steps], levels: FamilyLevels, tops: State, budget: Budget | None
    ) -> None:
        extents = [top - item.s for top, item in zip(tops, levels, strict=True)]
        count = math.prod(extents)
        job = f"the joint chain has {count_text(count)} states and"
        require_memory(_BYTES_PER_STATE * count + 160 * sum(extents), job, ADVICE)
        self.total_rate = math.fsum(step.rate for step in steps)
        members = zip(steps, levels, tops, strict=True)
        by_item = [axis_of(*member, self.total_rate) for member in members]
        self._order = _sweep_order(by_item)
        self._axes = [by_item[item] for item in self._order]
        if len(by_item) == 1:
            self._axes.insert(0, _IDLE_AXIS)
        super().__init__(count, sum(len(axis.sizes) for axis in self._axes), budget)
        face_rows = _face_rows(self._axes)
        self._box = Box(self._axes, face_rows)
        self.vector_size = int(face_rows[-1])
        self._ring = np.empty(count // self._axes[0].extent * _layers(self._axes[0]))
        self.solver_bytes = _BYTES_PER_STATE * count - self._ring.nbytes - face_rows.nbytes

    def forward(self, start: Floats) -> Floats:
        self.count_sweep()
        end = np.empty(self.vector_size)
        self._box.forward(start, end, self._ring)
        return end

    def backward(self, end: Floats, costs: Sequence[Floats] | None = None) -> Floats:
        self.count_sweep()
        start = np.empty(self.vector_size)
        self._box.backward(end, start, self._ring, self._step_costs(costs) if costs else None)
        return start

    def marginals(self, law: Floats) -> list[Floats]:
        """For each item, the visits per cycle to each depth below S."""
        sums = np.zeros(sum(axis.extent for axis in self._axes))
        self.count_sweep()
        self._box.forward(law, np.empty(self.vector_size), self._ring, sums)
        by_axis = np.split(sums, np.cumsum([axis.extent for axis in self._axes[:-1]]))
        by_axis = by_axis[-len(self._order) :]
        return [by_axis[place] for place in np.argsort(self._order)]

    def visits(self, law: Floats) -> Floats:
        """The visits per cycle to each state."""
        work = np.empty(self.count)
        self._box.forward(law, np.empty(self.vector_size), work)
        return self._in_item_order(work[::-1])

    def values(self, after_order: Floats, costs: Sequence[Floats]) -> Floats:
        """The relative value of each state, up to a constant."""
        work = np.empty(self.count)
        self._box.backward(after_order, np.empty(self.vector_size), work, self._step_costs(costs))
        return self._in_item_order(work)

    def _step_costs(self, costs: Sequence[Floats]) -> Floats:
        idle = np.zeros(len(self._axes) - len(self._order))
        return np.concatenate([idle, *(costs[item] for item in self._order)]) / self.total_rate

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
    some_at_S = np.zeros(1, dtype=bool)
    for axis in axes[:-1]:
        some_at_S = np.logical_or.outer(
            some_at_S, np.arange(axis.join_depth) == axis.depth_of_S
        ).ravel()
    starts = np.ones(len(some_at_S) + 1, dtype=np.int64)
    starts[0] = 0
    starts[1:][some_at_S] = axes[-1].join_depth
    return np.cumsum(starts, out=starts)
