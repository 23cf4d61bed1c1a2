"""Discounting: a cost at time t, or in the period that starts then, counts exp(−rt)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.labelled import in_order_of

from .item import ItemData, item_names, items_of, read_review_period
from .results import Evaluation
from .states import State, StateSpace

Start = int | Iterable[int] | None  # as a user gives it
_MOST_LISTED = 20_000
_Result = TypeVar("_Result", bound=Evaluation)


class Discounting(NamedTuple):
    rate: float
    start: State


class Total(NamedTuple):
    """A discounted cost. It is exact unless it has an `error_estimate` or a `half_width`.

    With `doubts`, it is the cost of a model that may not be the real system.
    """

    cost: float
    error_estimate: float | None = None
    half_width: float | None = None
    doubts: tuple[str, ...] = ()


TotalFrom = Callable[[State], Total]


def read_rate(given: object) -> float:
    """None and 0 both mean the long-run mean."""
    return 0.0 if given is None else checks.non_negative("discount_rate", given)


def rate_of(system: object, discount: object, rate: float | None, period: object) -> float | None:
    """The `discount_rate`, given as that or as a period's factor.

    A system with no items counts time in its own periods.
    """
    if discount is None:
        return rate
    if rate is not None:
        raise InputError("give discount, a period's factor, or discount_rate, and not both")
    if not 0 < (factor := checks.number("discount", discount)) <= 1:
        raise InputError(
            "discount is a period's factor, such as 0.99, and must be above 0 and at most 1, "
            f"got {checks.show(discount)}"
        )
    if factor == 1:
        return None
    if (length := read_review_period(period) if items_of(system) else 1) is None:
        raise InputError("discount is a period's factor, so it needs a review_period")
    return -math.log(factor) / length


def read_start(start: object, system: object) -> State | None:
    if start is None:
        return None
    if hasattr(system, "_read_start"):  # its states are not positions
        state: State = system._read_start(start)
        return state
    names = item_names(items_of(system)) or ("1",)
    given = [start] * len(names) if np.isscalar(start) else in_order_of(names, start)
    positions = checks.listed("start", given, "positions")
    if len(positions) != len(names):
        raise InputError(f"start must have {len(names)} position(s), got {checks.show(start)}")
    return tuple(checks.whole("start", position) for position in positions)


def has_horizon(system: object) -> bool:
    """Its costs depend on the start even with no discount."""
    return hasattr(system, "_started")


def started(system: Any, start: object) -> Any:
    return system._started(start) if has_horizon(system) else system


def read_discounting(system: object, rate: object, start: object) -> Discounting | None:
    if checked := read_rate(rate):
        if hasattr(system, "_read_start"):
            return Discounting(checked, system._read_start(start))
        return Discounting(checked, read_start(0 if start is None else start, system) or ())
    if start is not None and not has_horizon(system):
        raise InputError(
            "start needs a discount_rate above 0, or a discount below 1: "
            "a long-run mean has no start"
        )
    return None


def discounted_period(period: float | None) -> float:
    if period is None:
        raise InputError("discount_rate needs a review_period, and here review is continuous")
    return period


def period_of(policy: object) -> float:
    """The review period of a policy whose costs are to be discounted."""
    return discounted_period(getattr(policy, "review_period", None))


def interest(rate: float, period: float | None) -> float:
    """What money costs, for each unit of time."""
    return -math.expm1(-rate * period) / period if period else rate


def check_discountable(item: ItemData, rate: float, period: float | None) -> None:
    """Refuse an item that has no best policy at this rate."""
    if rate and item.fill_rate:
        raise InputError("a fill_rate is a long-run mean, so it takes no discount_rate")
    if 0 < (owed := interest(rate, period) * item.unit_cost) >= item.backorder_cost:
        raise InputError(
            f"backorder_cost must be above the interest on unit_cost, {owed:.6g}, got "
            f"{item.backorder_cost:g}: a deep backlog would never be bought off"
        )


_Item = TypeVar("_Item", bound=ItemData)


def with_interest(item: _Item, rate: float, period: float | None) -> _Item:
    """An item with no unit cost, whose discounted cost differs from this one's by a constant."""
    check_discountable(item, rate, period)
    if not rate:
        return item
    owed = interest(rate, period) * item.unit_cost
    holding, backorder = item.holding_cost + owed, item.backorder_cost - owed
    return replace(item, holding_cost=holding, backorder_cost=backorder, unit_cost=0)


def with_total(result: _Result, discounting: Discounting, total_from: TotalFrom) -> _Result:
    """The same long-run measures, with the discounted cost, and values that are such costs."""
    cost, estimate, half_width, doubts = total_from(discounting.start)
    errors = {"error_estimate": estimate, "half_width": half_width}
    details = {f"discounted_cost_{name}": x for name, x in errors.items() if x is not None}
    return replace(
        result,
        discounted_cost=cost,
        exact=result.exact and not details and not doubts,
        notes=result.notes + doubts,
        details={**result.details, **details},
        _space=_Totals(result._space, total_from, half_width is not None, discounting),
    )


class _Totals(StateSpace):
    def __init__(
        self, space: StateSpace, total_from: TotalFrom, simulated: bool, discounting: Discounting
    ) -> None:
        super().__init__(space.axes)
        self._space, self._total_from, self._simulated = space, total_from, simulated
        self.count, self.discounting = space.count, discounting

    def value(self, state: State) -> float:
        if self._simulated:
            raise InputError("the discounted cost is simulated; give simulate this state as start")
        return self._total_from(state).cost

    def values_at(self, states: Ints) -> Floats:
        """Totals that take many states at once have a method `at`."""
        at_once = getattr(self._total_from, "at", None)
        return np.asarray((at_once or super().values_at)(states))

    def relative_values(self) -> Floats:
        if self.count > _MOST_LISTED:
            raise TooLargeError(
                f"discounted costs are listed for up to {_MOST_LISTED:,} states. Use value(state)"
            )
        return np.array([self.value(tuple(state)) for state in self.states().tolist()])

    def states(self) -> Ints:
        return self._space.states()

    def stationary(self) -> Floats:
        return self._space.stationary()

    def probability(self, state: State) -> float:
        return self._space.probability(state)

    def read(self, given: Any) -> State:
        return self._space.read(given)

    def order(self, state: State) -> State | None:
        return self._space.order(state)

    @property
    def fields(self) -> int:
        return self._space.fields

    def usual_state(self) -> State:
        return self._space.usual_state()

    def probabilities_at(self, states: Ints) -> Floats:
        return self._space.probabilities_at(states)

    def orders_at(self, states: Ints) -> Ints | None:
        return self._space.orders_at(states)
