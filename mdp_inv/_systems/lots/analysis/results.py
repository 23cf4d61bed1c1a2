"""The measures of a policy over the horizon, and its values by period and stock."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import Evaluation, evaluation_of
from mdp_inv._model.states import NoLaws
from mdp_inv._support import checks
from mdp_inv._support.arrays import EPSILON
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.lots.data import LotData, Place, amount
from mdp_inv._systems.lots.policies import ByPeriod, LotPolicy, Plan, rules_of

from .known import cheapest_plan, cheapest_values
from .passes import by_period, course_of, units_at, values_of

Planner = Callable[[Place], ByPeriod]  # a method's policy from any period and stock
_ROUNDINGS = 64  # for each period, in the sums of non-negative terms that make a law and its mean
_WIDEST = 1000  # stocks for each state; those that lie farther apart are followed one by one
_ROUNDED = "A Normal demand is rounded to whole units, and is at least 0. The costs are for that."


class _Horizon(NoLaws):
    def __init__(
        self, system: LotData, policy: LotPolicy, planner: Planner | None, rate: float
    ) -> None:
        super().__init__(
            "a finite horizon has no long run. Use value((period, stock)), order((period, stock)) "
            "or plot.path",
            2,
        )
        self._system, self._policy, self._planner, self._rate = system, policy, planner, rate
        self._periods = len(system.demands)

    def sides(self) -> tuple[range, range]:
        """For a picture: the periods, and stocks around the levels and a period's demand."""
        system = self._system
        levels = np.ravel(self._policy if isinstance(self._policy, tuple) else 0)
        demand = max(getattr(own, "mean", own) for own in system.demands)
        high = int(max(levels.max(), 2 * demand, system._start)) + 1
        low = int(min(levels.min(), system._start, 0)) - 2 - high // 10
        return range(len(system.demands)), range(low if system.backorder_cost else 0, high + 1)

    def read(self, given: object) -> Place:
        pair = checks.listed("state", given, "a period and a stock")
        if len(pair) != 2:
            raise InputError(f"state must be a period and a stock, got {checks.show(given)}")
        period = checks.whole("the period, counted from 0,", pair[0], 0, self._periods - 1)
        return period, self._system._units("the stock", pair[1])

    def value(self, state: Any) -> float:  # type: ignore[override]
        policy = self._planner(state) if self._planner else self._policy
        return course_of(self._system, policy, state).cost(self._system, self._rate)

    def values_at(self, states: Any) -> Any:
        """A stock need not be whole."""
        if self._system._random and np.ptp(states[:, 1]) <= _WIDEST * len(states):
            return values_of(self._system, self._policy, self._rate, states.astype(np.int64))
        if getattr(self._planner, "func", None) is cheapest_plan and len(states) >= self._periods:
            return cheapest_values(self._system, self._rate, states)
        value = cache(lambda state: self.value(self.read(state)))
        return np.array(list(map(value, map(tuple, states.tolist()))))

    def orders_at(self, states: Any) -> Any:
        if self._system._random:
            units = np.empty((len(states), 1), np.int64)
            rules = rules_of(self._system, self._policy)
            for period, rows in by_period(states[:, 0]):
                units[rows, 0] = units_at(rules[period], states[rows, 1])
            return units
        return np.array([self.order(self.read(state)) for state in states.tolist()])

    def order(self, state: Any) -> tuple[Any]:
        period, stock = state
        policy = self._planner(state) if self._planner else self._policy
        if isinstance(policy, Rule):
            return (policy._order((period, checks.whole("the stock", stock)), 1)[0],)
        if isinstance(policy, Plan):
            return (policy[period],)
        s, S = policy[period]
        return (amount(float(S - stock)) if stock <= s else 0,)


def evaluate_horizon(
    system: LotData, policy: LotPolicy, planner: Planner | None = None, rate: float = 0
) -> Evaluation:
    course, periods = course_of(system, policy, (0, system._start)), len(system.demands)
    orders, in_time, demanded, still_owed, on_hand, backorders, ready, cut, doubt = (
        float(amounts.sum()) / periods for amounts in course
    )
    total, shortage_price = course.cost(system), system.backorder_cost or 0
    error = system.order_cost * cut + (system.holding_cost + shortage_price) * doubt
    space = _Horizon(system, policy, planner, rate)
    result = evaluation_of(
        policy,
        ("1",),
        space,
        "exact",
        error + _ROUNDINGS * EPSILON * (total if system._random else total / periods),
        (space,),
        cost=total / periods,
        total_cost=total,
        ordering_cost=system.order_cost * orders,
        holding_cost=system.holding_cost * on_hand,
        backorder_cost=shortage_price * backorders,
        order_rate=orders,
        fill_rate=min(max(1 - (backorders - still_owed) / demanded, 0.0), 1.0) if demanded else 1.0,
        ready_rate=ready,
        cycle_service=in_time / orders if orders else 1.0,
        on_hand=on_hand,
        backorders=backorders,
        waiting_time=backorders / demanded if demanded else 0.0,
        tail_mass=float(course.tail_mass[-1]),
        details={"periods": periods},
        notes=(_ROUNDED,) * any(isinstance(demand, Normal) for demand in system.demands),
    )
    return replace(result, discounted_cost=course.cost(system, rate)) if rate else result


def discounted_totals(system: LotData, policy: LotPolicy, rate: float) -> TotalFrom:
    return lambda place: Total(_Horizon(system, policy, None, rate).value(place))
