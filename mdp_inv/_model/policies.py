"""Ordering policies."""

from typing import Any, NamedTuple, Self

from . import checks
from .errors import InputError
from .systems import Family, check_review, subject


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

    def __str__(self) -> str:
        return f"({self.s}, {self.c}, {self.S})"


FamilyLevels = tuple[CanOrder, ...]
Policy = CanOrder | FamilyLevels


def read_can_order(given: Any) -> CanOrder:
    levels = checks.listed("policy", given, "three levels (s, c, S)")
    if len(levels) != 3:
        raise InputError(f"policy must be three levels (s, c, S), got {checks.show(given)}")
    return CanOrder(*levels)


def read_family_levels(family: Family, given: Any) -> FamilyLevels:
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
            check_review(item, None)
            levels.append(read_can_order(entry))
    return tuple(levels)
