"""Policies that see the stock on hand and the orders under way.

A state is the stock just after a delivery, and then the orders that arrive in 1, 2, ... periods.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mdp_inv._model.item import ItemData
from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._model.state_arrays import table_order
from mdp_inv._model.states import State, StateSpace, read_state
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._support.packing import packed, unpacked
from mdp_inv._support.records import Record, check_keys
from mdp_inv._systems.item.policies import RQ, SS
from mdp_inv._systems.item.rule import Asker, Rule

Decide = Callable[[Ints], Ints]  # the units to order, from a row for each state


class PipelinePolicy(Policy):
    review_period: float
    _holds_lists = False

    def _orders(self, states: Ints) -> Ints:
        raise NotImplementedError

    def _order(self, state: State) -> State:
        return (int(self._orders(np.array([state]))[0]),)

    def _decide(self, states: Ints) -> Ints:
        return self._orders(states)[:, None]


@public
@dataclass(frozen=True)
class ConstantOrder(PipelinePolicy):
    """Under lost sales, order the same quantity at every review.

    Parameters
    ----------
    quantity : int
        It must be below the mean demand in a period. For a fraction, count in smaller units.
    review_period : float

    References
    ----------
    Zipkin (2008).

    Examples
    --------
    >>> ConstantOrder(4, review_period=1)
    ConstantOrder(quantity=4, review_period=1.0)
    """

    quantity: int
    review_period: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantity", checks.whole("quantity", self.quantity, least=1))
        object.__setattr__(
            self, "review_period", checks.positive("review_period", self.review_period)
        )

    def _orders(self, states: Ints) -> Ints:
        return np.full(len(states), self.quantity)


@public
@dataclass(frozen=True)
class CappedBaseStock(PipelinePolicy):
    """Under lost sales, order up to `S` at every review, but never more than `cap` units.

    Parameters
    ----------
    S, cap : int
    review_period : float

    References
    ----------
    Xin (2021).

    Examples
    --------
    >>> CappedBaseStock(22, cap=5, review_period=1).cap
    5
    """

    S: int
    cap: int
    review_period: float

    def __post_init__(self) -> None:
        for name in ("S", "cap"):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), least=1))
        object.__setattr__(
            self, "review_period", checks.positive("review_period", self.review_period)
        )

    def _orders(self, states: Ints) -> Ints:
        return np.clip(self.S - states.sum(axis=1), 0, self.cap)


@public
@dataclass(frozen=True, eq=False, repr=False)
class PipelineTable(PipelinePolicy):
    """The order in each state of an item with lost sales. "optimal" and "myopic" make one.

    An order under way that is larger than any in the table counts as the largest, with the rest on
    hand. Nothing is ordered at a position above the table's.

    Attributes
    ----------
    review_period : float

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.beds.load("zipkin")["poisson,p=4,L=2"]
    >>> mi.optimize(item, "optimal", review_period=1).policy.order((3, 4))
    6
    """

    review_period: float
    _units: NDArray[np.integer[Any]]  # by the orders under way, and last the stock on hand

    def order(self, state: Any) -> Any:
        """The units to order, given the stock on hand and each order under way, the next first.

        For an array with a row for each state, it gives a number for each.
        """
        width = self._units.ndim
        units = table_order(self._decide, state, width, partial(read_pipeline, width=width))
        return units[0] if isinstance(units, tuple) else units[:, 0]

    def _orders(self, states: Ints) -> Ints:
        coming, top = np.minimum(states[:, 1:], self._units.shape[0] - 1), self._units.shape[-1] - 1
        positions = states.sum(axis=1)
        units = self._units[(*coming.T, np.minimum(positions - coming.sum(axis=1), top))]
        return np.where(positions > top, 0, units).astype(np.int64)

    def __repr__(self) -> str:
        return f"PipelineTable(review_period={self.review_period})"

    def _by_item(self) -> list[str]:
        return [f"any order, up to the position {self._units.shape[-1] - 1}"]

    def _record(self) -> Record:
        require_memory(9 * self._units.size, f"a table of {count_text(self._units.size)} states")
        units = packed(self._units.astype(np.int32))
        return super()._record() | {"shape": list(self._units.shape), "units": units}

    def _listing(self, space: StateSpace) -> Record:
        return super()._record() | {"orders": self._orders(space.states()).tolist()}

    @classmethod
    def _likeness(cls, record: object) -> float:
        return 9 if isinstance(record, Mapping) and "shape" in record else -math.inf

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        check_keys(record, needed := ("review_period", "shape", "units"), needed)
        shape = checks.wholes("shape", record["shape"], least=1)
        require_memory(16 * math.prod(shape), f"a table of {count_text(math.prod(shape))} states")
        units = unpacked("units", record["units"], "<i4", math.prod(shape))
        if (
            not 0 < len(shape) <= 32
            or len(units) != math.prod(shape)
            or len(set(shape[:-1])) > 1
            or units.min() < 0
        ):
            raise InputError("the PipelineTable is damaged")
        return cls(checks.positive("review_period", record["review_period"]), units.reshape(shape))


def read_pipeline(given: object, width: int) -> State:
    """One number is the stock on hand, with nothing under way."""
    state = read_state([given] + [0] * (width - 1) if np.isscalar(given) else given, width)
    checks.whole("an entry of a state under lost sales", min(state), least=0)
    return state


def whole_periods(item: ItemData, period: float) -> int | None:
    """The lead time in periods, if it is constant and a whole number of them."""
    lead = item.lead_time
    whole = isinstance(lead, float) and math.isclose(lead, round(lead / period) * period)
    return round(lead / period) if whole else None


def decider(policy: PipelinePolicy | SS | RQ | Rule) -> Decide:
    if isinstance(policy, PipelinePolicy):
        return policy._orders
    if isinstance(policy, SS | RQ):
        return lambda states: policy._decide(states.sum(axis=1, keepdims=True))[:, 0]
    asked = Asker(policy, 1)
    return lambda states: asked(states)[:, 0]
