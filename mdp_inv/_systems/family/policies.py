"""Policies for a family that are not can-order policies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mdp_inv._model.item import ItemData, check_reviews
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.policies import StockPolicy, read_levels
from mdp_inv._systems.item.rule import Rule


class FamilyPolicy(StockPolicy):
    """A policy with a level S for each item."""

    S: tuple[int, ...]

    def _for_items(self, items: Sequence[ItemData]) -> "FamilyPolicy":
        """Itself, with any labelled levels in the order of these items."""
        return self

    def _check(self, items: Sequence[ItemData]) -> None:
        if len(self._start()) != len(items):
            raise InputError(
                f"policy must have a level for each of the {len(items)} items, got {self}"
            )
        check_reviews(items, getattr(self, "review_period", None))

    def _start(self) -> State:
        return self.S


def _at_review(policy: "RS | PsS | QsS", state: State) -> State:
    return tuple(S - x if x <= s else 0 for x, s, S in zip(state, policy.s, policy.S, strict=True))


def _read_reorder_points(given: Iterable[int], tops: State) -> State:
    points = checks.wholes("s", given, count=len(tops))
    for index, (low, top) in enumerate(zip(points, tops, strict=True)):
        if low >= top:
            raise InputError(f"s[{index}] must be below S[{index}], got {low} and {top}")
    return points


def _reviewed(policy: "RS | PsS", items: Sequence[ItemData]) -> Scenario:
    levels = zip(policy.s, policy.S, policy.multiples, strict=True)
    return Scenario(items, [Control(s, s, S, every=k) for s, S, k in levels], policy.review_period)


@public
@dataclass(frozen=True, init=False)
class RS(FamilyPolicy):
    """At each of its reviews, an item that has had demand goes up to its S.

    Parameters
    ----------
    review_period : float
    S : sequence of int
    multiples : sequence of int, optional
        An item with the multiple k is reviewed at the periods 0, k, 2k, ... By default all are 1.

    References
    ----------
    Atkins and Iyogun (1988).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, mi.RS(2.5, [14, 14])).cost, 3)
    28.014
    """

    review_period: float
    S: tuple[int, ...]
    multiples: tuple[int, ...]

    _item_fields, _shared_fields = ("S", "multiples"), ("review_period",)

    def __init__(
        self, review_period: float, S: Iterable[int], multiples: Iterable[int] | None = None
    ) -> None:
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

    def _order(self, state: State) -> State:
        return _at_review(self, state)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return _reviewed(self, items)


@public
@dataclass(frozen=True, init=False)
class PsS(FamilyPolicy):
    """At each review, every item at or below its s goes up to its S (Viswanathan's P(s, S)).

    Parameters
    ----------
    review_period : float
    s, S : sequence of int

    References
    ----------
    Viswanathan (1997); Axsäter (2006), section 7.3.2.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, mi.PsS(2.5, [9, 9], [14, 14])).cost, 3)
    28.152
    """

    review_period: float
    s: tuple[int, ...]
    S: tuple[int, ...]

    _item_fields, _shared_fields = ("s", "S"), ("review_period",)

    def __init__(self, review_period: float, s: Iterable[int], S: Iterable[int]) -> None:
        object.__setattr__(self, "review_period", checks.positive("review_period", review_period))
        object.__setattr__(self, "S", checks.wholes("S", S))
        object.__setattr__(self, "s", _read_reorder_points(s, self.S))

    @property
    def multiples(self) -> tuple[int, ...]:
        """Every item is reviewed in every period."""
        return (1,) * len(self.S)

    def _by_item(self) -> list[str]:
        return [
            f"({s}, {S}) every {self.review_period:.4g}"
            for s, S in zip(self.s, self.S, strict=True)
        ]

    def _order(self, state: State) -> State:
        return _at_review(self, state)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return _reviewed(self, items)


@public
@dataclass(frozen=True, init=False)
class QS(FamilyPolicy):
    """When the family's demand since the last order reaches Q units, every item goes up to its S.

    Parameters
    ----------
    Q : int
    S : sequence of int

    References
    ----------
    Van Eijs (1993), chapter 6.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, mi.QS(20, [12, 12])).cost, 3)
    27.848
    """

    Q: int
    S: tuple[int, ...]

    _item_fields, _shared_fields = ("S",), ("Q",)

    def __init__(self, Q: int, S: Iterable[int]) -> None:
        object.__setattr__(self, "Q", checks.whole("Q", Q, least=1))
        object.__setattr__(self, "S", checks.wholes("S", S))

    def _by_item(self) -> list[str]:
        return [f"S={S} at Q={self.Q}" for S in self.S]

    def _order(self, state: State) -> State:
        depths = [max(S - x, 0) for x, S in zip(state, self.S, strict=True)]
        return tuple(depth if sum(depths) >= self.Q else 0 for depth in depths)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return Scenario(items, [Control(S - self.Q, S - 1, S) for S in self.S], order_after=self.Q)


@public
@dataclass(frozen=True, init=False)
class QsS(FamilyPolicy):
    """Review when the family's demand since the last review reaches Q units.

    Every item at or below its s then goes up to its S. An empty order is free.

    Parameters
    ----------
    Q : int
    s, S : sequence of int

    References
    ----------
    Nielsen and Larsen (2005).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, mi.QsS(20, [8, 8], [12, 12])).cost, 3)
    27.859
    """

    Q: int
    s: tuple[int, ...]
    S: tuple[int, ...]
    _item_fields, _shared_fields = ("s", "S"), ("Q",)

    def __init__(self, Q: int, s: Iterable[int], S: Iterable[int]) -> None:
        object.__setattr__(self, "Q", checks.whole("Q", Q, least=1))
        object.__setattr__(self, "S", checks.wholes("S", S))
        object.__setattr__(self, "s", _read_reorder_points(s, self.S))

    def _by_item(self) -> list[str]:
        return [f"({s}, {S}) at Q={self.Q}" for s, S in zip(self.s, self.S, strict=True)]

    def _order(self, state: State) -> State:
        return _at_review(self, state)

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        """No item can fall as far as Q below its s between two reviews."""
        controls = [Control(s - self.Q, s, S) for s, S in zip(self.s, self.S, strict=True)]
        return Scenario(items, controls, order_after=self.Q)


def read_family_policy(items: Sequence[ItemData], given: object) -> StockPolicy:
    policy: StockPolicy
    if isinstance(given, FamilyPolicy):
        policy = given._for_items(items)
    else:
        policy = given if isinstance(given, Rule) else read_levels(items, given)
    policy._check(items)
    return policy
