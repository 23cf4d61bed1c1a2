"""The method "tensor-train": the cost of any can-order policy, to a tolerance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._model.discounting import Total
from mdp_inv._model.results import COST_PARTS, Evaluation
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.limits import TRAIN_WORK
from mdp_inv._systems.family.common.planner import Route
from mdp_inv._systems.family.common.results import assemble_family, assemble_reviewed
from mdp_inv._systems.item.analysis.marginals import can_order_marginal
from mdp_inv._systems.item.analysis.stock import later_purchases

from .chain import OrderChain
from .estimates import Estimates, Tolerance
from .look_ups import TrainSpace

USUAL_TOLERANCE = 1e-8
_FINEST_TOLERANCE = 1e-12  # five times what rounding leaves
_ON_A_BUDGET = Tolerance(wanted=USUAL_TOLERANCE, needed=1e-5)  # still better than a simulation
_WORK_PER_LEVEL = 3e4  # of the tables
_WORK_PER_PAIR = 4e5  # of items; the rank that is needed grows with them


class _Figures(NamedTuple):
    rank: int
    stages: int
    fill_rate_error_estimate: float
    value_error_estimate: float


class TensorTrain(Route):
    """The option `tolerance` is relative. It bears on the cost, and its root on the fill rates."""

    method = "tensor-train"

    def work(self) -> float:
        levels = sum(S - s + 10 * (S - c) + 100 for s, c, S in self.policy)
        return _WORK_PER_LEVEL * levels + _WORK_PER_PAIR * len(self.policy) ** 2

    @quiet_blas()
    def long_run(self) -> Evaluation:
        (tolerance, budget), family, levels = self._limits(), self.family, self.policy
        stocks = self.stocks
        chain = OrderChain(stocks, levels, family.major_cost)
        estimates, unit = Estimates(chain), chain.time_unit
        purchases = math.fsum(stock.item.unit_cost * stock.demand_rate for stock in stocks)
        shares_short = [
            stock.rates(np.arange(S, s, -1)).short / stock.demand_rate
            for stock, (s, _, S) in zip(stocks, levels, strict=True)
        ]

        def fill_rate_error() -> float:
            return max(estimates.mean_error(*member) for member in enumerate(shares_short))

        def excess(relative: float) -> float:
            allowed = relative * abs(estimates.solution.gain + purchases * unit) or relative
            over = fill_rate_error() / math.sqrt(relative)
            return max(over, estimates.gain_error(allowed * (over <= 1)) / allowed)

        estimates.refine(excess, tolerance, budget)
        solution = estimates.solution
        figures = _Figures(
            solution.rank,
            estimates.stages,
            fill_rate_error(),
            estimates.usual_value_error(),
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
        return _with_cost(result, cost, error)

    @quiet_blas()
    def total_from(self, start: State) -> Total:
        """Each start has trains of its own."""
        (tolerance, budget), family, levels = self._limits(), self.family, self.policy
        stocks, rate = self.stocks, self.rate
        units = levels._order(start)
        after = tuple(map(int.__add__, start, units))
        members = zip(family.items, levels, start, strict=True)
        known = sum(item.order_cost * (x <= member.c) for item, member, x in members)
        known += later_purchases(stocks, rate, start)
        known += family.major_cost * (
            any(units) - bool(self.period)
        )  # a cycle at reviews pays first
        chain = OrderChain(stocks, levels, family.major_cost, rate, after)
        estimates = Estimates(chain)

        def total() -> float:
            return known + estimates.solution.discounted_gain / chain.interest

        def excess(relative: float) -> float:
            allowed = relative * abs(total()) * chain.interest or relative
            return estimates.gain_error(allowed) / allowed

        estimates.refine(excess, tolerance, budget)
        return Total(total(), estimates.gain_error() / chain.interest)

    def _limits(self) -> tuple[Tolerance, Budget]:
        """The tolerance, and what is left for the stages."""
        if self.budget:
            self.budget.spend(self.work(), "the tensor train")
            wanted = max(_ON_A_BUDGET.wanted, self.budget.tolerance)
            return _ON_A_BUDGET._replace(wanted=wanted), self.budget
        tolerance = _read_tolerance(self.options.get("tolerance", USUAL_TOLERANCE))
        budget = Budget(TRAIN_WORK + _WORK_PER_PAIR * len(self.policy) ** 2)
        budget.spend(self.work(), "the tensor train")
        return tolerance, budget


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
