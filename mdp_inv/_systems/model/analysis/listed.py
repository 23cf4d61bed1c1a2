"""Some states of a model, each with an order: where they lead, and what they cost."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support.arrays import Floats, Ints, Targets
from mdp_inv._support.machine import count_text, require_memory, thread_count

from .layers import Placement, Points, Window, in_order, offsets, offsets_at, points_at, size_of
from .passes import Action
from .period import LIST_PIECE, Period, Tail, advance, order_axes

_BYTES_PER_TRANSITION = 40  # in a product of sparse matrices, and in the MDP that copies it
_NO_PART = ""


class _Pointers(NamedTuple):
    """The states of a list whose orders lie in one window, as the head's kernel takes them."""

    window: int
    members: Ints | slice
    rows: Targets
    bases: Ints


class Moves:
    """What every list of a model's states shares: the tail, with no costs."""

    def __init__(self, period: Period) -> None:
        self.period, self.tail = period, Tail(period, period.into_the_box, _NO_PART)
        self.head = period.head.action.kernel
        self.buffers = self.tail.buffers()
        self.box = np.zeros(period.count)  # all 0 between uses


class Listed:
    """`numbers` are the states' places in the box, and `orders` has the place of each choice."""

    def __init__(self, moves: Moves, numbers: Ints, orders: Ints | Targets) -> None:
        self._moves, self._period = moves, moves.period
        self.numbers, self.orders = numbers, orders

    def carry(self, masses: Floats, box: Floats) -> None:
        """Add to an array over the box the law that follows these masses."""
        moves = self._moves
        for number, members, rows, bases in self._pointers:
            window, laws = self._period.windows[number], [*moves.buffers, box]
            for buffer in moves.buffers:
                buffer[:] = 0
            columns = offsets(self._period.head.action.makes, moves.tail.start(window))
            moves.head.carry_list(masses[members], rows, bases, laws[0], columns)
            moves.tail.carry(window, laws)

    def means(self, box: Floats) -> Floats:
        """For each state, the mean of an array over the box at the period's end."""
        return self._means(self._moves.tail, self._pointers, box)

    def means_of(self, end: Placement, values: Floats) -> Floats:
        """The same of any array in which `end` places the last layer."""
        tail = Tail(self._period, end, _NO_PART)
        return self._means(tail, self._pointers_into(tail), values)

    def costs(self, part: str | None = None, with_tail: bool = True) -> Floats:
        """The mean cost of a period, or of one part of it."""
        period, found = self._period, np.zeros(len(self.numbers))
        for piece, points in self._decided():
            for step in (*period.deciding, *period.head.steps[len(period.head.action.choices) :]):
                found[piece] += sum(
                    x.at(points) for name, x in step.costs.items() if part in (None, name)
                )
        if with_tail and any(stage.costs(part) for stage in period.tail):
            found += self._means(Tail(period, {}, part), self._pointers, np.zeros(1))
        return found

    def first_infinite_step(self, state: int) -> str:
        """The name of the event that forbids this state's order."""
        period = self._period
        alone = Listed(self._moves, self.numbers[[state]], self.orders[[state]])
        ((_, points),) = alone._decided()
        for step in (*period.deciding, *period.head.steps):
            if any(np.isinf(table.at(points)).any() for table in step.costs.values()):
                return step.caller.name
        later = (x for x in period.tail if any(np.isinf(y.array).any() for y in x.costs()))
        return next(later).action.name

    def matrix(self) -> sparse.csr_array:
        """The transitions written out, with a column for each state of the box."""
        period = self._period
        places = [*(in_order(stage.axes) for stage in period.tail), period.into_the_box]
        sizes = [*(size_of(stage.axes) for stage in period.tail), period.count]
        rows, bases = self._located(places[0])
        found = _rows_of(period.head.action, rows, bases, places[0], sizes[0])
        for stage, after, size in zip(period.tail, places[1:], sizes[1:], strict=True):
            used, columns = np.unique(found.indices, return_inverse=True)
            found = sparse.csr_array((found.data, columns, found.indptr), (len(rows), len(used)))
            points, action = points_at(stage.axes, used), stage.action
            starts = offsets_at(points, action.reads, in_order(action.reads))
            onward = _rows_of(action, starts, offsets_at(points, action.rides, after), after, size)
            sample = found[:: len(rows) // 200 + 1]
            _require_room((sample @ onward).nnz * len(rows) / sample.shape[0])
            found = found @ onward
        return found

    def _means(self, tail: Tail, pointers: list[_Pointers], values: Floats) -> Floats:
        found, moves = np.empty(len(self.numbers)), self._moves
        threads = thread_count() if len(found) > LIST_PIECE // 16 else 1
        for number, members, rows, bases in pointers:
            after, _ = tail.back(number, values, 1.0, moves.buffers)
            columns = offsets(
                self._period.head.action.makes, tail.start(self._period.windows[number])
            )
            found[members] = moves.head.mean_list(after, columns, rows, bases, threads)
        return found

    @cached_property
    def _pointers(self) -> list[_Pointers]:
        return self._pointers_into(self._moves.tail)

    def _pointers_into(self, tail: Tail) -> list[_Pointers]:
        found = []
        for number, window in enumerate(self._period.windows):
            members = self._members(window)
            part = Listed(self._moves, self.numbers[members], self.orders[members])
            if len(part.numbers):
                found.append(_Pointers(number, members, *part._located(tail.start(window))))
        return found

    def _members(self, window: Window) -> Ints | slice:
        if not window:
            return slice(None)
        places = dict(zip(order_axes(self._period), self.orders.T, strict=True))
        inside = [(x.start <= places[axis]) & (places[axis] < x.stop) for axis, x in window.items()]
        return np.flatnonzero(np.all(inside, axis=0))

    def _located(self, after: Placement) -> tuple[Targets, Ints]:
        """Each state's row of the head, and the offset of all that rides through it."""
        action, count = self._period.head.action, len(self.numbers)
        rows, bases = np.empty(count, np.int32), np.empty(count, np.int64)
        for piece, points in self._decided():
            rows[piece] = offsets_at(points, action.reads, in_order(action.reads))
            bases[piece] = offsets_at(points, (*action.rides, *action.choices), after)
        return rows, bases

    def _decided(self) -> Iterator[tuple[slice, Points]]:
        """Pieces of the list, with their places along every axis up to the head."""
        period = self._period
        for first in range(0, len(self.numbers), LIST_PIECE):
            piece = slice(first, first + LIST_PIECE)
            points = points_at(period.first.axes, self.numbers[piece])
            points |= zip(order_axes(period), self.orders[piece].T, strict=True)
            for step in period.deciding:
                advance(step, points)
            yield piece, points


def _rows_of(
    action: Action, rows: Targets | Ints, bases: Ints, after: Placement, size: int
) -> sparse.csr_array:
    _require_room(float(np.diff(action.matrix.starts)[rows].sum()))
    picked = action.matrix.as_sparse(size_of(action.makes))[rows]
    targets = offsets(action.makes, after)[picked.indices] + bases.repeat(np.diff(picked.indptr))
    found = sparse.csr_array((picked.data, targets, picked.indptr), (len(rows), size))
    found.sum_duplicates()
    return found


def _require_room(transitions: float) -> None:
    require_memory(
        _BYTES_PER_TRANSITION * transitions,
        f"a matrix of {count_text(transitions)} transitions",
        "optimize and evaluate need none.",
    )
