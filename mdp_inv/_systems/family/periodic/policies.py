"""The policies that review the family at fixed times."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mdp_inv._model.dynamics import Recall
from mdp_inv._model.item import ItemData
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.family.common.policy import (
    FamilyPolicy,
    orders_at_review,
    read_reorder_points,
)


class _Reviewed(FamilyPolicy):
    """At each of its own reviews, an item at or below its s goes up to its S."""

    review_period: float

    if TYPE_CHECKING:  # each is a field of one class, and a property of the other

        @property
        def s(self) -> tuple[int, ...]: ...
        @property
        def multiples(self) -> tuple[int, ...]: ...

    def _order(self, state: State) -> State:
        return orders_at_review(self.s, self.S, state)

    def _recall(self, period: float | None) -> Recall | None:
        """The period's place in the calendar."""
        cycle = math.lcm(*(between := self._periods_between(period or self.review_period)))

        def decide(states: Ints, phases: Ints) -> tuple[Ints, Ints]:
            due = np.equal(phases[:, None] % between, 0)
            return due * self._decide(states), (phases + 1) % cycle

        return Recall(lambda _: 0, decide) if cycle > 1 else None

    def _scenario(self, items: Sequence[ItemData]) -> Scenario:
        return self._scenario_at_reviews(items, self.review_period)

    def _scenario_at_reviews(self, items: Sequence[ItemData], period: float) -> Scenario:
        levels = zip(self.s, self.S, self._periods_between(period), strict=True)
        return Scenario(items, [Control(s, s, S, every=k) for s, S, k in levels], period)

    def _periods_between(self, period: float) -> tuple[int, ...]:
        """For each item, how many periods of this length lie between two of its reviews."""
        return tuple(round(self.review_period / period) * k for k in self.multiples)

    def _check_reviews(self, period: float) -> None:
        if not math.isclose(self.review_period, round(self.review_period / period) * period):
            raise InputError(
                f"the period of {type(self).__name__}, {self.review_period:g}, must be a whole "
                f"number of review periods of {period:g}"
            )


@public
@dataclass(frozen=True, init=False)
class RS(_Reviewed):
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


@public
@dataclass(frozen=True, init=False)
class PsS(_Reviewed):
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
        object.__setattr__(self, "s", read_reorder_points(s, self.S))

    @property
    def multiples(self) -> tuple[int, ...]:
        """Every item is reviewed in every period."""
        return (1,) * len(self.S)

    def _by_item(self) -> list[str]:
        return [
            f"({s}, {S}) every {self.review_period:.4g}"
            for s, S in zip(self.s, self.S, strict=True)
        ]
