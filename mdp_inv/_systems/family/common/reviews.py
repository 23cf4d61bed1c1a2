"""What the periodic forms of the methods share: their options, a last descent, and the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from mdp_inv._model.discounting import Discounting, discounted_period, read_discounting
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


class Reviews(NamedTuple):
    """A family under periodic review. `stocks` are for searches, and carry any discount."""

    family: Family
    period: float
    discounting: Discounting | None
    stocks: Sequence[Stock]

    @property
    def rate(self) -> float:
        return self.discounting.rate if self.discounting else 0.0

    def cost(self, routes: Routes, policy: Any, budget: Budget | None = None) -> float:
        """What is to be made least, exactly. It is infinite if a target is missed."""
        family, reviewed = self.family, Periodic(policy, self.period)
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


def with_periodic_form(
    continuous: Callable[..., Optimization], periodic: Callable[..., Optimization]
) -> Callable[..., Optimization]:
    """One method. `periodic` takes `Reviews` in place of the family."""
    shared = dict.fromkeys(("review_period", "discount_rate", "start"))
    defaults = {**options_of(continuous), **shared, **options_of(periodic)}

    def method(family: Family, *budget: Budget, **options: Any) -> Optimization:
        given, rate, start = (options.pop(name, None) for name in shared)
        period, discounting = read_review_period(given), read_discounting(family, rate, start)
        form = periodic if period or discounting else continuous
        for name in options.keys() - options_of(form).keys():
            if options.pop(name) != defaults[name]:
                review = "continuous" if period else "periodic"
                raise InputError(f"the option {name} is for {review} review")
        if form is continuous:
            return continuous(family, *budget, **options)
        stocks = stocks_to_search(
            family, discounted_period(period), discounting.rate if discounting else 0
        )
        return periodic(
            Reviews(family, discounted_period(period), discounting, stocks), *budget, **options
        )

    method.__kwdefaults__ = defaults
    return method
