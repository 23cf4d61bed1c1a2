"""A user's own rule: any function from positions to quantities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from mdp_inv._model.item import (
    ItemData,
    check_reviews,
    items_of,
    read_review_period,
    require_backorders,
)
from mdp_inv._model.policy import PolicyReader
from mdp_inv._model.states import State, StateSpace
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record

from .answers import QUANTITIES, Limits, answer, answers
from .policies import StockPolicy
from .trial import scenario_of_orders

_MOST_ASKED = 2**16  # states in a call, so that a network's layers stay small in memory
_REMEMBERED = 2**20  # answers of a plain rule; a simulation meets most states many times


@public
@dataclass(frozen=True)
class Rule(StockPolicy):
    """Any function from positions to the quantities to order.

    It is asked once after each demand, or at each review. Its answer must depend on the positions
    alone. `evaluate` is exact on the states that it reaches from `start`.

    For an item with lost sales, a state is the stock on hand and then each order under way, the
    next to arrive first, and the answer is one quantity. For a `Model`, a state is its fields, and
    the answer has a value for each `Choose`. Both may then be negative.

    Parameters
    ----------
    order : callable
        It takes a state, and gives the units of each item. None, or 0, orders nothing.
    start : int or sequence of int, optional
        A state, whose relative value is 0. If it is one number, and so is a state, `order` gets
        one number; otherwise it gets a tuple. By default it is zeros: one number for an `Item`
        with backorders, and a tuple for any other system.
    review_period : float, optional
        The time between reviews. None is continuous review.
    batch : bool
        If true, `order` gets an integer array with a row for each of many states, and gives a row
        for each. Where a row is one number, a flat array will do.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(2), holding_cost=1, order_cost=8)
    >>> rule = mi.Rule(lambda x: 4 if x <= 0 else 0, start=4)
    >>> round(mi.evaluate(item, rule).cost, 9)
    6.5
    >>> rule = mi.Rule(lambda states: 4 * (states <= 0), start=4, batch=True)
    >>> round(mi.evaluate(item, rule).cost, 9)
    6.5
    """

    order: Callable[[Any], Any]
    start: Any = None
    review_period: float | None = None
    batch: bool = field(default=False, kw_only=True)

    _is_function, _has_levels = True, False

    def __post_init__(self) -> None:
        if not callable(self.order):
            raise InputTypeError(f"order must be a function, got {checks.show(self.order)}")
        read = checks.whole if np.isscalar(self.start) else checks.wholes
        object.__setattr__(self, "start", None if self.start is None else read("start", self.start))
        object.__setattr__(self, "review_period", read_review_period(self.review_period))
        object.__setattr__(self, "batch", checks.flag("batch", self.batch))

    def _on(self, system: object) -> "Rule":
        if self.start is not None or not (count := len(items_of(system))):
            return self
        if isinstance(system, ItemData):
            if not system.lost_sales:
                return replace(self, start=0)
            if self.review_period and isinstance(system.lead_time, float | int):
                count = max(round(system.lead_time / self.review_period), 1)
                require_memory(8 * count, f"a state of {count_text(count)} numbers")
        return replace(self, start=(0,) * count)

    def _start(self) -> State:
        return self.start if isinstance(self.start, tuple) else (self.start or 0,)

    def _check(self, items: Sequence[ItemData]) -> None:
        if len(self._start()) != len(items):
            raise InputError(f"start must have {len(items)} position(s), got {self.start}")
        check_reviews(items, self.review_period)
        for item in items:
            require_backorders(item)

    def _order(self, state: State, count: int | None = None, limits: Limits = QUANTITIES) -> State:
        if self.batch:
            return tuple(self._decide(np.array([state]), count, limits)[0].tolist())
        asked = state[0] if len(state) == 1 and isinstance(self.start, int) else state
        return answer(self.order, asked, len(state) if count is None else count, limits)

    def _decide(self, states: Ints, count: int | None = None, limits: Limits = QUANTITIES) -> Ints:
        """A row of `count` numbers for each state, and by default one for each field."""
        count = states.shape[1] if count is None else count
        if not self.batch:
            return _in_turn(lambda state: self._order(state, count, limits), states, count)
        units = np.empty((len(states), count), np.int64)
        for first in range(0, len(states), _MOST_ASKED):
            rows = slice(first, first + _MOST_ASKED)
            units[rows] = answers(self.order, states[rows], count, limits)
        return units

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return scenario_of_orders(self, items, self.review_period)

    def _by_item(self) -> list[str]:
        return [f"rule {self._plain()['order']}"]

    def _plain(self) -> Record:
        name = getattr(self.order, "__name__", type(self.order).__name__)
        return {"order": name, "start": text.plain(self.start), "review_period": self.review_period}

    def _listing(self, space: StateSpace) -> Record:
        pairs = ((state, space.order(state) or self._order(state)) for state in space.met())
        return self._record() | {"orders": text.plain([pair for pair in pairs if any(pair[1])])}

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        raise InputError("a Rule is a function, which a file cannot hold")


def _in_turn(order: Callable[[State], State], states: Ints, count: int) -> Ints:
    orders = list(map(order, map(tuple, states.tolist())))
    return np.array(orders, np.int64).reshape(len(states), count)


class Asker:
    """`Rule._decide` for one system. It remembers what a plain rule has answered."""

    def __init__(self, rule: Rule, count: int, limits: Limits = QUANTITIES) -> None:
        self._rule, self._count, self._limits = rule, count, limits
        self._remembered = lru_cache(_REMEMBERED)(lambda state: rule._order(state, count, limits))

    def __call__(self, states: Ints) -> Ints:
        if self._rule.batch:
            return self._rule._decide(states, self._count, self._limits)
        return _in_turn(self._remembered, states, self._count)

    def __reduce__(self) -> tuple[type, tuple[Rule, int, Limits]]:
        return Asker, (self._rule, self._count, self._limits)
