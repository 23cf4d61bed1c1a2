"""A step's kernel, set up for the arrays between which it works."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import events
from mdp_inv._support.arrays import Floats, Ints, Targets
from mdp_inv._support.machine import fits, require_memory, thread_count

from .layers import Axes, Placement, Table, Window, in_order, offsets, size_of, sum_over
from .steps import ADVICE, Matrix

_WORTH_THREADS = 2e5  # multiplications
_CYCLES_PER_ENTRY = 3  # of waiting for its first values, which more lanes share


class Action(NamedTuple):
    """A matrix from `reads` to `makes`. It takes the least over the riding axes `choices`.

    With `least`, the matrix's own entries are the choices.
    """

    name: str
    matrix: Matrix
    reads: Axes
    makes: Axes
    rides: Axes
    choices: Axes = ()
    least: bool = False

    @property
    def kernel(self) -> events.Event:
        return events.Event(*self.matrix, self.least)

    @property
    def work(self) -> float:
        entries = len(self.matrix.columns) + 2 * size_of(self.reads) + size_of(self.makes)
        return float(entries) * size_of((*self.rides, *self.choices))


class Pass:
    """`before` and `after` place the arrays on the two sides of the action, in the first window.

    The offsets of rows and columns are kept, and serve every window.
    """

    def __init__(
        self, action: Action, costs: Sequence[Table], before: Placement, after: Placement
    ) -> None:
        self.action, self.kernel = action, action.kernel
        job = f"{action.name}, with {size_of(action.rides):,} states riding along,"
        require_memory(32 * size_of(action.rides), job, ADVICE)
        self.rows, self.columns = offsets(action.reads, before), offsets(action.makes, after)
        groups = (action.reads, action.rides, action.choices)
        apart: list[list[Table]] = [[], [], [], []]
        for table in costs:
            homes = [k for k, axes in enumerate(groups) if set(table.axes) <= set(axes)]
            apart[[*homes, 3][0]].append(table)
        self._costs = [Table(x, sum_over(x, y)) for x, y in zip(groups, apart, strict=False)]
        self._mixed = None
        if apart[3]:
            axes = tuple(x for x in sum(groups, ()) if any(x in table.axes for table in apart[3]))
            require_memory(8 * size_of(axes), f"the cost of {action.name},", ADVICE)
            self._mixed = sum_over(axes, apart[3]).ravel(), in_order(axes)
            self._mixed_rows = offsets(action.reads, self._mixed[1])

    def sides(
        self, before: Placement, after: Placement, window: Window
    ) -> tuple[events.Offsets, events.Offsets]:
        return self._offsets(self.rows, before, window), self._offsets(self.columns, after, window)

    def backward(self, before: Placement, after: Placement, window: Window) -> "Backward":
        action, mixed = self.action, None
        by_row, by_ride, by_choice = (
            np.ascontiguousarray(x.array[tuple(window.get(y, slice(None)) for y in x.axes)]).ravel()
            for x in self._costs
        )
        if self._mixed:
            mixed = self._mixed[0], self._offsets(self._mixed_rows, self._mixed[1], window)
        numbers = offsets(action.choices, in_order(action.choices), window).astype(np.int32)
        target, source = self.sides(before, after, window)
        shape = _tile_shape(action, len(by_ride), len(by_choice))
        costs = by_row, by_ride, by_choice
        kernel = events.Backward(self.kernel, source, target, costs, mixed, numbers, shape)
        return Backward(kernel, action)

    def _offsets(self, lines: Ints, placement: Placement, window: Window) -> events.Offsets:
        rides, choices = (offsets(x, placement, window) for x in self.action[4:6])
        return events.Offsets(lines, rides, choices)


class Backward:
    def __init__(self, kernel: events.Backward, action: Action) -> None:
        require_memory(8 * kernel.room, f"{action.name},", ADVICE)
        self._kernel, self._threads = kernel, thread_count() if action.work > _WORTH_THREADS else 1
        while self._threads > 1 and not fits(16 * kernel.room * self._threads):
            self._threads -= 1

    def __call__(
        self,
        after: Floats,
        scale: float,
        before: Floats,
        chosen: Targets | None = None,
        improves: bool = False,
    ) -> None:
        rooms = np.empty((self._threads, self._kernel.room))
        self._kernel.run(after, scale, before, chosen, improves, rooms)


def _tile_shape(action: Action, rides: int, choices: int) -> tuple[int, int, int]:
    """The lanes, and the rides and the choices in them, that should take the fewest cycles."""
    rows, entries = size_of(action.reads), len(action.matrix.columns)

    def cycles(shape: tuple[int, int, int]) -> float:
        lanes, width, group = shape
        turn = (
            entries * (lanes / 8 + _CYCLES_PER_ENTRY) + (rows / 2 + size_of(action.makes)) * lanes
        )
        tile = math.ceil(choices / group) * turn + rows * width * (3 + 1.5 * group)
        return math.ceil(rides / width) * tile

    shapes = [
        (lanes, lanes // group, group)
        for lanes in events.LANE_COUNTS
        for group in range(1, min(choices, lanes) + 1)
    ]
    return min(shapes, key=cycles)
