"""`lower_bound` for a family: the highest of the bounds by single items, groups and entropy."""

from functools import partial

import numpy as np

from mdp_inv._model.bound import LowerBound
from mdp_inv._model.discounting import Start, read_discounting
from mdp_inv._model.item import item_names
from mdp_inv._support import checks
from mdp_inv._support.arrays import frozen
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.limits import GROUPS_WORK
from mdp_inv._systems.family.common.planner import if_within_reach
from mdp_inv._systems.family.common.stocks import economic_cycle
from mdp_inv._systems.family.optimum.method import read_problem
from mdp_inv._systems.family.optimum.shares import SharedBound, doubtful_purchases, shared_bound
from mdp_inv._systems.family.system import Family

from .entropy import entropy_bound
from .grouping import Grouping, Groups
from .groups import group_bound, require_room

_LARGEST_GROUP = 7  # by default; even ten positions an item make 1e8 states of eight
_ROUNDING = 1e-13  # is taken off, so that a bound which equals the optimum stays below it


def bound_by_groups(
    family: Family,
    group_size: int | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> LowerBound:
    problem, count = read_problem(family, review_period, discount_rate), len(family.items)
    size = None if group_size is None else checks.whole("group_size", group_size, least=1)
    discounting = read_discounting(family, discount_rate, start)
    origin = discounting.start if discounting else ()
    alone, singles = shared_bound(problem), [[index] for index in range(count)]
    grouping = Grouping(problem, alone)

    def in_groups(size: int, work: float) -> tuple[SharedBound, Groups]:
        require_room(problem, alone, grouping.dealt(size), Budget(work))
        groups = grouping.improved(size)
        return group_bound(problem, alone, groups, Budget(work), origin), groups

    best = group_bound(problem, alone, singles, Budget(), origin) if discounting else alone
    if size is None:
        sizes = range(min(count, _LARGEST_GROUP), 1, -1)
        attempts = (if_within_reach(partial(in_groups, x, GROUPS_WORK)) for x in sizes)
        grouped = next(filter(None, attempts), None)
    else:
        grouped = in_groups(size, np.inf) if min(size, count) > 1 else None
    best, groups = grouped if grouped and grouped[0].cost >= best.cost else (best, singles)
    by = "groups" if len(groups) < count else "shares"

    if problem.period and family.major_cost and size is None and len(groups) > 1:
        cycle, rate = economic_cycle(family, problem.period), problem.discount_rate
        job = partial(entropy_bound, problem.stocks, family.major_cost, cycle, rate, origin)
        entropy = if_within_reach(job)
        if entropy and (cost := entropy.cost - doubtful_purchases(problem)) > best.cost:
            best, groups, by = entropy._replace(cost=cost), singles, "entropy"
    return LowerBound(
        cost=best.cost - _ROUNDING * abs(best.cost),
        by=by,
        items=item_names(family.items),
        groups=tuple(tuple(sorted(group)) for group in groups),
        shares=frozen(family.major_cost * best.shares),
        shortage_prices=frozen(best.prices),
    )
