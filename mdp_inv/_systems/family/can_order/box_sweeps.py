"""Sweeps over the joint chain of a can-order policy, on the whole box of positions.

Just after an order every item is above its c and some item is at its S. Those states lie on faces
of the box, and the vectors of the order-to-order map hold only them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.joint import Box
from mdp_inv._kernels.lumped import Multisets
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.common.cycle_map import CycleMap
from mdp_inv._systems.item.analysis.stock import Steps
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

_BYTES_PER_STATE = 32  # what the manual promises, for the ring of layers and the solver's vectors
ADVICE = "Use evaluate(family, policy, 'tensor-train'), or simulate."

Groups = list[list[int]]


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


class JointSweeps(CycleMap):
    """Sweeps over the positions from s + 1 up to some tops, which are at least S.

    Each axis of the kernel stands for a group of items. Costs are each item's cost rate by
    position.
    """

    _kernel: Box | Multisets
    _axes: list[Axis]
    _groups: Groups
    _total_rate: float
    _work: Floats

    def forward(self, start: Floats, marginals: Floats | None = None) -> Floats:
        self.count_sweep()
        end = np.empty(self.vector_size)
        self._kernel.forward(start, end, self._work, marginals)
        return end

    def backward(self, end: Floats, costs: Sequence[Floats] | None = None) -> Floats:
        self.count_sweep()
        start, step_costs = np.empty(self.vector_size), None
        if costs:
            by_axis = [costs[group[0]] if group else np.zeros(1) for group in self._groups]
            step_costs = np.concatenate(by_axis) / self._total_rate
        self._kernel.backward(end, start, self._work, step_costs)
        return start

    def marginals(self, law: Floats) -> list[Floats]:
        """For each item, the visits per cycle to each depth below S."""
        sums = np.zeros(sum(axis.extent for axis in self._axes))
        self.forward(law, sums)
        by_axis = np.split(sums, np.cumsum([axis.extent for axis in self._axes[:-1]]))
        pairs = zip(self._groups, by_axis, strict=True)
        by_item = {item: visits / len(group) for group, visits in pairs for item in group}
        return [by_item[item] for item in sorted(by_item)]

    def visits(self, law: Floats) -> Floats:
        """The visits per cycle to each state."""
        self.forward(law)
        return self._work

    def values(self, after_order: Floats, costs: Sequence[Floats]) -> Floats:
        """The relative value of each state, up to a constant."""
        self.backward(after_order, costs)
        return self._work


class Sweeps(JointSweeps):
    """With an axis for each item. Arrays over all states run by ascending position.

    The work array is only a ring of layers, until such an array is asked for.
    """

    def __init__(
        self, steps: Sequence[Steps], levels: FamilyLevels, tops: State, budget: Budget | None
    ) -> None:
        extents = [top - item.s for top, item in zip(tops, levels, strict=True)]
        count = math.prod(extents)
        job = f"the joint chain has {count_text(count)} states and"
        require_memory(_BYTES_PER_STATE * count + 160 * sum(extents), job, ADVICE)
        self._total_rate = math.fsum(step.rate for step in steps)
        members = zip(steps, levels, tops, strict=True)
        by_item = [axis_of(*member, self._total_rate) for member in members]
        order = _sweep_order(by_item)
        self._axes, self._groups = [by_item[item] for item in order], [[item] for item in order]
        if len(order) == 1:  # the kernel wants two axes
            self._axes, self._groups = [_IDLE_AXIS, *self._axes], [[], *self._groups]
        super().__init__(count, sum(len(axis.sizes) for axis in self._axes), budget)
        face_rows = _face_rows(self._axes)
        self._kernel = Box(self._axes, face_rows)
        self.vector_size = int(face_rows[-1])
        self._work = np.empty(count // self._axes[0].extent * _layers(self._axes[0]))
        self.solver_bytes = _BYTES_PER_STATE * count - self._work.nbytes - face_rows.nbytes

    def visits(self, law: Floats) -> Floats:
        self._work = np.empty(self.count)
        return self._in_item_order(super().visits(law)[::-1])

    def values(self, after_order: Floats, costs: Sequence[Floats]) -> Floats:
        self._work = np.empty(self.count)
        return self._in_item_order(super().values(after_order, costs))

    def _in_item_order(self, work: Floats) -> Floats:
        # Axes of one position are left out, since NumPy allows only 64.
        pairs = zip(self._groups, self._axes, strict=True)
        extents = {group[0]: axis.extent for group, axis in pairs if axis.extent > 1}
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
