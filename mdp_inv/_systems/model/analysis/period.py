"""A period as the product of its events' operators (Koole's event-based dynamic programming).

The *decisions* are the steps up to the last choice. The next step is the *head*, and the rest are
the *tail*. Choices that only ride through the head are taken inside its kernel, so that no array
has an entry for each state and choice. If the tail's layers would be large, those choices are
taken a *window* at a time.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints, Targets
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.model.data import ModelData

from .layers import (
    Axes,
    Axis,
    Field,
    Layer,
    Placement,
    Points,
    Table,
    Window,
    in_order,
    offsets_at,
    points_at,
    size_of,
    windows,
)
from .passes import Action, Backward, Pass
from .steps import ADVICE, NO_CHANGE, Step, step_of

_BYTES_PER_STATE = 24  # two arrays of values, the choices, and room for a list of those reached


def _window_states(box_states: int) -> int:
    """The most in a layer of the tail. Below some millions, windows only cost time."""
    return max(2 * box_states, 2**22)


class Stage(NamedTuple):
    """An action, the steps whose work it does, and the axes of the values before it."""

    action: Action
    steps: Sequence[Step]
    axes: Axes

    def costs(self, part: str | None = None) -> list[Table]:
        """But for those that are the weights of a choice's matrix."""
        return [
            table
            for step in self.steps
            for name, table in step.costs.items()
            if part in (None, name) and not (self.action.least and step.value in table.axes)
        ]


class Period:
    def __init__(self, model: ModelData) -> None:
        self.model, self.count = model, model._count
        require_memory(
            _BYTES_PER_STATE * self.count,
            f"the box has {count_text(self.count)} states and",
            "Narrow it, or use simulate.",
        )
        fields = [Field(Axis(len(axis)), np.arange(axis.start, axis.stop)) for axis in model.box]
        self.first = self.last = Layer(tuple(field.axis for field in fields), fields)
        self.steps: list[Step] = []
        for caller in model._callers:
            self.steps.append(step_of(caller, self.last))
            self.last = self.steps[-1].after
        model._require_fields(len(self.last.fields), tuple(int(x[0]) for _, x in self.last.fields))
        decided = max((k + 1 for k, x in enumerate(self.steps) if x.caller.chooses), default=0)
        self.deciding = self.steps[:decided]
        self.decisions, self.head = _up_to_head(self.deciding, self.steps[decided:][:1], self.last)
        self.tail = [_stage_of(step) for step in self.steps[decided + 1 :]]
        self.windows = list(self._windows())
        self.parts = list(dict.fromkeys(name for step in self.steps for name in step.costs))
        for stage in (*self.decisions, self.head, *self.tail):
            size = size_of(stage.axes, self.windows[0] if stage in self.tail else None)
            job = f"{stage.action.name}, starts from {count_text(size)} states, and"
            require_memory(12 * size + _BYTES_PER_STATE * self.count, job, ADVICE)

    @property
    def work(self) -> float:
        """The multiplications of a sweep."""
        return sum(stage.action.work for stage in (*self.decisions, self.head, *self.tail))

    @property
    def terms(self) -> int:
        """About how many roundings a value has had in a sweep."""
        draws = (self.head, *self.tail)
        return (
            8 + 2 * len(self.steps) + sum(int(np.diff(x.action.matrix.starts).max()) for x in draws)
        )

    @cached_property
    def into_the_box(self) -> Placement:
        """Of the last layer in an array over the box. A field outside is moved to the edge."""
        placement: dict[Axis, Ints] = {}
        members = zip(self.last.fields, self.first.axes, self.model.box, strict=True)
        for (axis, values), home, span in members:
            places = in_order(self.first.axes)[home][values.clip(span[0], span[-1]) - span[0]]
            placement[axis] = placement.get(axis, 0) + places
        return placement

    def number_of(self, state: State) -> int:
        places = [x - axis[0] for x, axis in zip(state, self.model.box, strict=True)]
        return int(np.ravel_multi_index(places, list(map(len, self.model.box))))

    def states_at(self, numbers: Ints) -> Ints:
        points = points_at(self.first.axes, numbers)
        return np.column_stack([values[points[axis]] for axis, values in self.first.fields])

    def _windows(self) -> Iterator[Window]:
        choices = tuple(x for x in self.head.action.choices if self._rides_through(x))
        largest = max((size_of(stage.axes) for stage in self.tail), default=1)
        return windows(choices, size_of(choices) * _window_states(self.count) / largest)

    def _rides_through(self, axis: Axis) -> bool:
        return all(axis in stage.action.rides for stage in self.tail)


def _stage_of(step: Step) -> Stage:
    if step.appends:
        action = Action(step.caller.name, NO_CHANGE, (), (), step.before.axes, (step.value,))
    else:
        parts = step.matrix, step.reads, step.makes, step.rides, (), step.caller.chooses
        action = Action(step.caller.name, *parts)
    return Stage(action, [step], step.before.axes)


def _up_to_head(
    deciding: Sequence[Step], following: Sequence[Step], last: Layer
) -> tuple[list[Stage], Stage]:
    if following:
        head = _stage_of(following[0])
    else:
        head = Stage(Action("the period's end", NO_CHANGE, (), (), last.axes), [], last.axes)
    steps = list(deciding)
    while steps and steps[-1].appends and steps[-1].value in head.action.rides:
        step, action = steps.pop(), head.action
        rides = tuple(axis for axis in action.rides if axis is not step.value)
        action = action._replace(rides=rides, choices=(step.value, *action.choices))
        head = Stage(action, [step, *head.steps], step.before.axes)
    return list(map(_stage_of, steps)), head


class Tail:
    """The tail's passes, from an array that the last layer is placed in by `end`."""

    def __init__(self, period: Period, end: Placement, part: str | None = None) -> None:
        """With a `part`, only that part of the cost counts."""
        self._period, self._end, first = period, end, period.windows[0]
        self.passes = [
            Pass(stage.action, stage.costs(part), *self._sides(number, first))
            for number, stage in enumerate(period.tail)
        ]
        self._backward: dict[int, list[Backward]] = {}

    def start(self, window: Window, number: int = 0) -> Placement:
        """Of the layer before this stage of the tail."""
        tail = self._period.tail
        return in_order(tail[number].axes, window) if number < len(tail) else self._end

    def buffers(self) -> list[Floats]:
        return [np.empty(size_of(x.axes, self._period.windows[0])) for x in self._period.tail]

    def back(
        self, number: int, values: Floats, scale: float, buffers: Sequence[Floats]
    ) -> tuple[Floats, float]:
        """The values before the tail in this window, and the factor that they still lack."""
        if number not in self._backward:
            window = self._period.windows[number]
            self._backward[number] = [
                x.backward(*self._sides(k, window), window) for k, x in enumerate(self.passes)
            ]
        for backward, before in zip(self._backward[number][::-1], buffers[::-1], strict=True):
            backward(values, scale, before)
            values, scale = before, 1.0
        return values, scale

    def carry(self, window: Window, laws: Sequence[Floats]) -> None:
        """Add to each of these arrays what the tail makes of the one before it."""
        for number, stage in enumerate(self.passes):
            source, target = stage.sides(*self._sides(number, window), window)
            stage.kernel.carry(laws[number], source, laws[number + 1], target)

    def _sides(self, number: int, window: Window) -> tuple[Placement, Placement]:
        return self.start(window, number), self.start(window, number + 1)


class Bellman:
    """The best cost of a period with given values at its end, and the choices that give it."""

    def __init__(self, period: Period) -> None:
        self._period, self._tail = period, Tail(period, period.into_the_box)
        stages = [*period.decisions, period.head]
        self._placements = places = [in_order(stage.axes) for stage in stages]
        self._decisions = [
            Pass(stage.action, stage.costs(), before, after).backward(before, after, {})
            for stage, before, after in zip(period.decisions, places, places[1:], strict=False)
        ]
        starts = list(map(self._tail.start, period.windows))
        head = Pass(period.head.action, period.head.costs(), places[-1], starts[0])
        self._heads = [
            head.backward(places[-1], x, y) for x, y in zip(starts, period.windows, strict=True)
        ]
        self._layers = [np.empty(size_of(stage.axes)) for stage in stages[1:]]
        self._buffers = self._tail.buffers()
        self._chosen = [
            np.empty(size_of(x.axes), np.int32) if x.action.least or x.action.choices else None
            for x in stages
        ]

    def sweep(self, values: Floats, discount: float, better: Floats) -> None:
        layers, buffers = [better, *self._layers], self._buffers
        for number, head in enumerate(self._heads):
            after, scale = self._tail.back(number, values, discount, buffers)
            head(after, scale, layers[-1], self._chosen[-1], number > 0)
        for number in reversed(range(len(self._decisions))):
            self._decisions[number](layers[number + 1], 1.0, layers[number], self._chosen[number])

    def best_orders(self) -> Targets:
        """For each state, the last sweep's order, as its number in lexicographic order."""
        period = self._period
        if not period.decisions:
            chosen = self._chosen[0]
            return np.zeros(period.count, np.int32) if chosen is None else chosen
        orders = np.empty(period.count, np.int32)
        for first in range(0, period.count, LIST_PIECE):
            part = np.arange(first, min(first + LIST_PIECE, period.count))
            orders[part] = self._orders_at(points_at(period.first.axes, part))
        return orders

    def _orders_at(self, points: Points) -> Ints:
        period = self._period
        stages = zip([*period.decisions, period.head], self._placements, self._chosen, strict=True)
        for stage, placement, chosen in stages:
            if chosen is not None:
                axes = stage.action.choices or (stage.steps[0].value,)
                points |= points_at(axes, chosen[offsets_at(points, stage.axes, placement)])
            if stage is not period.head:
                advance(stage.steps[0], points)
        axes = order_axes(period)
        return offsets_at(points, axes, in_order(axes))


LIST_PIECE = 2**18  # states whose places along all axes are held at once


def order_axes(period: Period) -> Axes:
    return tuple(step.value for step in period.deciding if step.caller.chooses)


def advance(step: Step, points: Points) -> None:
    """Add the places after a step with no chance. Those of a choice's value must be there."""
    if step.makes:
        entries = step.matrix.starts[offsets_at(points, step.reads, in_order(step.reads))]
        points |= points_at(step.makes, step.matrix.columns[entries + points.get(step.value, 0)])
