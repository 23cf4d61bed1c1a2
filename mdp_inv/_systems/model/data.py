"""A model's box and events, which is all that its analyses need."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._model.states import State, read_state
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.machine import count_text

from .calls import Caller
from .events import Choose, Draw, Event


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ModelData:
    box: tuple[range, ...]
    events: tuple[Event, ...]

    def __init__(self, box: Iterable[range], events: Iterable[Event]) -> None:
        object.__setattr__(self, "box", _read_box(box))
        object.__setattr__(self, "events", _read_events(events))

    def __repr__(self) -> str:
        events = ", ".join(map(repr, self.events))
        return f"<Model with {count_text(self._count)} states: {events}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"box": self.box, "events": self.events}

    @property
    def _count(self) -> int:
        return math.prod(axis.stop - axis.start for axis in self.box)

    @property
    def _choices(self) -> list[Choose]:
        return [event for event in self.events if isinstance(event, Choose)]

    @cached_property
    def _callers(self) -> list[Caller]:
        return [Caller(event, number) for number, event in enumerate(self.events)]

    def _read_start(self, given: object) -> State:
        """By default it is zeros, or the nearest state. One number stands for every field."""
        if given is None:
            return tuple(min(max(0, axis[0]), axis[-1]) for axis in self.box)
        return self._read_state([given] * len(self.box) if np.isscalar(given) else given, "start")

    def _read_state(self, given: object, field: str) -> State:
        with checks.about(field):
            state = read_state(given, len(self.box))
        for number, (entry, axis) in enumerate(zip(state, self.box, strict=True)):
            if entry not in axis:
                raise InputError(f"{field} {state} is outside the box: field {number} has {axis}")
        return state

    def _require_fields(self, count: int, state: object) -> None:
        """At the end of a period."""
        if count != len(self.box):
            raise InputError(
                f"{self._callers[-1].name}, ends the period with {count} field(s), as in state "
                f"{state}, and the box has {len(self.box)}. A function returns (fields, cost)"
            )


def _read_box(given: Any) -> tuple[range, ...]:
    if isinstance(given, range):
        raise InputTypeError(f"box must be a list with a range for each field, such as [{given}]")
    axes = checks.listed("box", given, "ranges")
    for number, axis in enumerate(axes):
        if not isinstance(axis, range):
            raise InputTypeError(f"box[{number}] must be a range, got {checks.show(axis)}")
        if not axis or axis.step != 1:
            raise InputError(f"box[{number}] must hold values, in steps of 1, got {axis}")
        checks.wholes(f"the ends of box[{number}]", (axis[0], axis[-1]))
    if not axes:
        raise InputError("box must have a range for at least one field")
    return tuple(axes)


def _read_events(given: Any) -> tuple[Event, ...]:
    events, drawn = checks.listed("events", given, "Choose, Draw and Move"), False
    for number, event in enumerate(events):
        checks.instance(f"events[{number}]", event, Event, "Choose, Draw or Move")
        if drawn and isinstance(event, Choose):
            raise InputError(
                f"event {number + 1}, {event!r}, comes after a Draw. To choose with a draw in "
                "sight, make that draw the last of the period before, and keep it in a field"
            )
        drawn |= isinstance(event, Draw)
    if not events:
        raise InputError("events must hold at least one event")
    return tuple(events)
