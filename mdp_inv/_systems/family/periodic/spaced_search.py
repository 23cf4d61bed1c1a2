"""RS and PsS where costs fall in each period, and reviews come every so many of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from mdp_inv._model.discounting import Discounting, discounted_period
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks, progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend, least_count
from mdp_inv._support.errors import InputError, NeverOrderError, OverBudgetError
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.family.common.limits import SPACED_POLISH_WORK
from mdp_inv._systems.family.common.placement import Floors, refuse_idle_items
from mdp_inv._systems.family.common.planner import long_run
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import best_response, economic_cycle, stocks_of
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.discounted import Course, course_from
from mdp_inv._systems.item.analysis.spaced_reviews import spaced
from mdp_inv._systems.item.analysis.stock import Stock

from .exact import total_of
from .period_search import Trial
from .policies import RS, PsS
from .routes import ROUTES

_SHARES = np.linspace(1, 0.05, 20)  # of the major cost that every item may plan for, as starts

Pairs = tuple[tuple[int, int], ...]  # each item's s and S


def _from_the_start(
    reviews: Reviews,
    discounting: Discounting,
    periods: int,
    policy: RS | PsS,
    floors: Floors | None,
) -> RS | PsS:
    """Items that start in step order together for a while, which no long-run mean shows."""
    (rate, start), family, budget = discounting, reviews.family, Budget(SPACED_POLISH_WORK)
    sorts = [(replace(item, name=None), x) for item, x in zip(family.items, start, strict=True)]
    firsts, met = list(map(sorts.index, sorts)), dict[Pairs, float]()
    base, lows = stocks_of(family, reviews.period), floors or (None,) * len(start)
    stocks = {x: spaced(base[x].discounted(rate), periods) for x in set(firsts)}

    @cache
    def course(index: int, s: int, S: int) -> Course:
        found = course_from(stocks[index], rate, start[index], s, S)
        budget.spend(len(found.ordering) * (S - s + 10) * (S - s + 30), "the descent")
        return found

    def cost(pairs: Pairs) -> float:
        courses = [course(index, *pair) for index, pair in zip(firsts, pairs, strict=True)]
        met[pairs] = total_of(
            courses, [1] * len(pairs), family.major_cost, rate * policy.review_period
        )
        return met[pairs]

    def neighbours(pairs: Pairs) -> Iterator[Pairs]:
        moves = [(1, 1)] if isinstance(policy, RS) else [(1, 0), (0, 1), (1, 1)]
        for first, (lift, raised), sign in product(stocks, moves, (1, -1)):
            moved = [
                (s + sign * lift, S + sign * raised) if x == first else (s, S)
                for x, (s, S) in zip(firsts, pairs, strict=True)
            ]
            if all(
                s < S and (low is None or s >= low) for (s, S), low in zip(moved, lows, strict=True)
            ):
                yield tuple(moved)

    starts = [tuple(zip(policy.s, policy.S, strict=True))]
    if isinstance(policy, PsS) and len(set(lows)) == 1:
        seen = [spaced(stock, periods) for stock in reviews.stocks]

        @cache
        def response(index: int, share: float) -> tuple[int, int]:
            s, _, S = best_response(Setting(seen[index], share * family.major_cost), index, lows)
            return s, S

        with suppress(NeverOrderError):
            starts += [tuple(response(x, share) for x in firsts) for share in _SHARES]
    with suppress(OverBudgetError):
        descend(min(starts, key=cost), neighbours, cost)
    s, S = zip(*min(met or starts[:1], key=lambda pairs: met.get(pairs, 0)), strict=True)
    return (
        RS(policy.review_period, S) if isinstance(policy, RS) else PsS(policy.review_period, s, S)
    )


def optimize_spaced(
    reviews: Reviews | None,
    method: str,
    every: int | str | None,
    best_for: Callable[[Sequence[Stock]], Trial],
    floors: Floors | None = None,
) -> Optimization:
    """`best_for` gives the best policy for the items as they are seen at the reviews."""
    if reviews is None:
        raise InputError("every needs a review_period")
    period = discounted_period(reviews.period)

    @cache
    def step_at(periods: int) -> Step:
        progress.report(f"a review every {periods} periods")
        return best_for([spaced(stock, periods) for stock in reviews.stocks]).step

    if every is None or isinstance(every, str):
        checks.choice("every", every or "best", ["best"])
        usual = math.ceil(economic_cycle(reviews.family, period) / period)
        periods = least_count(lambda x: step_at(x).cost, usual)
        if reviews.discounting:  # the searches' own costs are long-run means
            periods = descend(
                periods,
                lambda x: (max(x - 1, 1), x + 1),
                lambda x: reviews.cost(ROUTES, step_at(x).policy),
            )
    else:
        periods = checks.whole("every", every, 1, 10**5)
    policy: RS | PsS = step_at(periods).policy
    if reviews.discounting:
        policy = _from_the_start(reviews, reviews.discounting, periods, policy, floors)
    result = long_run(ROUTES, reviews.family, Periodic(policy, period))
    refuse_idle_items(reviews.family, result, floors)
    result = replace(result, policy=policy) if periods == 1 else result
    return chosen(result, method)
