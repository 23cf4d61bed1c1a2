"""A system as a task for reinforcement learning."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.discounting import has_horizon
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError

from .conversions import read_period
from .events import Choose
from .system import Model

_SINGLE = 2**24  # up to it a float32, which learners expect, holds every whole number
_LARGEST = 4 * 10**6  # of an order, so that a box of twice its size still makes a Choose
_ROOM = 64  # boxes' widths that an observation must be able to show


class Task(NamedTuple):
    model: Model
    period: float
    dtype: type  # of an observation
    forbids: bool  # whether any order may have an infinite cost
    read_start: Callable[[object], State]
    ends: bool = False  # whether the first field is a period, whose return to 0 ends an episode


def task_of(system: Any, review_period: object, largest_order: Any) -> Task:
    """A box would give free disposal and forgive backlogs, so ours is as wide as can be observed.

    Only the choices of `to_model` may depend on its box. Otherwise, or to offer other orders, a
    system gives a `_free_model`, whose events forbid nothing unless it has `_forbids`. Its box only
    tells each field's sign and size, so with a `reach` for the orders it need not find an optimum.
    """
    if isinstance(system, type) or not (isinstance(system, Model) or hasattr(system, "to_model")):
        raise InputTypeError(
            "system must be a Model, or have a to_model as Item, Family, Serial, Perishable and "
            f"DualSourcing do; got {checks.show(system)}"
        )
    period = read_period((), review_period)
    if isinstance(system, Model):
        if period != 1 or largest_order is not None:
            raise InputError(
                "a Model has its own periods and choices, so give no review_period or largest_order"
            )
        dtype = np.float32 if _farthest(system) < _SINGLE else np.float64
        return Task(system, period, dtype, True, system._read_start)
    free, tops = hasattr(system, "_free_model"), _read_tops(largest_order)
    reach = max(tops) + 1 if tops else None
    boxed: Model = system._free_model(period, reach) if free else system.to_model(period)
    small = _ROOM * _farthest(boxed) < _SINGLE
    far, dtype = (_SINGLE, np.float32) if small else (checks.LARGEST_LEVEL, np.float64)
    events = list(boxed.events)
    if largest_order is not None:
        places = [number for number, x in enumerate(events) if isinstance(x, Choose)]
        tops *= len(places) if np.isscalar(largest_order) else 1
        checks.wholes("largest_order", tops, count=len(places))
        for place, top in zip(places, tops, strict=True):
            events[place] = Choose(range(top + 1), events[place].function)
    ends, sides = has_horizon(system), [range(-far * bool(x.start), far + 1) for x in boxed.box]
    model = Model([*boxed.box[:ends], *sides[ends:]], events)
    own = getattr(system, "_read_start", lambda given: given)
    forbids = getattr(system, "_forbids", not free)
    return Task(model, period, dtype, forbids, lambda given: model._read_start(own(given)), ends)


def _read_tops(given: object) -> list[int]:
    if given is None:
        return []
    tops = [given] if np.isscalar(given) else checks.listed("largest_order", given, "whole numbers")
    return [checks.whole("largest_order", top, 0, _LARGEST) for top in tops]


def _farthest(model: Model) -> int:
    return max(max(-axis[0], axis[-1]) for axis in model.box)
