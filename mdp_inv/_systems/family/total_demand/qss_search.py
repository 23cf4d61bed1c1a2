"""The method "QsS": for each Q the items take turns as in "PsS", and the best few are compared."""

import math
from dataclasses import replace
from functools import partial

from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import least_count
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._support.memo import once
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.family.common.limits import QSS_RESULT_WORK
from mdp_inv._systems.family.common.placement import Floors, MinS, refuse_idle_items
from mdp_inv._systems.family.common.planner import if_within_reach
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import economic_total, read_floors
from mdp_inv._systems.family.periodic.pss_levels import pss_for
from mdp_inv._systems.family.periodic.search import pss_periods
from mdp_inv._systems.family.system import Family

from .intervals import Intervals, intervals_of
from .policies import QsS
from .qs_search import optimize_qs
from .qss import evaluate_qss
from .totals import Totals, totals_of

_MANY_ITEMS = 24  # past these the total comes so steadily that the best period tells the best Q
_ITEM_TRIALS = 60  # of values of Q on each side of the best; the more items, the smoother the cost
_CONTENDERS, _CLOSE = 5, 1.01  # the search takes the items as independent, and errs by less


def optimize_qss(family: Family, *, min_s: MinS = None) -> Optimization:
    totals, floors = totals_of(family), read_floors(family, min_s)
    demand_rate = sum(stock.demand_rate for stock in totals.stocks)
    trials = _Trials(family, floors, totals)
    if totals.by_time or len(family.items) > _MANY_ITEMS:
        Q = max(round(pss_periods(family, floors)[-1].policy.review_period * demand_rate), 1)
        few = len(family.items) <= _MANY_ITEMS  # lumps overshoot Q, and may make QS itself the best
        for trial in (max(Q // 2, 1), Q, once(optimize_qs, family).policy.Q) if few else (Q,):
            trials.cost_at(trial)
    else:
        trials.search(math.ceil(economic_total(family, totals.stocks)))
    return trials.result()


def qss_at_reviews(reviews: Reviews, *, min_s: MinS = None) -> Optimization:
    family, stocks = reviews.family, reviews.stocks
    usual = math.ceil(economic_total(family, stocks))
    trials = _Trials(family, read_floors(family, min_s), Totals(stocks, usual))
    trials.search(usual)
    return trials.result()


class _Trials:
    def __init__(self, family: Family, floors: Floors, totals: Totals) -> None:
        self._family, self._floors, self._totals = family, floors, totals
        self._found: dict[int, Step] = {}
        self._error: NeverOrderError | None = None

    def cost_at(self, Q: int) -> float:
        if Q not in self._found:
            progress.report(f"Q = {Q:,}")
            try:
                stocks = Intervals(self._totals, Q).stocks
                levels, cost = pss_for(self._family, self._floors, stocks, searching=True).step
                self._found[Q] = Step(QsS(Q, levels.s, levels.S), cost)
            except NeverOrderError as error:
                self._error, self._found[Q] = self._error or error, Step(None, math.inf)
        return self._found[Q].cost

    def search(self, usual: int) -> None:
        best, reach = least_count(self.cost_at, usual), _ITEM_TRIALS // len(self._family.items)
        for Q in range(max(best - reach, 1), min(best + reach, 2 * max(best, usual)) + 1):
            self.cost_at(Q)

    def result(self) -> Optimization:
        """The best few are compared on their exact costs, as far as those are quick."""
        family, ranked = self._family, sorted(self._found.values(), key=lambda step: step.cost)
        if self._error and ranked[0].policy is None:
            raise self._error
        period, budget, results = self._totals.period, Budget(QSS_RESULT_WORK), []

        def evaluated(policy: QsS, roughly: bool = False) -> Evaluation:
            intervals = intervals_of(family, policy.Q, period)
            return evaluate_qss(
                family, policy, intervals, None if roughly else budget, roughly=roughly
            )

        for policy, cost in ranked[:_CONTENDERS]:
            if cost > _CLOSE * ranked[0].cost or not (
                found := if_within_reach(partial(evaluated, policy))
            ):
                break
            results.append(found)
        result = min(results or [evaluated(ranked[0].policy, True)], key=lambda x: x.cost)
        refuse_idle_items(family, result, self._floors)
        result = replace(result, policy=Periodic(result.policy, period)) if period else result
        note = "The chance of an empty review is approximated, with the items taken as independent."
        return chosen(result, "QsS", notes=(note,) * (not result.exact))
