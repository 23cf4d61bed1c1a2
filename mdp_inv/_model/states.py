"""What a result needs from an analysis to answer questions about states and laws."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from mdp_inv._kernels.numbering import Numbering
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory

from .distribution import Distribution

State = tuple[int, ...]


class ItemLaws(Protocol):
    """The long-run laws of one item."""

    @property
    def position(self) -> Distribution: ...

    def stock_level(self) -> Distribution: ...

    def order_size(self) -> Distribution: ...


class StateSpace(ABC):
    """A box of states, with its stationary law and relative values computed on request.

    Arrays list the box in lexicographic order.
    """

    leading: tuple[str, ...] = ()  # the names of any axes that come before the items'

    def __init__(self, axes: Sequence[range]) -> None:
        self.axes = tuple(axes)
        self.count = math.prod(len(axis) for axis in self.axes)

    @abstractmethod
    def stationary(self) -> Floats: ...

    @abstractmethod
    def relative_values(self) -> Floats: ...

    @abstractmethod
    def probability(self, state: State) -> float: ...

    @abstractmethod
    def value(self, state: State) -> float: ...

    def read(self, given: object) -> State:
        """Check a state that a user asks about."""
        return read_state(given, len(self.axes))

    def order(self, state: State) -> State | None:
        """The order in a state, where the space knows more about it than the policy does."""
        return None

    @property
    def fields(self) -> int:
        """The numbers in a state."""
        return len(self.axes)

    def usual_state(self) -> State:
        """One that it can be asked about at little cost."""
        return getattr(self, "home", (0,) * self.fields)

    def probabilities_at(self, states: Ints) -> Floats:
        """This and the next two take a row for each state, and at least one."""
        return each_distinct(self.probability, states)

    def values_at(self, states: Ints) -> Floats:
        return each_distinct(self.value, states)

    def orders_at(self, states: Ints) -> Ints | None:
        if self.order(tuple(states[0].tolist())) is None:
            return None
        return each_distinct(self.order, states)

    def by_item(self) -> Sequence[Any]:
        """Each item's own `Evaluation`."""
        raise InputError(
            "by_item is for a decomposition, such as 'federgruen', 'erlang', 'compensation', "
            "'renewal' or 'independent'"
        )

    def met(self) -> Sequence[State]:
        """The states in which the policy is asked, where they are kept."""
        return ()

    def holds(self, state: State) -> bool:
        return all(entry in axis for entry, axis in zip(state, self.axes, strict=True))

    def states(self) -> Ints:
        self.require_room(8 * len(self.axes))
        listing = np.empty((self.count, len(self.axes)), dtype=np.int64)
        run = self.count
        for column, axis in enumerate(self.axes):
            run //= len(axis)
            blocks = listing.reshape(-1, len(axis), run, len(self.axes))
            blocks[..., column] = np.arange(axis.start, axis.stop)[:, None]
        return listing

    def require_room(self, bytes_per_state: int) -> None:
        require_memory(
            self.count * bytes_per_state,
            f"an array over {count_text(self.count)} states",
            "Use probability(state) and value(state), or each item's law in `position`.",
        )


class ArraySpace(StateSpace):
    """It answers for many states at once, and for one as for an array of one."""

    @abstractmethod
    def probabilities_at(self, states: Ints) -> Floats: ...

    @abstractmethod
    def values_at(self, states: Ints) -> Floats: ...

    def orders_at(self, states: Ints) -> Ints | None:
        return None

    def probability(self, state: State) -> float:
        return float(self.probabilities_at(np.array([state]))[0])

    def value(self, state: State) -> float:
        return float(self.values_at(np.array([state]))[0])

    def order(self, state: State) -> State | None:
        orders = self.orders_at(np.array([state]))
        return None if orders is None else tuple(orders[0].tolist())


def place_in(axes: Sequence[range], state: State) -> int:
    """The index of a state in the arrays over a box that holds it."""
    place = 0
    for entry, axis in zip(state, axes, strict=True):
        place = place * len(axis) + axis.index(entry)
    return place


def places_in(axes: Sequence[range], states: Ints) -> Ints:
    """The same for a row of each state, and −1 for one outside."""
    places, inside = np.zeros(len(states), np.int64), np.ones(len(states), bool)
    for column, axis in zip(states.T, axes, strict=True):
        places = places * len(axis) + (column - axis.start)
        inside &= (axis.start <= column) & (column < axis.stop)
    return np.where(inside, places, -1)


def places_among(listed: Ints, numbers: Ints) -> Ints:
    """In a sorted list, and −1 for a number that it lacks."""
    places = listed.searchsorted(numbers)
    return np.where(listed.take(places, mode="clip") == numbers, places, -1)


def chances_at(law: Floats, places: Ints) -> Floats:
    """The place −1, or one past the law, has none."""
    return np.where((places >= 0) & (places < len(law)), law.take(places, mode="clip"), 0.0)


def each_distinct(function: Callable[[State], Any], states: Ints) -> NDArray[Any]:
    """It is called once for a state, and first for the highest, so that its tables seldom grow."""
    distinct = Numbering(states[:0])
    numbers, falling = distinct.add(states), np.argsort(-distinct.rows.sum(axis=1))
    found = np.array([function(tuple(state)) for state in distinct.rows[falling].tolist()])
    return found.take(falling.argsort()[numbers], axis=0)


def read_state(given: object, count: int) -> State:
    entries = [given] if np.isscalar(given) else checks.listed("state", given, "positions")
    if len(entries) != count:
        raise InputError(f"state must have {count} position(s), got {checks.show(given)}")
    return tuple(checks.whole("a position in state", entry) for entry in entries)


class NoStates(StateSpace):
    """For a result that has no chain. With `items`, it can still be asked for an order."""

    def __init__(self, reason: str, items: int = 0) -> None:
        super().__init__([])
        self._reason, self._items = reason, items

    @property
    def fields(self) -> int:
        return self._items

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise InputError(f"the result has no states or relative values: {self._reason}")

    def read(self, given: object) -> State:
        return read_state(given, self._items) if self._items else self._refuse()

    stationary = relative_values = probability = value = states = _refuse


class NoLaws(NoStates):
    """For a result that has no laws on the whole numbers either."""

    stock_level = order_size = NoStates._refuse

    @property
    def position(self) -> Distribution:
        self._refuse()
