"""Calls of a user's rule, and the checks of what it answers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, InputTypeError

QUANTITIES = (0, 2**32)  # the least and the most of an answer
CHOICES = (-checks.LARGEST_LEVEL, checks.LARGEST_LEVEL)  # the same, in a Model
Limits = tuple[int, int]


def answer(order: Callable[[Any], Any], state: State | int, count: int, limits: Limits) -> State:
    """Of a function that takes one state."""
    try:
        units = order(state)
    except Exception as error:
        raise InputError(f"in state {state} the rule raised {error!r}") from error
    if units is None:
        return (0,) * count
    (least, most), entries = limits, (units,) if type(units) is int else units
    if type(entries) in (tuple, list) and len(entries) == count:
        for entry in entries:
            if type(entry) is not int or not least <= entry <= most:
                break
        else:
            return tuple(entries)
    return _read(units, state, count, limits)


def _read(units: Any, state: State | int, count: int, limits: Limits) -> State:
    one, several = ("the quantity", "quantities") if limits == QUANTITIES else ("it", "its values")
    units = units.item() if getattr(units, "shape", None) == () else units
    with checks.about(f"the rule's order in state {state}"):
        if np.isscalar(units) and (count == 1 or units == 0):
            return (checks.whole(one, units, *limits),) * count
        found = checks.wholes(several, units, limits[0], count) if count else ()
        checks.whole("a quantity", max(found, default=0), most=limits[1])
        return found


def answers(order: Callable[[Any], Any], states: Ints, count: int, limits: Limits) -> Any:
    """Of a function that takes a row for each state. They are whole, but of any type."""
    try:
        given = order(np.array(states, np.int64, order="C"))  # a copy, which it may change
    except Exception as error:
        raise _blamed(order, states, error) from error
    if given is None:
        return 0
    units = _table(given, states, count)
    if units.dtype.kind not in "biuf":
        rows = zip(units.tolist(), states.tolist(), strict=True)
        return [_read(own, tuple(state), count, limits) for own, state in rows]
    if units.dtype.kind == "f":
        units = units.astype(float, copy=False)  # a narrower type cannot hold the limits
    broken = units.dtype.kind == "f" and (units != np.rint(units)).any()
    if broken or (count and not limits[0] <= units.min().item() <= units.max().item() <= limits[1]):
        for own, state in zip(units.tolist(), states.tolist(), strict=True):
            _read(own[0] if count == 1 else own, tuple(state), count, limits)
    return units


def _table(given: Any, states: Ints, count: int) -> Any:
    shape = (len(states), count)
    try:
        if np.ma.is_masked(given):
            raise ValueError("some of it is masked")
        units = np.asarray(given)
    except Exception as error:
        raise InputTypeError(
            f"for {_named(states)} the rule gave {checks.show(given)}, which NumPy cannot read as "
            f"an array of the shape {shape}: {error}"
        ) from error
    if units.shape not in (shape, np.empty(shape).squeeze().shape, shape[: 1 + (count != 1)]):
        got = f"the shape {units.shape}" if units.ndim else checks.show(given)
        raise InputError(
            f"a batched rule must give a row of {count} number(s) for each state, the shape "
            f"{shape}, but for {_named(states)} it gave {got}"
        )
    return units.reshape(shape)


def _blamed(order: Callable[[Any], Any], states: Ints, error: Exception) -> InputError:
    """Halve the states while the error stays, to name one that causes it."""
    for half in np.array_split(states, 2) if len(states) > 1 else ():
        try:
            order(np.array(half, np.int64, order="C"))
        except Exception as again:
            if type(again) is type(error):
                return _blamed(order, half, again)
    where = "in" if len(states) == 1 else "for an array of"
    return InputError(f"{where} {_named(states)} the rule raised {error!r}")


def _named(states: Ints) -> str:
    first = tuple(states[0].tolist())
    return f"state {first}" if len(states) == 1 else f"{len(states):,} states, the first {first},"
