"""Ordering policies."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.dynamics import Recall
from mdp_inv._model.item import (
    ItemData,
    check_review,
    check_reviews,
    item_names,
    read_review_period,
    subject,
)
from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.labelled import aligned, in_order_of
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record, built, check_keys

# A float under Normal demand, and otherwise an int that callers may count with.
Level = int | Any


class StockPolicy(Policy):
    """A policy that sees the positions of some items."""

    __slots__ = ()

    def _check(self, items: Sequence[ItemData]) -> None:
        """Refuse items that it does not suit."""

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        """For the simulator. The system adds its own costs and opportunities."""
        raise NotImplementedError

    def _start(self) -> State:
        """A state that it reaches, from which its chain can be explored."""
        raise NotImplementedError

    def _recall(self, period: float | None) -> Recall | None:
        """What it remembers from one decision to the next, if those are a period apart."""
        return None


def _level(field: str, given: Any) -> Any:
    """An int if it is whole. Only the item can say whether it has to be."""
    number = checks.number(field, given)
    return checks.whole(field, given) if number.is_integer() else number


def _check_in_units(policy: "SS | RQ", items: Sequence[ItemData]) -> None:
    check_review(items[0], policy.review_period)
    for name in (*policy._item_fields, *policy._shared_fields[:-1]):
        checks.whole(name, getattr(policy, name))


@public
@dataclass(frozen=True)
class BaseStock(StockPolicy):
    """Order up to `S` after each demand, or at each review. In whole units it is SS(S − 1, S).

    Parameters
    ----------
    S : float
    review_period : float, optional
        The time between reviews. None is continuous review.

    Examples
    --------
    >>> BaseStock(916.4, review_period=1).S
    916.4
    """

    S: float
    review_period: float | None = None
    _holds_lists = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "S", _level("S", self.S))
        object.__setattr__(self, "review_period", read_review_period(self.review_period))

    @classmethod
    def _likeness(cls, record: object) -> float:
        return super()._likeness(record) - 0.3

    def _in_units(self) -> "SS":
        top = checks.whole("S", self.S)
        return SS(top - 1, top, self.review_period)


@public
@dataclass(frozen=True)
class SS(StockPolicy):
    """At or below `s`, order up to `S`. Base stock is ``SS(S - 1, S)``.

    Parameters
    ----------
    s, S : int
        Or any numbers, under `Normal` demand.
    review_period : float, optional
        The time between reviews. None is continuous review.

    References
    ----------
    Axsäter (2006), section 5.11.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> round(mi.evaluate(item, mi.SS(3, 11)).cost, 3)
    7.904
    """

    s: Level
    S: Level
    review_period: float | None = None

    _item_fields, _shared_fields, _holds_lists = ("s", "S"), ("review_period",), False

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", _level("s", self.s))
        object.__setattr__(self, "S", _level("S", self.S))
        object.__setattr__(self, "review_period", read_review_period(self.review_period))
        if self.s >= self.S:
            raise InputError(f"s must be below S, got s={self.s}, S={self.S}")

    _check = _check_in_units

    def _order(self, state: State) -> State:
        return (self.S - state[0] if state[0] <= self.s else 0,)

    def _decide(self, states: Ints) -> Ints:
        return np.where(states <= self.s, self.S - states, 0)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return Scenario(items, [Control(self.s, self.s, self.S)], self.review_period or 0)


@public
@dataclass(frozen=True)
class RQ(StockPolicy):
    """At or below `R`, order as many batches of `Q` as bring the position above `R`.

    The item's order cost is paid for each batch.

    Parameters
    ----------
    R, Q : int
        Or any numbers, under `Normal` demand.
    review_period : float, optional
        The time between reviews. None is continuous review.

    References
    ----------
    Axsäter (2006), chapter 5.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> round(mi.evaluate(item, mi.RQ(3, 8)).cost, 3)
    7.904
    """

    R: Level
    Q: Level
    review_period: float | None = None

    _item_fields, _shared_fields, _holds_lists = ("R",), ("Q", "review_period"), False

    def __post_init__(self) -> None:
        object.__setattr__(self, "R", _level("R", self.R))
        object.__setattr__(self, "Q", _level("Q", checks.positive("Q", self.Q)))
        object.__setattr__(self, "review_period", read_review_period(self.review_period))

    _check = _check_in_units

    def _order(self, state: State) -> State:
        return (max((self.R - state[0]) // self.Q + 1, 0) * self.Q,)

    def _decide(self, states: Ints) -> Ints:
        return np.maximum((self.R - states) // self.Q + 1, 0) * self.Q

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        control = Control(self.R, self.R, self.R + self.Q, batch=self.Q)
        return Scenario(items, [control], self.review_period or 0)


class _Triple(NamedTuple):
    s: int
    c: int
    S: int


@public
class CanOrder(_Triple, StockPolicy):
    """The levels of one item under a can-order policy, with s ≤ c < S.

    An item at or below `s` triggers an order, every item at or below its `c` joins, and each
    of them goes up to its `S`. It is a tuple, and plain tuples are accepted in its place.

    Parameters
    ----------
    s, c, S : int
        The must-order, can-order and order-up-to levels.

    References
    ----------
    Van Eijs (1993), chapter 6.

    Examples
    --------
    >>> s, c, S = CanOrder(2, 9, 15)
    >>> S - s
    13
    """

    __slots__ = ()
    _holds_lists = False

    def __new__(cls, s: int, c: int, S: int) -> Self:
        s, c, S = checks.whole("s", s), checks.whole("c", c), checks.whole("S", S)
        if s > c:
            raise InputError(f"s must be at most c, got s={s}, c={c}")
        if c >= S:
            raise InputError(f"c must be below S, got c={c}, S={S}")
        return super().__new__(cls, s, c, S)

    @classmethod
    def _make(cls, iterable: Iterable[int]) -> Self:  # type: ignore[override]
        """`_replace` goes through here, and would otherwise skip the checks."""
        return cls(*iterable)

    def __str__(self) -> str:
        return f"({self.s}, {self.c}, {self.S})"

    def _order(self, state: State) -> State:
        return (self.S - state[0] if state[0] <= self.s else 0,)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return Scenario(items, [Control(*self)])

    def _rows(self, count: int) -> list[Record]:
        return [self._asdict()]

    def _record(self) -> list[int]:
        return list(self)


FamilyLevels = tuple[CanOrder, ...]


@public
class Levels(FamilyLevels, StockPolicy):
    """A family's can-order policy. To users it is a plain tuple, with levels for each item."""

    __slots__ = ()
    _item_fields = CanOrder._fields

    def _check(self, items: Sequence[ItemData]) -> None:
        check_reviews(items, None)

    def _order(self, state: State) -> State:
        pairs = list(zip(state, self, strict=True))
        triggered = any(x <= own.s for x, own in pairs)
        return tuple(own.S - x if triggered and x <= own.c else 0 for x, own in pairs)

    def _decide(self, states: Ints) -> Ints:
        s, c, S = np.array(self).T
        return np.where((states <= s).any(axis=1, keepdims=True) & (states <= c), S - states, 0)

    def _sides(self) -> tuple[State, State]:
        """The corners of a picture, with room to see the orders below s."""
        return tuple(x.s - 2 - (x.S - x.s) // 5 for x in self), tuple(x.S for x in self)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return Scenario(items, [Control(*own) for own in self])

    def _by_item(self) -> list[str]:
        return [str(own) for own in self]

    def _rows(self, count: int) -> list[Record]:
        return [own._asdict() for own in self]

    def _record(self) -> list[list[int]]:
        return [list(own) for own in self]

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        return cls._from_columns(record) if isinstance(record, Mapping) else cls._from_rows(record)

    @classmethod
    def _from_columns(cls, record: Mapping[str, object]) -> Self:
        check_keys(record, CanOrder._fields, ("s", "S"))
        columns = [checks.listed(x, record.get(x, record["s"]), "levels") for x in cls._item_fields]
        if len(set(map(len, columns))) > 1:
            raise InputError("s, c and S must each have a level for every item")
        return cls._from_rows(list(zip(*columns, strict=True)))

    @classmethod
    def _from_rows(cls, record: Sequence[object]) -> Self:
        levels = []
        for index, entry in enumerate(record):
            with checks.about(f"item {index + 1}" if len(record) > 1 else None):
                levels.append(
                    built(CanOrder, entry) if isinstance(entry, Mapping) else read_can_order(entry)
                )
        return cls(levels)

    @classmethod
    def _likeness(cls, record: object) -> float:
        if isinstance(record, Mapping):
            return len(record.keys() & cls._item_fields) - (not isinstance(record.get("S"), list))
        nested = isinstance(record, list) and any(isinstance(x, list | Mapping) for x in record)
        return 0 if nested else -math.inf


def common_factor(item: ItemData) -> int:
    """The largest number that divides every demand."""
    law = item.demand.pmf if isinstance(item.demand, PerPeriod) else item.demand.sizes
    return int(np.gcd.reduce(support(law)[0]))


def check_one_class(item: ItemData, policy: RQ) -> None:
    if (factor := int(np.gcd(common_factor(item), policy.Q))) > 1:
        raise InputError(
            f"Q={policy.Q} and every demand share the factor {factor}, so the position has "
            f"{factor} recurrent classes and the cost depends on where it starts. Count in packs "
            f"of {factor}, or simulate from a given start"
        )


def read_can_order(given: Any) -> CanOrder:
    levels = checks.listed("policy", in_order_of(CanOrder._fields, given), "three levels (s, c, S)")
    if len(levels) != 3:
        raise InputError(f"policy must be three levels (s, c, S), got {checks.show(given)}")
    return CanOrder(*levels)


def _entries(given: Any) -> list[Any]:
    if checks.labels_of(given, "columns") is not None:
        given = aligned("the columns of policy", given.T, "level", CanOrder._fields).to_numpy().T
    entries = checks.listed("policy", given, "(s, c, S), one for each item")
    return [given] if isinstance(given, CanOrder) else entries


def read_unnamed_levels(given: Any) -> Levels:
    return Levels._from_rows(_entries(given))


def read_levels(items: Sequence[ItemData], given: Any) -> Levels:
    entries = _entries(in_order_of(item_names(items), given))
    if len(entries) != len(items):
        raise InputError(
            f"policy must have one (s, c, S) for each of the {len(items)} items, "
            f"got {len(entries)}: {checks.show(given)}"
        )
    levels = []
    for index, (item, entry) in enumerate(zip(items, entries, strict=True)):
        with checks.about(subject(item, index)):
            levels.append(read_can_order(entry))
    return Levels(levels)
