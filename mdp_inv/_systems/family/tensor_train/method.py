"""The method "tensor-train": the cost of any can-order policy, to a tolerance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import COST_PARTS, Evaluation
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.at_reviews import Periodic
from mdp_inv._systems.family.common.results import assemble_family, assemble_reviewed
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock, later_purchases
from mdp_inv._systems.item.policies import Levels

from .chain import OrderChain
from .estimates import Estimates, Tolerance
from .look_ups import TrainSpace

_FINEST_TOLERANCE = 1e-12  # five times what rounding leaves
_ON_A_BUDGET = Tolerance(wanted=1e-8, needed=1e-5)  # which is still better than a simulation
_MOST_WORK = 3e11  # some minutes
_WORK_PER_LEVEL = 3e4  # of the tables
_WORK_PER_PAIR = 4e5  # of items; the rank that is needed grows with them

CanOrderPolicy = Levels | Periodic


class _Figures(NamedTuple):
    rank: int
    stages: int
    fill_rate_error_estimate: float
    value_error_estimate: float


def evaluate_train(
    family: Family, policy: CanOrderPolicy, *, tolerance: float = 1e-8
) -> Evaluation:
    """`tolerance` is relative, and bears on the cost. Its root bears on the fill rates."""
    return _evaluated(family, policy, _unlimited(family), _read_tolerance(tolerance))


def best_within(family: Family, policy: CanOrderPolicy, budget: Budget) -> Evaluation:
    """To the usual tolerance if the budget allows."""
    return _evaluated(family, policy, budget, _ON_A_BUDGET)


@quiet_blas()
def _evaluated(
    family: Family, policy: CanOrderPolicy, budget: Budget, tolerance: Tolerance
) -> Evaluation:
    levels, stocks = _set_up(family, policy, budget)
    chain = OrderChain(stocks, levels, family.major_cost)
    estimates, unit = Estimates(chain), chain.time_unit
    purchases = math.fsum(stock.item.unit_cost * stock.demand_rate for stock in stocks)
    shares_short = [
        stock.rates(np.arange(S, s, -1)).short / stock.demand_rate
        for stock, (s, _, S) in zip(stocks, levels, strict=True)
    ]

    def excess(relative: float) -> float:
        allowed = relative * abs(estimates.solution.gain + purchases * unit) or relative
        over = estimates.law_error(shares_short) / math.sqrt(relative)
        return max(over, estimates.gain_error(allowed * (over <= 1)) / allowed)

    estimates.refine(excess, tolerance, budget)
    solution = estimates.solution
    figures = _Figures(
        solution.rank, estimates.stages, estimates.law_error(shares_short), estimates.value_error()
    )
    space = TrainSpace(family, levels, stocks, estimates, figures.value_error_estimate)
    times = solution.times_by_depth
    if chain.at_reviews:
        result = assemble_reviewed(
            family,
            stocks,
            times,
            solution.cycle * unit,
            levels,
            space,
            "tensor-train",
            math.inf,
            figures,
        )
    else:
        marginals = list(map(can_order_marginal, stocks, levels, times))
        result = assemble_family(family, marginals, space, "tensor-train", math.inf, figures)
    cost, error = solution.gain / unit + purchases, estimates.gain_error() / unit
    return _with_cost(replace(result, policy=policy), cost, error)


def train_totals(
    family: Family,
    policy: Periodic,
    rate: float,
    budget: Budget | None = None,
    *,
    tolerance: float = 1e-8,
) -> TotalFrom:
    """The discounted cost. Each start has trains of its own."""
    within = _ON_A_BUDGET if budget else _read_tolerance(tolerance)
    levels, stocks = _set_up(family, policy, budget or _unlimited(family))

    @quiet_blas()
    def total_from(start: State) -> Total:
        units = policy._order(start)
        after = tuple(map(int.__add__, start, units))
        members = zip(family.items, levels, start, strict=True)
        known = sum(item.order_cost * (x <= own.c) for item, own, x in members)
        known += later_purchases(stocks, rate, start)
        known -= family.major_cost * (not any(units))  # which the chain's first cycle is charged
        chain = OrderChain(stocks, levels, family.major_cost, rate, after)
        estimates = Estimates(chain)

        def total() -> float:
            return known + estimates.solution.discounted_gain / chain.interest

        def excess(relative: float) -> float:
            allowed = relative * abs(total()) * chain.interest or relative
            return estimates.gain_error(allowed) / allowed

        estimates.refine(excess, within, budget or _unlimited(family))
        return Total(total(), estimates.gain_error() / chain.interest)

    return total_from


def _with_cost(result: Evaluation, cost: float, error: float) -> Evaluation:
    """The cost has about twice the digits of its parts, which are scaled to sum to it."""
    factor = (cost - result.purchase_cost) / (result.cost - result.purchase_cost or 1)
    parts = {part: factor * getattr(result, part) for part in COST_PARTS if part != "purchase_cost"}
    return replace(result, cost=cost, error_estimate=error, **parts)


def _read_tolerance(given: float) -> Tolerance:
    tolerance = checks.fraction("tolerance", checks.positive("tolerance", given))
    if tolerance < _FINEST_TOLERANCE:
        raise ConvergenceError(
            f"the tensor train cannot reach a tolerance below {_FINEST_TOLERANCE:g}, "
            f"got {tolerance:g}"
        )
    return Tolerance(tolerance, tolerance)


def _unlimited(family: Family) -> Budget:
    return Budget(_MOST_WORK + _WORK_PER_PAIR * len(family.items) ** 2)


def _set_up(
    family: Family, policy: CanOrderPolicy, budget: Budget
) -> tuple[Levels, Sequence[Stock]]:
    levels = policy.policy if isinstance(policy, Periodic) else policy
    assert isinstance(levels, Levels)
    size = sum(S - s + 10 * (S - c) + 100 for s, c, S in levels)
    budget.spend(_WORK_PER_LEVEL * size + _WORK_PER_PAIR * len(levels) ** 2, "the tensor train")
    return levels, stocks_of(family, getattr(policy, "review_period", None))
