"""From an event's function to a step between two layers.

The function is called on an open mesh, so the shape of each output shows which axes it read, and an
output that is one of the inputs only rides along. The step is a sparse matrix on what it read.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints, Targets
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.machine import count_text, fits, require_memory
from mdp_inv._systems.model.calls import Caller, Outcome

from .layers import (
    Axes,
    Axis,
    Field,
    Layer,
    Table,
    Window,
    along,
    in_order,
    offsets,
    size_of,
    windows,
)
from .outcomes import Outcomes

_PIECE = 2**17  # points of a mesh in one call, whose arrays then stay in the second cache
_MOST_POINTS = 2e10  # of one event's mesh: some ten minutes of NumPy
_MOST_AXES = 30  # NumPy broadcasts over 32
_PROBE_POINTS = 2**16
_PROBE_TRIES, _PIECE_TRIES = 24, 3  # single states, against the probe and some pieces
_CACHED_COLUMNS = 1000  # the values of so many fit the second cache, in any order
_ROWS_IN_CACHE = 128  # rows that follow each other closely enough to share what is cached
_BYTES_PER_ENTRY = 36  # of the matrix, and of the pieces that it is made from
ADVICE = (
    "Narrow the box or the event's values, or split the event into several that each read fewer "
    "fields. A field that is passed on untouched is not read. simulate takes any size."
)


class Matrix(NamedTuple):
    starts: Ints
    columns: Targets
    weights: Floats  # chances; for a choice, its costs

    def as_sparse(self, width: int) -> sparse.csr_array:
        """It shares the two long arrays, unless their length needs wider indices."""
        starts = self.starts.astype(np.int32) if self.starts[-1] < 2**31 else self.starts
        return sparse.csr_array((self.weights, self.columns, starts), (len(starts) - 1, width))


NO_CHANGE = Matrix(np.arange(2), np.zeros(1, np.int32), np.ones(1))


@dataclass
class Step:
    """The matrix leads from the axes that it `reads` to those that it `makes`. The rest ride.

    A choice that only adds its value to the state reads nothing, and its `value` axis rides on.
    The costs of a draw are its means. Those of a choice may depend on its value.
    """

    caller: Caller
    before: Layer
    after: Layer
    value: Axis
    reads: Axes = ()
    makes: Axes = ()
    matrix: Matrix = NO_CHANGE
    costs: dict[str, Table] = field(default_factory=dict)

    @property
    def appends(self) -> bool:
        return self.value in self.after.axes

    @property
    def rides(self) -> Axes:
        return tuple(axis for axis in self.before.axes if axis not in self.reads)


class _ChangedWaysError(Exception):
    """The function treats some piece of the mesh otherwise than the probe."""


def step_of(caller: Caller, layer: Layer) -> Step:
    if len(layer.axes) > _MOST_AXES:
        raise TooLargeError(f"{caller.name}, has over {_MOST_AXES} fields to vary. {ADVICE}")
    try:
        return _Builder(caller, layer, flat=False).step()
    except TooLargeError:
        raise
    except (InputError, _ChangedWaysError):  # it may stack its fields; a true fault comes again
        return _Builder(caller, layer, flat=True).step()


class _Builder:
    """With `flat`, the function gets flat arrays, and is taken to read every field."""

    def __init__(self, caller: Caller, layer: Layer, flat: bool) -> None:
        self._caller, self._layer, self._flat = caller, layer, flat
        self._value = Axis(len(caller.event.values))
        self._axes = (*layer.axes, self._value)
        sources = [*layer.fields, *[Field(self._value, caller.event.values)] * caller.chooses]
        probe, given = self._call(self._probe_places(), _PROBE_TRIES)
        self._passed = [_place_among(given[: len(sources)], x) for x in probe.fields]
        self._sources = [None if place is None else sources[place] for place in self._passed]
        self._chance_axes = set() if probe.chances is None else self._axes_of(probe.chances)
        self._cost_axes = {name: self._axes_of(cost) for name, cost in probe.costs.items()}
        computed = [x for x, source in zip(probe.fields, self._sources, strict=True) if not source]
        self._appends = caller.chooses and not computed
        read = self._chance_axes.union(*map(self._axes_of, computed))
        if caller.chooses and computed:  # the cost of a choice is then a weight of the matrix
            read = read.union(
                {self._value}, *(x for x in self._cost_axes.values() if self._value in x)
            )
        self._reads = tuple(axis for axis in layer.axes if axis in read)
        self._made = [
            number
            for number, source in enumerate(self._sources)
            if not source or source.axis in read
        ]

    def step(self) -> Step:
        layer, caller = self._layer, self._caller
        if self._appends:
            after = Layer(self._axes, [source for source in self._sources if source])
            return Step(caller, layer, after, self._value, costs=self._costs_apart({}))
        costs, outcomes = self._outcomes()
        makes, made, matrix = outcomes.merged()
        fields = [
            made[self._made.index(number)] if number in self._made else source
            for number, source in enumerate(self._sources)
        ]
        riding = (x for x in layer.axes if any(y and y.axis is x for y in fields))
        after = Layer((*makes, *riding), [x for x in fields if x])
        reads, ordered = _for_the_cache(self._reads, Matrix(*matrix), size_of(makes))
        costs = self._costs_apart(costs)
        return Step(caller, layer, after, self._value, reads, makes, ordered, costs)

    def _outcomes(self) -> tuple[dict[str, Table], Outcomes]:
        """The matrix in pieces, and the costs that depend on no more than it does."""
        inside = {*self._reads, self._value}
        costs = {x: self._empty_table(y) for x, y in self._cost_axes.items() if y <= inside}
        outcomes, rows = Outcomes(len(self._made)), size_of(self._reads)
        for window, outcome, chances in self._pieces(self._reads):
            shape = [size_of((x,), window) if x in inside else 1 for x in self._axes]
            for name, table in costs.items():
                self._fill(table, window, outcome.costs[name], chances)
            fields = [outcome.fields[number] for number in self._made]
            if chances is None:
                by_value = (outcome.costs[x] for x in costs if self._value in self._cost_axes[x])
                outcomes.add_choices(fields, shape, sum(by_value, np.zeros(shape)))
            else:
                outcomes.add_draws(fields, shape, chances)
            entries = outcomes.entries / outcomes.rows * rows
            require_memory(
                _BYTES_PER_ENTRY * (entries - outcomes.entries),
                f"{self._caller.name}, has about {count_text(entries)} outcomes, and",
                ADVICE,
            )
        return costs, outcomes

    def _costs_apart(self, known: dict[str, Table]) -> dict[str, Table]:
        """Add those that read more than the matrix does, each on a mesh of its own."""
        costs = {}
        for name, read in self._cost_axes.items():
            costs[name] = table = known.get(name) or self._empty_table(read)
            axes = tuple(axis for axis in table.axes if axis is not self._value)
            for window, outcome, chances in () if name in known else self._pieces(axes):
                self._fill(table, window, outcome.costs[name], chances)
        return costs

    def _empty_table(self, read: set[Axis]) -> Table:
        if not self._caller.chooses and self._value in read:
            read = (read | self._chance_axes) - {self._value}
        axes = tuple(axis for axis in self._axes if axis in read)
        job = f"{self._caller.name}, has a cost on {count_text(size_of(axes))} states, and"
        require_memory(24 * size_of(axes), job, ADVICE)
        return Table(axes, np.empty([axis.size for axis in axes]))

    def _fill(self, table: Table, window: Window, cost: Floats, chances: Floats | None) -> None:
        if chances is not None and cost.shape[-1] > 1:
            if cost.max() == np.inf:  # which counts only where it can happen
                cost = np.where(chances > 0, cost, 0)
            plain = chances.size == chances.shape[-1]
            cost = (cost @ chances.ravel() if plain else (cost * chances).sum(axis=-1))[..., None]
        if any(n > 1 and x not in table.axes for x, n in zip(self._axes, cost.shape, strict=True)):
            raise _ChangedWaysError
        part = tuple(window.get(axis, slice(None)) for axis in table.axes)
        table.array[part] = cost[tuple(slice(None) if x in table.axes else 0 for x in self._axes)]

    def _pieces(self, axes: Axes) -> Iterator[tuple[Window, Outcome, Floats | None]]:
        """The function on the product of these axes and the values, with the chances of a draw."""
        caller, points = self._caller, size_of((*axes, self._value))
        if points > _MOST_POINTS:
            raise TooLargeError(
                f"{caller.name}, reads {count_text(size_of(axes))} states at each of "
                f"{self._value.size:,} values, which would take too long. {ADVICE}"
            )
        for number, window in enumerate(windows(axes, _PIECE / self._value.size)):
            progress.report(f"reading {caller.name}", min(number * _PIECE / points, 1))
            places = {
                x: np.arange(x.size)[window.get(x, slice(None))] for x in (*axes, self._value)
            }
            # The 1st, 2nd, 4th, 8th, ... piece is tried on single states too.
            outcome, given = self._call(places, _PIECE_TRIES * (not number & (number + 1)))
            if outcome.costs.keys() != self._cost_axes.keys() or (
                len(outcome.fields) != len(self._passed)
                or any(
                    x is not None and given[x] is not y
                    for x, y in zip(self._passed, outcome.fields, strict=True)
                )
            ):
                raise self._changed_ways()
            if outcome.chances is not None:
                yield window, outcome, caller.normalised(given[:-1], outcome.chances)
            elif caller.chooses or caller.chances is None:
                yield window, outcome, None
            else:
                yield window, outcome, caller.chances.reshape((1,) * len(self._layer.axes) + (-1,))

    def _changed_ways(self) -> Exception:
        if not self._flat:
            return _ChangedWaysError()
        return InputError(
            f"{self._caller.name}, must give the same number of fields, and the same parts of its "
            "cost, in every state"
        )

    def _call(self, places: dict[Axis, Ints], tries: int) -> tuple[Outcome, list[Ints]]:
        """The outcome, and the arguments with the value last."""
        count, caller = len(self._axes), self._caller
        state = self._layer.mesh(places, more=1)
        value = along(caller.event.values[places[self._value]], count - 1, count)
        outcome = (caller.on_rows if self._flat else caller)(state, value)
        if tries:
            caller.require_separate(state, value, outcome, tries)
        return outcome, [*state, value]

    def _probe_places(self) -> dict[Axis, Ints]:
        """Both ends of every axis, and as many places between as are cheap."""
        varied = sum(axis.size > 1 for axis in self._axes)
        count = min(max(math.floor(_PROBE_POINTS ** (1 / max(varied, 1))), 2), 7)
        return {
            x: np.unique(np.linspace(0, x.size - 1, count).astype(np.int64)) for x in self._axes
        }

    def _axes_of(self, array: Any) -> set[Axis]:
        return {axis for axis, size in zip(self._axes, array.shape, strict=True) if size > 1}


def _for_the_cache(reads: Axes, matrix: Matrix, columns: int) -> tuple[Axes, Matrix]:
    """Reverse the axes that are read, if rows that follow each other then share more columns."""
    if len(reads) < 2 or columns < _CACHED_COLUMNS or not fits(16 * len(matrix.columns)):
        return reads, matrix
    whole = matrix.as_sparse(columns)
    reverse = offsets(reads[::-1], in_order(reads))

    def columns_met(rows: Ints) -> int:
        firsts = np.linspace(0, len(rows) - 1, 12).astype(np.int64)[:-1]
        return sum(len(np.unique(whole[rows[x : x + _ROWS_IN_CACHE]].indices)) for x in firsts)

    if 2 * columns_met(reverse) > columns_met(np.arange(len(reverse))):
        return reads, matrix
    whole = whole[reverse]
    parts = whole.indptr.astype(np.int64), whole.indices.astype(np.int32, copy=False), whole.data
    return reads[::-1], Matrix(*parts)


def _place_among(arrays: list[Ints], array: Ints) -> int | None:
    return next((place for place, other in enumerate(arrays) if other is array), None)
