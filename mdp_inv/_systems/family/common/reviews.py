"""What the periodic forms of the methods share: their options, a last descent, and the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mdp_inv._model.discounting import Discounting, read_discounting
from mdp_inv._model.item import read_review_period, shortfalls
from mdp_inv._model.results import Optimization
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.kind import options_of

from .at_reviews import Periodic
from .planner import EXACT, Routes, if_within_reach, long_run, totals
from .stocks import stocks_to_search

_WORK_PER_TRIAL = 1e7  # the time in Python, on a small chain


@dataclass(frozen=True)
class Reviews:
    """A family under periodic review, or under a discount with continuous review."""

    family: Family
    period: float | None
    discounting: Discounting | None

    @cached_property
    def stocks(self) -> Sequence[Stock]:
        """For searches. They carry any discount."""
        return stocks_to_search(self.family, self.period, self.rate)

    @property
    def rate(self) -> float:
        return self.discounting.rate if self.discounting else 0.0

    def whole(self, policy: Any) -> Any:
        return Periodic(policy, self.period) if self.period else policy

    def cost(self, routes: Routes, policy: Any, budget: Budget | None = None) -> float:
        """What is to be made least, exactly. It is infinite if a target is missed."""
        family, reviewed = self.family, self.whole(policy)
        if self.discounting:
            total_from = totals(routes, family, reviewed, self.rate, EXACT, budget)
            return total_from(self.discounting.start).cost
        result = long_run(routes, family, reviewed, EXACT, budget)
        missed = any(shortfalls([item.fill_rate for item in family.items], result.fill_rate))
        return math.inf if missed else result.cost

    def descended(
        self, routes: Routes, policy: Any, neighbours: Callable[[Any], Iterator[Any]], work: float
    ) -> Any:
        """The best policy that a descent on `cost` meets within this much work."""
        budget, met = Budget(work), [(math.inf, policy)]

        def cost(trial: Any) -> float:
            budget.spend(_WORK_PER_TRIAL * len(self.stocks), "the descent")
            with progress.listening(lambda *_: None):
                met.append((self.cost(routes, trial, budget), trial))
            return met[-1][0]

        settled = if_within_reach(lambda: descend(policy, neighbours, cost))
        return settled or min(met, key=lambda pair: pair[0])[1]


def read_reviews(
    family: Family, review_period: object, discount_rate: object, start: object
) -> Reviews | None:
    """The options that every periodic form takes. None is the long run under continuous review."""
    period = read_review_period(review_period)
    discounting = read_discounting(family, discount_rate, start)
    return Reviews(family, period, discounting) if period or discounting else None


def with_periodic_form(
    continuous: Callable[..., Optimization], periodic: Callable[..., Optimization]
) -> Callable[..., Optimization]:
    """One method. `periodic` takes `Reviews` in place of the family."""
    shared = dict.fromkeys(("review_period", "discount_rate", "start"))
    defaults = {**options_of(continuous), **shared, **options_of(periodic)}

    def method(family: Family, *budget: Budget, **options: Any) -> Optimization:
        reviews = read_reviews(family, *(options.pop(name, None) for name in shared))
        for name in options.keys() - options_of(periodic if reviews else continuous).keys():
            if options.pop(name) != defaults[name]:
                review = "continuous review with no discount" if reviews else "periodic review"
                raise InputError(f"the option {name} is for {review}")
        if reviews:
            return periodic(reviews, *budget, **options)
        return continuous(family, *budget, **options)

    method.__kwdefaults__ = defaults
    return method
