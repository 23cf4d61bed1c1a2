"""What a result needs from an analysis to answer questions about states and laws."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, Protocol

import numpy as np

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


def place_in(axes: Sequence[range], state: State) -> int:
    """The index of a state in the arrays over a box that holds it."""
    place = 0
    for entry, axis in zip(state, axes, strict=True):
        place = place * len(axis) + axis.index(entry)
    return place


def each_of(order: Callable[[State], State], states: Ints, count: int) -> Ints:
    """A row for each state, from a function of one state."""
    orders = list(map(order, map(tuple, states.tolist())))
    return np.array(orders, np.int64).reshape(len(states), count)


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
