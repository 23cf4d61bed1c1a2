"""The routes to a policy's cost, and the planner that chooses among them.

A policy class has one record: its routes, in the order to try them. For each method of `evaluate`
the planner takes the first route that applies. On a budget it may go on to the next method.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, NoExactRouteError, TooLargeError
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.any_policy import any_totals, evaluate_any
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.trial import trial_of

from .at_reviews import Periodic
from .limits import SHARE_BEFORE_THE_LAST
from .stocks import stocks_of

EXACT, TRUE_COST = ("exact",), ("exact", "tensor-train")  # methods, in the order to try them
_FEW_ITEMS = 3
_STATE_WORK = 1000.0  # for each state in the box of a rule, of which it reaches only a part

_Answer = TypeVar("_Answer")


@dataclass
class Route:
    """One way to the cost of a policy. Making one does no work.

    `period` is that of a `Periodic` around the policy, and `rate` is the discount's, or 0.
    """

    family: Family
    policy: Any
    period: float | None = None
    rate: float = 0.0
    budget: Budget | None = None
    options: dict[str, Any] = field(default_factory=dict)

    method: ClassVar[str] = "exact"

    @property
    def is_plain(self) -> bool:
        """Whether this is the long run under continuous review, which has routes of its own."""
        return self.period is None and not self.rate

    def applies(self) -> bool:
        return True

    def work(self) -> float:
        """The least that it would take, in the units of a budget."""
        return 0.0

    def long_run(self) -> Evaluation:
        raise NotImplementedError

    def total_from(self, start: State) -> Total:
        """The discounted cost. A route that has none does not apply where `rate` is above 0."""
        raise NotImplementedError

    @cached_property
    def stocks(self) -> list[Stock]:
        return stocks_of(self.family, self.period)


Routes = Sequence[type[Route]]


class ReachedStates(Route):
    """For any policy that goes by the positions alone: the chain of the states that it reaches."""

    def work(self) -> float:
        """With few items the box is small, or the chain soon shows that it is not."""
        if len(self.family.items) <= _FEW_ITEMS:
            return 0.0
        policy = self._whole_policy()
        lows, highs, _ = trial_of(policy, self.family.items, getattr(policy, "review_period", None))
        states = math.prod(high - low + 1 for low, high in zip(lows, highs, strict=True))
        return _STATE_WORK * min(states, 2**62)

    def long_run(self) -> Evaluation:
        return evaluate_any(self.family.items, self._whole_policy(), self.family.major_cost)

    def total_from(self, start: State) -> Total:
        family = self.family
        return any_totals(family.items, self._whole_policy(), self.rate, family.major_cost)(start)

    def _whole_policy(self) -> Any:
        return Periodic(self.policy, self.period) if self.period else self.policy


def continuous_route(name: str, analysis: Callable[[Family, Any], Evaluation]) -> type[Route]:
    """The route of a method that has no form for reviews, or for a discount."""

    class Continuous(Route):
        method = name

        def applies(self) -> bool:
            return self.is_plain

        def long_run(self) -> Evaluation:
            return analysis(self.family, self.policy)

    return Continuous


def long_run(
    routes: Routes,
    family: Family,
    policy: Any,
    methods: Sequence[str] = EXACT,
    budget: Budget | None = None,
    **options: Any,
) -> Evaluation:
    plan = _plan(routes, family, policy, 0.0, methods, budget, options)
    result = _walk(plan, lambda route: route.long_run())
    return replace(result, policy=policy) if isinstance(policy, Periodic) else result


def totals(
    routes: Routes,
    family: Family,
    policy: Any,
    rate: float,
    methods: Sequence[str] = EXACT,
    budget: Budget | None = None,
    **options: Any,
) -> TotalFrom:
    plan = _plan(routes, family, policy, rate, methods, budget, options)
    return lambda start: _walk(plan, lambda route: route.total_from(start))


def if_within_reach(job: Callable[[], _Answer]) -> _Answer | None:
    """None if the job is too large, is over its budget, or does not converge."""
    try:
        return job()
    except (TooLargeError, ConvergenceError):
        return None


def without_reviews(policy: Any) -> tuple[Any, float | None]:
    return (policy.policy, policy.review_period) if isinstance(policy, Periodic) else (policy, None)


def _plan(
    routes: Routes,
    family: Family,
    policy: Any,
    rate: float,
    methods: Sequence[str],
    budget: Budget | None,
    options: dict[str, Any],
) -> list[Route]:
    plan: list[Route] = []
    for method in methods:
        made = (
            route(family, *without_reviews(policy), rate, budget, options)
            for route in routes
            if route.method == method
        )
        plan += [route for route in made if route.applies()][:1]
    if not plan:
        raise NoExactRouteError(_lacking(routes, policy, methods[0]))
    for route in plan[:-1]:
        route.budget = budget and Budget(SHARE_BEFORE_THE_LAST * budget.left)
    return plan


def _lacking(routes: Routes, policy: Any, method: str) -> str:
    if method == "exact":
        return f"no exact analysis of {policy!r} applies here; use simulate"
    if any(route.method == method for route in routes):
        return "this method has no periodic form; use 'exact' or 'tensor-train'"
    return f"this method takes a can-order policy; {policy!r} needs 'exact'"


def _walk(plan: Sequence[Route], ask: Callable[[Route], _Answer]) -> _Answer:
    """A route that fits its budget at first may still outgrow it, if its chain mixes slowly."""

    def take(route: Route) -> _Answer:
        if route.budget:
            route.budget.require(route.work(), f"the route {route.method!r}")
        return ask(route)

    for route in plan[:-1]:
        if (answer := if_within_reach(lambda route=route: take(route))) is not None:  # type: ignore[misc]
            return answer
    return take(plan[-1])
