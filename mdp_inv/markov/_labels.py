"""The labels of states, and tables that are read by them."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.labelled import aligned, find_order, order_of

from ._inputs import Matrix, is_half, read_labels, read_vector, require_all


class StateLabels:
    """Labels given by the user, or else the states' numbers."""

    def __init__(self, field: str, given: object, count: int) -> None:
        self.given = read_labels(field, given, count, "state")
        self.all: Sequence[Hashable] = range(count) if self.given is None else self.given
        try:
            self._numbers = {label: number for number, label in enumerate(self.given or ())}
        except TypeError as error:
            raise InputTypeError(f"{field} must be hashable: {error}") from None
        for number, label in enumerate(self.given or ()):
            if self._numbers[label] != number:
                raise InputError(f"{field} must all differ, got {checks.show(label)} twice")

    def index(self, label: Hashable) -> int:
        if self.given is None:
            return checks.whole("state", label, 0, len(self.all) - 1)
        try:
            return self._numbers[label]
        except (KeyError, TypeError):
            raise InputError(
                f"no state has the label {checks.show(label)}; "
                f"the first is {checks.show(self.given[0])}"
            ) from None

    def name(self, number: int) -> str:
        return f"state {checks.show(self.all[number])}"

    def align(self, field: str, given: object) -> object:
        return aligned(field, given, "state", self.all)

    def vector(self, field: str, given: object) -> Floats:
        """A number for each state, by label if it is a Series."""
        return read_vector(field, self.align(field, given), len(self.all), "state")

    def law(self, field: str, given: object) -> Floats:
        """A probability for each state, with the rounding of their sum scaled away."""
        law = self.vector(field, given)
        require_all(field, law, law >= 0, "a probability")
        if abs(law.sum() - 1) > checks.sum_tolerance(law.tolist(), is_half(given)):
            raise InputError(f"the probabilities of {field} must sum to 1, got {law.sum():.12g}")
        return np.asarray(law / law.sum())

    def select(self, field: str, given: object) -> Ints:
        """The numbers of one state, of several, or of those where a mask is true."""
        several = isinstance(given, list | set | frozenset | range) or getattr(given, "ndim", 0) > 0
        entries = list(given) if several else [given]  # type: ignore[call-overload]
        truths = isinstance(self.all[0], bool | np.bool_)  # then True names a state
        if several and not truths and {*map(type, entries)} in ({bool}, {np.bool_}):
            numbers = np.flatnonzero(self.vector(field, given))
        else:
            numbers = np.array([self.index(label) for label in entries], np.int64)
        if not len(numbers):
            raise InputError(f"{field} must hold at least one state, got {checks.show(given)}")
        return numbers


class ListedStates(StateLabels):
    """Distinct whole numbers or rows of them, which become Python's objects only when asked for."""

    def __init__(self, listing: Ints) -> None:
        self._listing = listing

    @cached_property
    def given(self) -> tuple[Hashable, ...]:  # type: ignore[override]
        columns = self._listing.T.tolist()
        return tuple(columns if self._listing.ndim == 1 else zip(*columns, strict=True))

    @cached_property
    def all(self) -> Sequence[Hashable]:  # type: ignore[override]
        return self.given

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:  # type: ignore[override]
        return {label: number for number, label in enumerate(self.given)}


def as_label(given: Any) -> Any:
    """A list or a row of an array stands for a tuple, as in a file."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    return tuple(map(as_label, given)) if isinstance(given, list) else given


def unlabelled(table: object) -> object:
    """The cells of a DataFrame, for a caller that has taken its labels. Anything else as it is."""
    return table if checks.labels_of(table, "columns") is None else np.asarray(table)


def own_labels(table: object, axis: str) -> list[Hashable] | None:
    """The labels of an axis, unless they only number it."""
    labels = checks.labels_of(table, axis)
    return None if labels is None or checks.is_numbering(labels) else labels


def reordered(matrix: Matrix, rows: list[int] | None, columns: list[int] | None) -> Matrix:
    matrix = matrix if rows is None else matrix[rows]
    matrix = matrix if columns is None else matrix[:, columns]
    matrix.sort_indices()
    return matrix


def read_square(
    field: str, given: object, labels: object, read: Callable[[str, object], Matrix]
) -> tuple[Matrix, StateLabels]:
    """A matrix from state to state. A DataFrame's states are in the order of its index."""
    matrix = read(field, unlabelled(given))
    index, columns = checks.labels_of(given), checks.labels_of(given, "columns")
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{field} must be square, got shape {matrix.shape}")
    if labels is not None or columns is None:
        states = StateLabels("labels", labels, matrix.shape[0])
    else:
        numbered = index is not None and find_order(columns, index) is not None
        names = own_labels(given, "index") or (None if numbered else own_labels(given, "columns"))
        states = StateLabels(f"the labels of {field}", names, matrix.shape[0])
    if columns is None:
        return matrix, states
    if index is None or find_order(index, columns) is None:  # one axis may take the other's labels
        index, columns = (
            own_labels(given, "index") or columns,
            own_labels(given, "columns") or index or columns,
        )
    rows = order_of(f"the rows of {field}", index, "state", states.all)
    by_row = order_of(f"the columns of {field}", columns, "row", index)
    return reordered(matrix, rows, [by_row[row] for row in rows]), states
