"""What follows an order in a state, as Q-values and regret need it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.labelled import find_order
from mdp_inv._support.machine import count_text, require_memory

from .states import State

Rows = NDArray[Any]  # one for each state or order; only known demands may leave fractions
Values = Callable[[Rows], Floats]
Orders = Callable[[Rows], Rows]


class Visits(NamedTuple):
    """A policy's decisions, and how often each is made.

    That is for each unit of time, or under a discount or a horizon it is their discounted number.
    """

    states: Rows
    orders: Rows
    weights: Floats


class Dynamics(ABC):
    """Of a system, with the reviews and the charges of one policy.

    A *step* goes from a decision to the next: a period, or the wait for a customer.
    """

    fields: tuple[str, ...]  # the names of a state's numbers
    choices: tuple[str, ...]  # and of an order's
    time: float  # for which a step pays the long-run cost; 0 under a discount or a horizon
    whole = True  # whether those numbers are
    has_memory = False  # whether the policy goes by more than the state

    @abstractmethod
    def ahead(self, states: Rows, orders: Rows, values: Values) -> Floats:
        """For each state and its order: a step's mean cost, and the discounted value after it.

        It is infinite where the order is forbidden.
        """

    @abstractmethod
    def visits(self, orders_at: Orders, start: State) -> Visits: ...

    def q_values(self, states: Rows, orders: Rows, values: Values, gain: float) -> Floats:
        pairs, width = len(states) * len(orders), len(self.fields) + len(self.choices)
        job = f"a matrix of {count_text(pairs)} Q-values"
        require_memory(40 * (width + 2) * pairs, job, "Ask for fewer states at a time.")
        found = self.ahead(
            states.repeat(len(orders), axis=0), np.tile(orders, (len(states), 1)), values
        )
        return found.reshape(len(states), len(orders)) - gain * self.time


class Recall(NamedTuple):
    """A policy that remembers one number beside the state, such as a count or a phase."""

    first: Callable[[State], int]  # the memory at a start
    decide: Callable[[Ints, Ints], tuple[Ints, Ints]]  # (states, memory) -> orders, next memory


def read_orders(given: object, dynamics: Dynamics, names: Sequence[str]) -> Rows:
    """A flat array is one order, or if an order is one number, it has an entry for each."""
    width = len(dynamics.choices)
    if isinstance(given, range):
        require_memory(8 * len(given), f"a list of {count_text(len(given))} orders")
    try:
        rows = np.asarray(given)
    except ValueError:
        raise InputError(f"orders must each have {width} number(s)") from None
    if rows.dtype.kind not in "iuf" or np.ma.is_masked(given):
        raise InputTypeError(f"orders must be an array of numbers, got {checks.show(given)}")
    if rows.ndim < 2 and (width == 1 or rows.size in (0, width)):
        rows = rows.reshape(-1, width) if width else rows.reshape(1, 0)
    if rows.shape[1:] != (width,):
        raise InputError(
            f"orders must have a row of {width} number(s) for each order, got the shape "
            f"{rows.shape}"
        )
    suspects = [rows.min(initial=0), rows.max(initial=0), *rows[rows != np.rint(rows)][:1]]
    for entry in suspects:
        (checks.whole if dynamics.whole else checks.number)("an order", entry.item())
    if order := find_order(checks.labels_of(given, "columns") or (), names):
        rows = rows[:, order]
    return rows.astype(np.int64 if dynamics.whole else np.float64)
