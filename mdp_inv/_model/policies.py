"""Ordering policies."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.labelled import aligned, in_order_of

from .demand import PerPeriod
from .distribution import support
from .systems import Family, Item, check_review, item_names, subject


@dataclass(frozen=True)
class SS:
    """At or below `s`, order up to `S`. Base stock is ``SS(S - 1, S)``.

    Parameters
    ----------
    s, S : int
    review_period : float, optional
        The time between reviews. None is continuous review.
    """

    s: int
    S: int
    review_period: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", checks.whole("s", self.s))
        object.__setattr__(self, "S", checks.whole("S", self.S))
        object.__setattr__(self, "review_period", read_review_period(self.review_period))
        if self.s >= self.S:
            raise InputError(f"s must be below S, got s={self.s}, S={self.S}")


@dataclass(frozen=True)
class RQ:
    """At or below `R`, order as many batches of `Q` as bring the position above `R`.

    The item's order cost is paid for each batch.

    Parameters
    ----------
    R, Q : int
    review_period : float, optional
        The time between reviews. None is continuous review.
    """

    R: int
    Q: int
    review_period: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "R", checks.whole("R", self.R))
        object.__setattr__(self, "Q", checks.whole("Q", self.Q, least=1))
        object.__setattr__(self, "review_period", read_review_period(self.review_period))


class _Levels(NamedTuple):
    s: int
    c: int
    S: int


class CanOrder(_Levels):
    """The levels of one item under a can-order policy, with s ≤ c < S.

    An item at or below `s` triggers an order, every item at or below its `c` joins, and each
    of them goes up to its `S`. It is a tuple, and plain tuples are accepted in its place.

    Examples
    --------
    >>> s, c, S = CanOrder(2, 9, 15)
    >>> S - s
    13
    """

    __slots__ = ()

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


FamilyLevels = tuple[CanOrder, ...]


def read_review_period(given: Any) -> float | None:
    return None if given is None else checks.positive("review_period", given)


def read_item_policy(item: Item, given: Any) -> SS | RQ:
    if not isinstance(given, SS | RQ):
        raise InputTypeError(f"policy must be SS(s, S) or RQ(R, Q), got {checks.show(given)}")
    check_review(item, given.review_period)
    return given


def common_factor(item: Item) -> int:
    """The largest number that divides every demand."""
    law = item.demand.pmf if isinstance(item.demand, PerPeriod) else item.demand.sizes
    return int(np.gcd.reduce(support(law)[0]))


def check_one_class(item: Item, policy: RQ) -> None:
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


def read_family_levels(family: Family, given: Any) -> FamilyLevels:
    given = in_order_of(item_names(family.items), given)
    if checks.labels_of(given, "columns") is not None:
        columns = aligned("the columns of policy", given.T, "level", CanOrder._fields)
        given = columns.to_numpy().T
    entries = checks.listed("policy", given, "(s, c, S), one for each item")
    if isinstance(given, CanOrder):
        entries = [given]
    if len(entries) != len(family.items):
        raise InputError(
            f"policy must have one (s, c, S) for each of the {len(family.items)} items, "
            f"got {len(entries)}: {checks.show(given)}"
        )
    levels = []
    for index, (item, entry) in enumerate(zip(family.items, entries, strict=True)):
        with checks.about(subject(item, index)):
            levels.append(read_can_order(entry))
    return tuple(levels)
