"""The cheapest exact route for a `Periodic` policy."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mdp_inv._model.discounting import TotalFrom
from mdp_inv._model.results import Evaluation
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.family.common.results import assemble_reviewed
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.optimum.tables import TableSpace
from mdp_inv._systems.family.periodic.exact import evaluate_periodic, separate_totals
from mdp_inv._systems.family.periodic.policies import RS, PsS
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.family.total_demand.policies import QS
from mdp_inv._systems.item.analysis.spaced_reviews import spaced
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import Levels

from .all_join import AllJoin, levels_of
from .box_sweeps import ADVICE
from .on_table import OnTable


def evaluate_at_reviews(
    family: Family, policy: Periodic, budget: Budget | None = None
) -> Evaluation:
    stocks = stocks_of(family, policy.review_period)
    if separate := _separate(policy):
        result = evaluate_periodic(family, separate, _spaced(stocks, policy, 0))
    elif _all_join(policy):
        cycle = AllJoin(family, policy, stocks, 0)
        miss = max(abs(float(own.sum()) / cycle.length - 1) for own in cycle.times)
        result = assemble_reviewed(
            family, stocks, cycle.times, cycle.length, cycle.levels, cycle, "exact", 0
        )
        result = replace(result, error_bound=result.error_bound + (4 * miss + 1e-13) * result.cost)
    else:
        table = _on_table(family, policy, budget)
        result = table.result
        if isinstance(result._space, TableSpace):  # and not just the states that it reaches
            result = replace(result, _space=table)
    return replace(result, policy=policy)


def totals_at_reviews(
    family: Family, policy: Periodic, rate: float, budget: Budget | None = None
) -> TotalFrom:
    stocks = stocks_of(family, policy.review_period)
    if separate := _separate(policy):
        return separate_totals(family, separate, rate, _spaced(stocks, policy, rate))
    if _all_join(policy):
        return AllJoin(family, policy, stocks, rate, budget).total_from
    return _on_table(family, policy, budget).totals(rate)


def _separate(policy: Periodic) -> RS | PsS | None:
    """The same policy, if no item's orders depend on another's."""
    if isinstance(own := policy.policy, RS | PsS):
        return own
    if isinstance(own, Levels) and (len(own) == 1 or all(s == c for s, c, _ in own)):
        return PsS(policy.review_period, [s for s, _, _ in own], policy._start())
    return None


def _all_join(policy: Periodic) -> bool:
    return isinstance(policy.policy, QS) or all(c == S - 1 for _, c, S in levels_of(policy))


def _spaced(stocks: Sequence[Stock], policy: Periodic, rate: float) -> list[Stock]:
    return [spaced(x.discounted(rate), k) for x, k in zip(stocks, policy._multiples(), strict=True)]


def _on_table(family: Family, policy: Periodic, budget: Budget | None) -> OnTable:
    levels = levels_of(policy)
    count = math.prod(S - s + 1 for s, _, S in levels)
    require_memory(96 * count, f"the joint chain has {count_text(count)} states and", ADVICE)
    return OnTable(family, policy._as_scores(), levels, budget)
