"""The method "best-can-order": a search over all can-order policies, under exact evaluation.

Only the shapes (S − s, S − c) are searched, since each S is then a separate choice.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError
from mdp_inv._support.loops import at_most
from mdp_inv._systems.family.can_order.box_sweeps import Sweeps
from mdp_inv._systems.family.can_order.routes import evaluate_can_order
from mdp_inv._systems.family.common.limits import (
    EXHAUSTIVE_WORK,
    THOROUGH_RESULT_WORK,
    TRAIN_SEARCH_STATES,
)
from mdp_inv._systems.family.common.placement import (
    Floors,
    MinS,
    cheapest_placed,
    refuse_idle_items,
)
from mdp_inv._systems.family.common.planner import TRUE_COST, long_run
from mdp_inv._systems.family.common.shapes import NEAR_MOVES, both_ways, levels_at_zero, shapes_of
from mdp_inv._systems.family.common.stocks import read_floors, stocks_of
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.decompositions.renewal_search import optimize_renewal
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .by_train import descend_by_train
from .routes import CAN_ORDER_ROUTES
from .two_items import times_for_every_c

_FAR = both_ways([(1, -1), (2, 0), (0, 2), (2, 2), (3, 0), (0, 3)])
_LEAST_GAIN = 1 - 1e-11  # a smaller gain may be the error of the solver
_LOCAL_SWEEPS = 3000  # about how many a local search takes
_MOST_PAIRED = 8  # items; the moves of two at once grow as their square


class _Search(NamedTuple):
    search: str
    longest_spans: tuple[int, ...] | None = None


def optimize_best_can_order(
    family: Family, budget: Budget | None = None, *, search: str | None = None, min_s: MinS = None
) -> Optimization:
    """`search` is "local" or, for two items, "exhaustive". By default it is that if it is quick."""
    if search is not None:
        checks.choice("search", search, ("exhaustive", "local"))
    if search == "exhaustive" and len(family.items) != 2:
        raise InputError(f"an exhaustive search takes two items, got {len(family.items)}")
    stocks, floors = stocks_of(family), read_floors(family, min_s)
    start = optimize_renewal(family, min_s=floors).policy
    if (
        not budget
        and len(stocks) > 3
        and math.prod(S - s for s, _, S in start) > TRAIN_SEARCH_STATES
    ):
        return _by_train(family, stocks, floors, start)
    pricer = _Pricer(family.major_cost, stocks, floors, budget)
    history = pricer.descend(start)
    longest = [0, 0]
    figures = _Search("local")
    for _ in at_most(50, "the exhaustive search") if search != "local" and len(stocks) == 2 else ():
        needed = [S - s + (S - s) // 2 + 4 for s, _, S in history[-1].policy]
        if all(map(int.__le__, needed, longest)):
            break
        wanted = list(map(max, needed, longest))
        if search is None and math.prod(wanted) * min(wanted) * sum(wanted) ** 2 > EXHAUSTIVE_WORK:
            break
        longest = wanted
        best = pricer.exhaust(longest)
        history += [best] if best.cost < history[-1].cost * _LEAST_GAIN else []
        figures = _Search("exhaustive", tuple(longest))
    result = evaluate_can_order(family, history[-1].policy)
    refuse_idle_items(family, result, floors)
    note = "The search was local."
    if figures.longest_spans:
        note = f"The search was exhaustive, up to S − s = {longest[0]} and {longest[1]}."
    history = [Step(policy, cost + result.purchase_cost) for policy, cost in history]
    return chosen(result, "best-can-order", history, notes=(note,), figures=figures)


def _by_train(
    family: Family, stocks: Sequence[Stock], floors: Floors, start: FamilyLevels
) -> Optimization:
    order = turn_order(family.items, floors)
    moves = [list(_single_moves(order))]
    moves += [list(_pair_moves(order))] if len(order) <= _MOST_PAIRED else []
    history = descend_by_train(family, stocks, floors, shapes_of(start)[:, :2], *moves)
    budget = Budget(THOROUGH_RESULT_WORK)
    result = long_run(CAN_ORDER_ROUTES, family, history[-1].policy, TRUE_COST, budget)
    refuse_idle_items(family, result, floors)
    note = "The search was local, and its costs are from the tensor train."
    return chosen(result, "best-can-order", history, notes=(note,), figures=_Search("local"))


class _Pricer:
    def __init__(
        self, major_cost: float, stocks: Sequence[Stock], floors: Floors, budget: Budget | None
    ) -> None:
        self._cheapest = partial(cheapest_placed, major_cost, stocks, floors)
        self._steps, self._budget = [stock.steps for stock in stocks], budget
        self._stocks, self._floors = stocks, floors
        self._known: dict[FamilyLevels, Step] = {}

    def _priced(self, shapes: Ints) -> Step:
        if (levels := levels_at_zero(shapes)) is None:
            return Step(None, math.inf)
        if levels not in self._known:
            if self._budget and not self._known:  # before it asks for memory
                states = math.prod(S - s for s, _, S in levels)
                self._budget.require(_LOCAL_SWEEPS * states, "the search")
            with progress.listening(lambda *_: None):
                sweeps = Sweeps(self._steps, levels, (0,) * len(levels), self._budget)
                if self._budget and not self._known:
                    self._budget.require(_LOCAL_SWEEPS * sweeps.count * sweeps.terms, "the search")
                times = [row[None] for row in sweeps.marginals(sweeps.law_after_order())]
            if self._budget:
                self._budget.spend(2e6, "the search")  # the time in Python, on a small chain
            self._known[levels] = self._cheapest(times, shapes[None, :, 1])
        return self._known[levels]

    def descend(self, start: FamilyLevels) -> list[Step]:
        order = turn_order([stock.item for stock in self._stocks], self._floors)
        history = []

        def neighbours(held: Step) -> Iterator[Step]:
            history.append(held)
            progress.report(f"exact local search, at {held.cost:.8g}")
            shapes = shapes_of(held.policy)[:, :2]
            moves = chain(_single_moves(order), _pair_moves(order))
            return (self._priced(shapes + move) for move in moves)

        descend(self._priced(shapes_of(start)[:, :2]), neighbours, lambda step: step.cost)
        return history

    def exhaust(self, longest: Sequence[int]) -> Step:
        best = Step(None, math.inf)
        for spans, join_depths, times in times_for_every_c(self._steps, longest):
            progress.report("exhaustive search", spans[0] / longest[0])
            best = min(best, self._cheapest(times, join_depths), key=lambda step: step.cost)
        return best


def _single_moves(order: Sequence[int]) -> Iterator[Ints]:
    for move, unit in product(
        [*NEAR_MOVES, *_FAR], np.eye(len(order), dtype=np.int64)[list(order)]
    ):
        yield np.outer(unit, move)


def _pair_moves(order: Sequence[int]) -> Iterator[Ints]:
    units = np.eye(len(order), dtype=np.int64)[list(order)]
    for (one, other), first, second in product(combinations(units, 2), NEAR_MOVES, NEAR_MOVES):
        yield np.outer(one, first) + np.outer(other, second)
