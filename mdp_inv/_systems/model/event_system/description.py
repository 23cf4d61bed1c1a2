"""What a system written as events gives, and its `Model` on any ranges."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import read_law
from mdp_inv._model.policy import Policy
from mdp_inv._model.states import State, read_state
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._systems.model.events import Draw, Event
from mdp_inv._systems.model.system import Model

Ranges = Mapping[str, range]
FREE = 2.0**-400  # the price of what is only counted: no sum feels it, and it divides out exactly


class NamedRule(NamedTuple):
    """A class of policies, whose first fields are whole numbers to search."""

    policy: type[Policy]
    orders: Callable[[Any, Ints], Sequence[Any]]  # (policy, rows of states) -> each choice's values
    firsts: Callable[[Any], Iterable[Sequence[int]]]  # (system) -> where searches begin
    check: Callable[[Any, Any], object] = lambda system, policy: None  # it may raise InputError
    states: Callable[[Any, Any], float] = lambda system, policy: 0  # reached, if that is known
    # (system, budget) -> the best parameters in the long run, where structure gives them
    best: Callable[[Any, Budget], Sequence[int]] | None = None
    tails: Callable[[Any, Any], Ranges] = lambda system, policy: {}  # room for what has no end
    # For a class that may hold the best known policy: (system) -> where a tuning of it begins
    rival: Callable[[Any], Sequence[int]] | None = None


class Description(ABC):
    _rules: ClassVar[Mapping[str, NamedRule]] = {}  # by method

    @property
    @abstractmethod
    def _fields(self) -> Sequence[str]:
        """For each field of a state, the name of its range."""

    @property
    @abstractmethod
    def _choices(self) -> Sequence[str]:
        """For each `Choose`, the name of its range."""

    @property
    @abstractmethod
    def _prices(self) -> Mapping[str, float]:
        """Of a unit of each amount that is a cost."""

    @property
    @abstractmethod
    def _mean_demand(self) -> float: ...

    @abstractmethod
    def _first_ranges(self) -> Ranges:
        """One that starts at 0 holds what cannot be negative. Any other may grow both ways."""

    @abstractmethod
    def _events(self, ranges: Ranges) -> Sequence[Event]:
        """In place of a cost, each function gives amounts by name."""

    def _quick_events(self, ranges: Ranges) -> Sequence[Event]:
        """For the optimum: any events with the same transitions and the same mean amounts."""
        return self._events(ranges)

    def _proven_ranges(self, discount: float) -> Ranges:
        """Of the choices, where a proof shows that no other value is better."""
        return {}

    def _shelf(self, fields: Sequence[Any]) -> Any:
        """Under lost sales, the stock that a draw meets. More demand only adds to what is lost."""
        return math.inf

    def _read_start(self, given: object) -> State:
        """By default it is zeros. One number stands for every field."""
        given = 0 if given is None else given
        return self._read_state(
            [given] * len(self._fields) if np.isscalar(given) else given, "start"
        )

    def _read_state(self, given: object, field: str) -> State:
        with checks.about(field):
            state = read_state(given, len(self._fields))
        for number, (entry, name) in enumerate(zip(state, self._fields, strict=True)):
            if entry < 0 and self._first_ranges()[name].start == 0:
                raise InputError(f"field {number} of {field} cannot be negative, got {state}")
        return state


class Boxed(Model):
    """A system on these ranges. It `counts` what is free too, and may take a `quick` form."""

    _made_from: tuple[Description, Ranges, bool, bool]

    def __init__(
        self, system: Description, ranges: Ranges, counts: bool = False, quick: bool = False
    ) -> None:
        given = system._quick_events(ranges) if quick else system._events(ranges)
        events = [_priced(x, system._prices, FREE * counts) for x in given]
        shelf = system._shelf([ranges[x][-1] for x in (*system._fields, *system._choices)])
        for number, event in enumerate(events):
            if quick and isinstance(event, Draw) and not callable(event.chances):
                events[number] = lighter = copy(event)
                values, chances = lumped(event.values, event.chances, shelf)
                vars(lighter).update(values=values, chances=chances)
        super().__init__([ranges[name] for name in system._fields], events)
        vars(self)["_made_from"] = system, dict(ranges), counts, quick

    def __reduce__(self) -> tuple[Any, ...]:
        return Boxed, self._made_from


def _priced(event: Event, prices: Mapping[str, float], free: float) -> Event:
    def function(*arguments: Any) -> Any:
        state, amounts = event.function(*arguments)
        own = {name: prices.get(name) or free for name in amounts}
        return state, {name: own[name] * x for name, x in amounts.items() if own[name]}

    function.__name__ = getattr(event.function, "func", event.function).__name__
    vars(priced := copy(event))["function"] = function
    return priced


def lumped(values: Ints, chances: Floats, shelf: float) -> tuple[Ints, Floats]:
    """Demands above the shelf as two, with the same chance and mean. That changes no result."""
    if np.count_nonzero(far := values > shelf) <= 2:
        return values, chances
    low, high = values[far].min(), values[far].max()
    shares = (values[far] - low) / (high - low)
    ends = chances[far] @ (1 - shares), chances[far] @ shares
    return np.append(values[~far], (low, high)), np.append(chances[~far], ends)


def read_period_demand(field: str, given: Any) -> CompoundPoisson | PerPeriod:
    if isinstance(given, Normal):
        raise InputTypeError(f"{field} must be in whole units, got Normal; use fit_demand")
    if isinstance(given, CompoundPoisson | PerPeriod):
        return given
    read_law(field, given)  # whose messages name the field
    return PerPeriod(given)


def require_own_period(system: object, review_period: object) -> None:
    if review_period is not None and checks.positive("review_period", review_period) != 1:
        raise InputError(
            f"a {type(system).__name__} counts time in its own periods, so review_period must be 1 "
            "or left out"
        )
