"""The states of a table under lost sales, and their places in an array that has no others."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import count_text, require_memory, thread_count

from .period import Period

_MOST_WIDE = 200_000  # positions; a step on one row is not interrupted
_BYTES_PER_STATE = 28  # the values, the orders, and the law twice
_BYTES_PER_ROW = 40
_PIECE = 2**20  # states that are listed at once
_WORTH_THREADS = 1e6  # work


class Box:
    """Positions up to `top`, orders up to `largest`, and the k latest orders up to `sums[k - 1]`.

    A *row* has the states that share their orders under way, by the stock on hand.
    """

    def __init__(self, period: Period, top: int, largest: int, sums: Sequence[int] = ()) -> None:
        self.top, self.largest, self.sizes = top, min(largest, top), min(largest, top) + 1
        self.shape = (*(self.sizes,) * (period.width - 1), top + 1)  # of the table around it
        self._limits = [min(x, top) for x in [*sums, *[top] * period.width][: period.width - 1]]
        self._rows = self.sizes ** (period.width - 1)
        self._lead, self.count = period.lead, self._count()
        self.work = float(self.count) * (self.largest + top / 2)  # of one step

    def _count(self) -> int:
        if self.top > _MOST_WIDE or len(self.shape) > 32:
            raise TooLargeError(f"the box reaches the position {self.top:,}; count in larger units")
        rows = np.ones(1)  # by the sum of their orders
        for limit in self._limits:
            rows = np.convolve(rows, np.ones(self.sizes))[: limit + 1]
        return int(rows @ (self.top + 1 - np.arange(len(rows))))

    def room(self, bytes_per_state: int = 0) -> int:
        """The bytes that it takes, with so many more for each state."""
        return (_BYTES_PER_STATE + bytes_per_state) * self.count + _BYTES_PER_ROW * self._rows

    def require_room(self, bytes_per_place: int = 0) -> None:
        """For the states, and for the table around them with so much more in each place."""
        bytes_per_place += np.min_scalar_type(self.largest).itemsize
        require_memory(
            self.room() + bytes_per_place * self._rows * (self.top + 1),
            f"with a lead time of {self._lead} periods, the box has {count_text(self.count)} "
            "states and",
            "Simulate a CappedBaseStock instead.",
        )

    @property
    def threads(self) -> int:
        return thread_count() if self.work > _WORTH_THREADS else 1

    @cached_property
    def starts(self) -> Ints:
        """Of each row, and last the end. A row that is left out is empty."""
        under_way = np.zeros(1, np.int64)
        for limit in self._limits:
            under_way = np.add.outer(np.arange(self.sizes), under_way).ravel()
            under_way[under_way > limit] = self.top + 1
        return np.append(0, (self.top + 1 - under_way).cumsum())

    def inside(self) -> NDArray[np.bool_]:
        """Which places of the table are states."""
        return (np.arange(self.top + 1) < np.diff(self.starts)[:, None]).reshape(self.shape)

    def table(self, units: NDArray[Any]) -> NDArray[Any]:
        """Nothing is ordered outside the box."""
        table = np.zeros(self.shape, np.min_scalar_type(self.largest))
        table[self.inside()] = units
        return table

    def places(self, states: Ints) -> Ints:
        """Of a row for each state; −1 for one outside."""
        stock, orders = states[:, 0], states[:, 1:]
        rows = np.minimum(orders, self.largest) @ self.sizes ** np.arange(orders.shape[1])[::-1]
        places = self.starts[rows] + stock
        inside = (places < self.starts[rows + 1]) & (orders <= self.largest).all(axis=1)
        return np.where(inside, places, -1)

    def pieces(self) -> Iterator[slice]:
        return (slice(x, min(x + _PIECE, self.count)) for x in range(0, self.count, _PIECE))

    def describe(self, places: Ints) -> tuple[Ints, Ints, Ints]:
        """The stock on hand, the next order to come, and the position."""
        rows = self.starts.searchsorted(places, side="right") - 1
        stock = places - self.starts[rows]
        position = self.top + 1 - (self.starts[rows + 1] - places)
        return stock, rows * self.sizes // self._rows, position
