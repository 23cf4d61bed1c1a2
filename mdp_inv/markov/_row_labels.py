"""Which state and action each row of a decision process belongs to, whatever labels say so."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._support.labelled import aligned, find_order, order_of

from ._inputs import Matrix, read_indices, read_labels, read_vector
from ._labels import StateLabels, own_labels, reordered, unlabelled


class NumberedActions(Sequence[Hashable]):
    """The label of each row's action, kept as its place among a few."""

    def __init__(self, names: Sequence[Hashable], places: NDArray[np.integer]) -> None:
        self._names = np.fromiter((tuple(x) if isinstance(x, list) else x for x in names), object)
        self._places = places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, row: Any) -> Any:
        return self._names[self._places[row]]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self[:].tolist())


@dataclass(frozen=True)
class RowLabels:
    state: Ints
    states: StateLabels
    actions: Sequence[Hashable] | None
    keys: Sequence[Hashable] | None  # the index of the Series or DataFrame that gave the rows

    def places(self) -> Ints:
        """Each row's place among the rows of its state."""
        order = np.argsort(self.state, kind="stable")
        places = np.empty(len(order), np.int64)
        places[order] = np.arange(len(order)) - self.state[order].searchsorted(self.state[order])
        return places

    def align(self, field: str, given: object) -> object:
        """A Series may have the rows' own index, pairs (state, action), states, or row numbers."""
        if (labels := checks.labels_of(given)) is None:
            return given
        states = [self.states.all[state] for state in self.state.tolist()]
        pairs = list(zip(states, self.actions or self.places().tolist(), strict=True))
        namings = [self.keys or range(len(states)), pairs]
        if not checks.is_numbering(labels):
            namings += [states] if len(states) == len(self.states.all) or labels == states else []
        return aligned(field, given, "row", *namings)

    def vector(self, field: str, given: object) -> Floats:
        return read_vector(field, self.align(field, given), len(self.state), "row")


def read_rows(
    field: str,
    table: object,
    read: Callable[[str, object], Matrix],
    state: object,
    state_labels: object = None,
    action_labels: object = None,
) -> tuple[Matrix, RowLabels]:
    """The matrix from rows to states, with rows in the order of `state`."""
    matrix = read(field, unlabelled(table))
    rows, count = matrix.shape
    index, columns = checks.labels_of(table), checks.labels_of(table, "columns")
    keys = checks.labels_of(state)
    if keys is not None and index is not None:
        matrix = reordered(matrix, order_of(f"the rows of {field}", index, "row", keys), None)
    if keys is None or (index and checks.is_numbering(keys) and not find_order(index, keys)):
        keys = own_labels(table, "index")
    if checks.labels_of(state) is not None:
        state = np.asarray(state)

    if state_labels is None and columns is not None and not find_order(columns, range(count)):
        state_labels = _in_order_of_numbers(columns, state, keys)
    states = StateLabels("state_labels", state_labels, count)
    if columns is not None:
        order = order_of(f"the columns of {field}", columns, "state", states.all)
        matrix = reordered(matrix, None, order)
    numbers = frozen(_state_numbers(state, states))
    if len(numbers) != rows:
        raise InputError(
            f"state must have one entry for each of the {rows} rows, got {len(numbers)}"
        )
    actions = _actions_in(keys, numbers, states)
    if action_labels is not None:
        given = RowLabels(numbers, states, actions, keys).align("action_labels", action_labels)
        actions = read_labels("action_labels", given, rows, "row")
    return matrix, RowLabels(numbers, states, actions, keys)


def _entries(state: object) -> list[Hashable]:
    entries = state.tolist() if hasattr(state, "tolist") else state
    flat = isinstance(entries, list | tuple | range) and all(
        isinstance(entry, Hashable) for entry in entries
    )
    return list(entries) if flat else []  # type: ignore[arg-type]


def _state_numbers(state: object, states: StateLabels) -> Ints:
    """`state` holds numbers if it can, and otherwise labels."""
    try:
        return read_indices("state", state, len(states.all))
    except InputError:
        entries = _entries(state)
        if states.given is None or not set(entries).intersection(states.given):
            raise
    return np.array([states.index(label) for label in entries], np.int64)


def _levels(keys: Sequence[Hashable] | None) -> list[Sequence[Hashable]]:
    """The index itself, and both levels if it is made of pairs."""
    if keys is None:
        return []
    paired = all(isinstance(key, tuple) and len(key) == 2 for key in keys)
    return [keys, *(zip(*keys, strict=True) if paired else ())]


def _in_order_of_numbers(
    columns: list[Hashable], state: object, keys: Sequence[Hashable] | None
) -> list[Hashable]:
    """The states: in the order of the columns, unless the index says which number is which."""
    numbers = _entries(state)
    if set(numbers) == set(range(len(columns))):
        for level in _levels(keys):
            pairs = set(zip(numbers, level, strict=False))
            if set(level) == set(columns) and len(pairs) == len(columns):
                return [*map(dict(pairs).get, range(len(columns)))]
    return columns


def _actions_in(
    keys: Sequence[Hashable] | None, numbers: Ints, states: StateLabels
) -> tuple[Hashable, ...] | None:
    """An index that names states must agree with `state`. Its other level names the actions."""
    if not (levels := _levels(keys)):
        return None
    own, every = [states.all[number] for number in numbers.tolist()], set(states.all)
    for place, level in enumerate(levels):
        if list(level) == own:
            return tuple(levels[3 - place]) if place else None
    may_number_rows = every == set(range(len(own)))
    for level in levels[may_number_rows:]:
        if set(level) == every:
            raise InputError(
                f"the index gives the rows the states {checks.show(list(level))}, "
                f"but state gives them {checks.show(own)}"
            )
    return None
