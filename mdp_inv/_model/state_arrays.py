"""Many states in place of one: how they are told apart from one, and checked."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.labelled import find_order

from .states import State, read_state

Reader = Callable[[Any], State]  # it checks one state, by limits on each field


def read_rows(given: Any, fields: int, read: Reader, names: Sequence[str] = ()) -> Ints | None:
    """A row for each state, or None where one state is given.

    A flat sequence is one state, unless it is empty, or a state is one number and it has several.
    Columns that bear the `names` are put in their order.
    """
    try:
        table = np.asarray(given)
    except ValueError:
        raise InputError(
            f"states must each have {fields} number(s), got {checks.show(given)}"
        ) from None
    if table.ndim == 1 and (not len(table) or fields == 1 < len(table)):
        table = table.reshape(len(table), fields)
    if table.ndim < 2:
        return None
    if table.shape[1:] != (fields,):
        if not fields:
            read(given)  # it says why there are no states
        raise InputError(
            f"states must have a row of {fields} number(s) for each state, got the shape "
            f"{table.shape}"
        )
    if order := find_order(checks.labels_of(given, "columns") or (), names):
        table = table[:, order]
    return _checked(table, read) if len(table) else table.astype(np.int64)


def _checked(table: Any, read: Reader) -> Ints:
    def row(place: int) -> State:
        try:
            return read(table[place].tolist())
        except InputError:
            with checks.about(f"row {place} of the states"):
                raise

    if table.dtype.kind in "iuf":
        broken = (table != np.rint(table)).any(axis=1) if table.dtype.kind == "f" else np.zeros(1)
        extremes = (place for column in table.T for place in (column.argmin(), column.argmax()))
        for place in dict.fromkeys([broken.argmax(), *extremes]):
            row(int(place))
        if not broken.any():
            return np.asarray(table, np.int64)
    return np.array(list(map(row, range(len(table)))))


def table_order(
    decide: Callable[[Ints], Ints], given: Any, fields: int, read: Reader | None = None
) -> Any:
    """A table's `order`: a tuple in one state, and an array in many."""
    read = read or partial(read_state, count=fields)
    if (states := read_rows(given, fields, read)) is None:
        return tuple(decide(np.array([read(given)]))[0].tolist())
    return decide(states)
