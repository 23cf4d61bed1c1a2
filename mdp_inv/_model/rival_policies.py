"""Policies for a family that are not can-order policies."""

from dataclasses import dataclass
from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

from .demand import PerPeriod
from .order_table import OrderTable
from .policies import FamilyLevels, read_family_levels
from .systems import Family, check_review, subject


@dataclass(frozen=True, init=False)
class RS:
    """At each of its reviews, an item that has had demand goes up to its S.

    Parameters
    ----------
    review_period : float
    S : sequence of int
    multiples : sequence of int, optional
        An item with the multiple k is reviewed at the periods 0, k, 2k, ... By default all are 1.
    """

    review_period: float
    S: tuple[int, ...]
    multiples: tuple[int, ...]

    def __init__(self, review_period: float, S: Any, multiples: Any = None) -> None:
        object.__setattr__(self, "review_period", checks.positive("review_period", review_period))
        object.__setattr__(self, "S", checks.wholes("S", S))
        every = [1] * len(self.S) if multiples is None else multiples
        object.__setattr__(self, "multiples", checks.wholes("multiples", every, 1, len(self.S)))

    @property
    def s(self) -> tuple[int, ...]:
        """The reorder points: S − 1."""
        return tuple(S - 1 for S in self.S)

    def _by_item(self) -> list[str]:
        pairs = zip(self.S, self.multiples, strict=True)
        return [f"S={S} every {multiple * self.review_period:.4g}" for S, multiple in pairs]


@dataclass(frozen=True, init=False)
class PsS:
    """At each review, every item at or below its s goes up to its S (Viswanathan's P(s, S)).

    Parameters
    ----------
    review_period : float
    s, S : sequence of int
    """

    review_period: float
    s: tuple[int, ...]
    S: tuple[int, ...]

    def __init__(self, review_period: float, s: Any, S: Any) -> None:
        object.__setattr__(self, "review_period", checks.positive("review_period", review_period))
        object.__setattr__(self, "S", checks.wholes("S", S))
        object.__setattr__(self, "s", checks.wholes("s", s, count=len(self.S)))
        for index, (low, top) in enumerate(zip(self.s, self.S, strict=True)):
            if low >= top:
                raise InputError(f"s[{index}] must be below S[{index}], got {low} and {top}")

    @property
    def multiples(self) -> tuple[int, ...]:
        """Every item is reviewed in every period."""
        return (1,) * len(self.S)

    def _by_item(self) -> list[str]:
        return [
            f"({s}, {S}) every {self.review_period:.4g}"
            for s, S in zip(self.s, self.S, strict=True)
        ]


@dataclass(frozen=True, init=False)
class QS:
    """When the family's demand since the last order reaches Q units, every item goes up to its S.

    Parameters
    ----------
    Q : int
    S : sequence of int
    """

    Q: int
    S: tuple[int, ...]

    def __init__(self, Q: int, S: Any) -> None:
        object.__setattr__(self, "Q", checks.whole("Q", Q, least=1))
        object.__setattr__(self, "S", checks.wholes("S", S))

    def _by_item(self) -> list[str]:
        return [f"S={S} at Q={self.Q}" for S in self.S]


FamilyPolicy = FamilyLevels | RS | PsS | QS | OrderTable


def read_family_policy(family: Family, given: Any) -> FamilyPolicy:
    if not isinstance(given, RS | PsS | QS | OrderTable):
        check_family_review(family, None)
        return read_family_levels(family, given)
    tops = given.highest if isinstance(given, OrderTable) else given.S
    if len(tops) != len(family.items):
        raise InputError(
            f"policy must have a level for each of the {len(family.items)} items, got {given}"
        )
    check_family_review(family, None if isinstance(given, QS) else given.review_period)
    return given


def check_family_review(family: Family, review_period: float | None) -> None:
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            check_review(item, review_period)


def require_any_period(family: Family) -> None:
    """Refuse demand that is known for one length of period only."""
    for index, item in enumerate(family.items):
        if isinstance(item.demand, PerPeriod):
            raise InputError(
                f"{subject(item, index)}: demand must be Poisson or CompoundPoisson where the "
                "review period varies, got PerPeriod"
            )
