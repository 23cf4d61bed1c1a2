"""The periodic and discounted forms of the methods that choose a can-order policy.

They search on the renewal decomposition, which is exact where every item joins.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._model.states import State
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._systems.family.common.limits import (
    POLISH_ITEMS,
    POLISH_WORK,
    RESULT_WORK,
    THOROUGH_SEARCH_WORK,
)
from mdp_inv._systems.family.common.placement import (
    Floors,
    MinS,
    all_placed,
    refuse_idle_items,
    times_by_depth,
)
from mdp_inv._systems.family.common.planner import TRUE_COST, long_run
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import best_alone, read_floors
from mdp_inv._systems.family.decompositions.renewal_search import search_shapes
from mdp_inv._systems.family.decompositions.van_eijs_search import search_spans
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

from .routes import CAN_ORDER_ROUTES

_ALL_JOIN_MOVES = ((1, 0, 0), (0, 1, 1), (1, 1, 1))
_MOVES = (*_ALL_JOIN_MOVES, (0, 1, 0), (0, 0, 1), (1, 1, 0))


def independent_at_reviews(reviews: Reviews, *, min_s: MinS = None) -> Optimization:
    """Each item plans to pay the major cost alone. Those that order at one review share it."""
    floors = read_floors(reviews.family, min_s)
    levels = best_alone(reviews.stocks, reviews.family.major_cost, floors)
    return _result(reviews, "independent", levels, None)


def van_eijs_at_reviews(reviews: Reviews, *, min_s: MinS = None) -> Optimization:
    floors = read_floors(reviews.family, min_s)
    levels = search_spans(reviews.family, reviews.stocks, floors)[-1].policy
    return _result(reviews, "van-eijs", _polished(reviews, levels, floors, _ALL_JOIN_MOVES), floors)


def renewal_at_reviews(reviews: Reviews, *, min_s: MinS = None) -> Optimization:
    floors = read_floors(reviews.family, min_s)
    levels = _polished(reviews, renewal_levels(reviews, floors), floors, _MOVES)
    return _result(reviews, "renewal", levels, floors)


def best_at_reviews(
    reviews: Reviews, budget: Budget | None = None, *, min_s: MinS = None
) -> Optimization:
    floors = read_floors(reviews.family, min_s)
    work = budget.left if budget else THOROUGH_SEARCH_WORK
    levels = renewal_levels(reviews, floors)
    reviews.cost(CAN_ORDER_ROUTES, levels, Budget(work / 10))  # refuses a chain out of reach
    levels = reviews.descended(CAN_ORDER_ROUTES, levels, partial(_neighbours, _MOVES, floors), work)
    return replace(
        _result(reviews, "best-can-order", levels, floors), notes=("The search was local.",)
    )


def renewal_levels(reviews: Reviews, floors: Floors) -> FamilyLevels:
    family, stocks = reviews.family, reviews.stocks
    starts = [search_spans(family, stocks, floors)[-1].policy]
    if not any(item.order_cost or item.fill_rate for item in family.items):
        return starts[0]  # joining is free, so no item should stay out
    for share in (1, 1 / len(stocks)):
        with suppress(NeverOrderError):
            starts.append(best_alone(stocks, share * family.major_cost, floors))
    return search_shapes(family, stocks, floors, starts)[0][-1].policy


def _polished(
    reviews: Reviews, levels: FamilyLevels, floors: Floors, moves: Sequence[State]
) -> FamilyLevels:
    """The search does not see the start, which matters where the discount is steep."""
    if not reviews.discounting or len(levels) > POLISH_ITEMS:
        return levels
    return reviews.descended(
        CAN_ORDER_ROUTES, levels, partial(_neighbours, moves, floors), POLISH_WORK
    )


def _neighbours(
    moves: Sequence[State], floors: Floors, levels: FamilyLevels
) -> Iterator[FamilyLevels]:
    for index, (held, floor) in enumerate(zip(levels, floors, strict=True)):
        for move, sign in product(moves, (1, -1)):
            s, c, S = (level + sign * step for level, step in zip(held, move, strict=True))
            if s <= c < S and (floor is None or s >= floor):
                yield (*levels[:index], CanOrder(s, c, S), *levels[index + 1 :])


def _result(
    reviews: Reviews, method: str, levels: FamilyLevels, floors: Floors | None
) -> Optimization:
    family = reviews.family
    result = _best_known(family, reviews.whole(levels))
    if floors is not None and not reviews.discounting:
        times = times_by_depth(result)
        full = [np.pad(x, (0, S - s - len(x))) for x, (s, _, S) in zip(times, levels, strict=True)]
        if (placed := all_placed(reviews.stocks, levels, full, floors)) != levels:
            result = _best_known(family, reviews.whole(placed))
    if floors is not None:
        refuse_idle_items(family, result, floors)
    return chosen(result, method)


def _best_known(family: Family, policy: object) -> Evaluation:
    methods = (*TRUE_COST, "renewal")
    return long_run(CAN_ORDER_ROUTES, family, policy, methods, Budget(RESULT_WORK))
