"""The states between two events, and arrays over them.

A *layer* is a product of axes, and each field of the state lies along one of them. Fields that an
event computes together share an axis, which lists only the combinations that can occur.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats, Ints, combine


class Axis:
    def __init__(self, size: int) -> None:
        self.size = size


Axes = tuple[Axis, ...]
Points = dict[Axis, Ints]  # some states of a layer, by their place along each axis
Window = Mapping[Axis, slice]  # a part of a layer; an axis that it does not name is whole
Placement = Mapping[Axis, Ints]  # what each place adds to the offset in an array; by default 0


class Field(NamedTuple):
    axis: Axis
    values: Ints


class Layer(NamedTuple):
    axes: Axes
    fields: Sequence[Field]

    def mesh(self, places: Mapping[Axis, Ints], more: int = 0) -> list[Ints]:
        """The fields as arrays that broadcast. An axis with no `places` is held at its first."""
        count, first = len(self.axes) + more, np.zeros(1, np.int64)
        return [
            along(values[places.get(axis, first)], self.axes.index(axis), count)
            for axis, values in self.fields
        ]


class Table(NamedTuple):
    """A cost that depends on just these axes."""

    axes: Axes
    array: Floats

    def at(self, points: Points) -> Any:
        return self.array[tuple(points[axis] for axis in self.axes)]

    def over(self, axes: Axes) -> Floats:
        """As an array that broadcasts over more axes."""
        order = sorted(range(len(self.axes)), key=lambda k: axes.index(self.axes[k]))
        return self.array.transpose(order).reshape([x.size if x in self.axes else 1 for x in axes])


def along(values: Ints, dimension: int, count: int) -> Ints:
    return values.reshape([-1 if k == dimension else 1 for k in range(count)])


def size_of(axes: Axes, window: Window | None = None) -> int:
    return math.prod(len(range(axis.size)[(window or {}).get(axis, slice(None))]) for axis in axes)


def sum_over(axes: Axes, tables: Sequence[Table]) -> Floats:
    total = np.zeros([axis.size for axis in axes])
    for table in tables:
        total += table.over(axes)
    return total


def in_order(axes: Axes, window: Window | None = None) -> dict[Axis, Ints]:
    """The placement of a plain array over these axes, or over a window's part of them."""
    placement, stride = {}, 1
    for axis in reversed(axes):
        part = (window or {}).get(axis, slice(0, axis.size))
        placement[axis] = stride * (np.arange(axis.size) - part.start)
        stride *= part.stop - part.start
    return placement


def offsets(axes: Axes, placement: Placement, window: Window | None = None) -> Ints:
    """Of every combination of places along these axes, in lexicographic order."""
    by_axis = [
        placement.get(axis, np.zeros(axis.size, np.int64))[(window or {}).get(axis, slice(None))]
        for axis in axes
    ]
    return combine(np.add, [np.zeros(1, np.int64), *by_axis])


def offsets_at(points: Points, axes: Axes, placement: Placement) -> Ints:
    found = np.zeros(len(next(iter(points.values()))), np.int64)
    for axis in axes:
        found += placement[axis][points[axis]] if axis in placement else 0
    return found


def points_at(axes: Axes, numbers: Any) -> Points:
    """From their numbers in lexicographic order."""
    places = np.unravel_index(numbers, [axis.size for axis in axes]) if axes else ()
    return dict(zip(axes, places, strict=True))


def windows(axes: Axes, most: float) -> Iterator[dict[Axis, slice]]:
    """Parts of a product with about `most` points each, which run through it in order.

    Every part has the same nominal shape, so the last may reach past the end of an axis.
    """
    whole = len(axes)
    while whole and size_of(axes[whole - 1 :]) <= most:
        whole -= 1
    if not whole:
        yield {}
        return
    *single, split = axes[:whole]
    parts = math.ceil(split.size / max(most // size_of(axes[whole:]), 1))
    step = math.ceil(split.size / parts)
    for *places, first in product(*(range(x.size) for x in single), range(0, split.size, step)):
        window = {axis: slice(x, x + 1) for axis, x in zip(single, places, strict=True)}
        yield window | {split: slice(first, first + step)}
