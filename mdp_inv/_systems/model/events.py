"""The three things that can happen in a period of a `Model`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import Distribution, read_law, read_probabilities, support
from mdp_inv._model.scipy_laws import is_continuous, is_discrete
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.demand_laws import period_demand

_MOST_VALUES = 10**7  # of one event; each is tried in every state that the event reads
_FAR_TAIL = 1e-19  # of a law with no lowest value, as of a difference of demands


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Event:
    values: Ints
    function: Callable[..., Any]

    def _set(self, values: Ints, function: object) -> None:
        object.__setattr__(self, "values", frozen(values))
        object.__setattr__(self, "function", _read_function("function", function))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({getattr(self.function, '__name__', 'function')})"


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Choose(Event):
    """A decision in a `Model`: the policy picks one of some values.

    Parameters
    ----------
    values : sequence of int
    function : callable
        ``function(state, value)`` gives the state after the choice, and its cost. An infinite cost
        forbids the choice. `Model` says how it is called.

    Examples
    --------
    >>> Choose(range(8), lambda state, q: ((*state, q), 3 * q)).values.tolist()
    [0, 1, 2, 3, 4, 5, 6, 7]
    """

    def __init__(self, values: Iterable[int], function: Callable[[Any, Any], Any]) -> None:
        self._set(_read_values(values), function)


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Draw(Event):
    """A chance event in a `Model`, such as a period's demand.

    Parameters
    ----------
    law
        A discrete `scipy.stats` law; a list of the chances of 0, 1, 2, ...; a mapping from values
        to chances; or `Poisson`, `CompoundPoisson` or `PerPeriod`, for one unit of time. With
        `chances`, it is just the values.
    function : callable
        ``function(state, value)`` gives the state after the draw, and its cost.
    chances : callable, optional
        ``chances(state, value)``, where the law depends on the state.

    Attributes
    ----------
    values : ndarray
        The values that can be drawn.

    Examples
    --------
    >>> Draw({0: 0.5, 2: 0.5}, lambda state, d: ((state[0] - d,), 0)).values.tolist()
    [0, 2]
    """

    chances: Floats | Callable[[Any, Any], Any]
    _tail_mass: float

    def __init__(
        self,
        law: Any,
        function: Callable[[Any, Any], Any],
        *,
        chances: Callable[[Any, Any], Any] | None = None,
    ) -> None:
        found: object
        if chances is None:
            values, found, tail_mass = _read_law(law)
        else:
            values, found, tail_mass = _read_values(law), _read_function("chances", chances), 0.0
        self._set(values, function)
        object.__setattr__(self, "chances", found)
        object.__setattr__(self, "_tail_mass", tail_mass)


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Move(Event):
    """An event in a `Model` with neither choice nor chance, such as a delivery.

    Parameters
    ----------
    function : callable
        ``function(state)`` gives the state after it, and its cost.

    Attributes
    ----------
    values : ndarray
        The single value 0, since nothing is chosen or drawn.

    Examples
    --------
    >>> Move(lambda state: ((state[0] + state[1], *state[2:]), 0))
    Move(<lambda>)
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._set(np.zeros(1, np.int64), function)


def _read_function(field: str, given: Any) -> Any:
    if not callable(given):
        raise InputTypeError(f"{field} must be a function, got {checks.show(given)}")
    return given


def _read_values(given: Any) -> Ints:
    if isinstance(given, range) and given[_MOST_VALUES:]:
        raise TooLargeError(f"an event takes at most {_MOST_VALUES:,} values, got {given}")
    values = np.array(checks.wholes("values", given), np.int64)
    if not len(values):
        raise InputError("values must hold at least one value")
    if len(np.unique(values)) < len(values):
        raise InputError(f"values must differ from each other, got {checks.show(given)}")
    return values


def _read_law(given: Any) -> tuple[Ints, Floats, float]:
    """Unlike a demand, it may be negative, or always 0."""
    if isinstance(given, Normal) or is_continuous(given):
        raise InputTypeError("law must be on whole numbers, got a continuous one")
    if isinstance(given, CompoundPoisson | PerPeriod):
        given = period_demand(given, 1)
    elif is_discrete(given):
        given = _from_scipy(given)
    if isinstance(given, Distribution):
        values, chances = support(given)
        return values.copy(), chances / chances.sum(), given.tail_mass
    if not hasattr(given, "items"):
        content = "chances, a mapping, a scipy.stats law or a demand"
        given = dict(enumerate(checks.listed("law", given, content)))
    chances = read_probabilities("law", dict(given.items()))
    values = np.array([checks.whole("a value in law", key) for key, _ in given.items()], np.int64)
    return values[chances > 0], chances[chances > 0], 0.0


def _from_scipy(law: Any) -> Any:
    if (
        hasattr(law, "dist")
        and np.ndim(low := law.support()[0]) == 0
        and (low < 0 or not law.var())
    ):
        reach = 8 + 12 * law.std()
        while law.pmf(np.round(law.mean() + np.array([-reach, reach]))).max() > _FAR_TAIL:
            reach *= 2
        checks.whole("the width of law", int(min(reach, 1e15)), most=_MOST_VALUES)
        values = np.arange(int(law.mean() - reach), int(law.mean() + reach) + 1)
        return {
            x: p for x, p in zip(values.tolist(), law.pmf(values), strict=True) if p > _FAR_TAIL
        }
    return read_law("law", law)
