"""The bound for given groups: share out the major cost, and solve each group of items exactly.

An order costs A, which is at least the shares of the groups in it. So the groups' separate optima
sum to no more than the family's. Any shares, and any prices on shortages, give a valid bound. The
best make the groups order equally often, and each item just meet its target.
"""

import math
from functools import partial

import numpy as np

from mdp_inv._model.discounting import interest
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.planner import if_within_reach
from mdp_inv._systems.family.optimum.box import first_guess, sweep_work
from mdp_inv._systems.family.optimum.iteration import Optimum, Problem, solve
from mdp_inv._systems.family.optimum.lagrangian import rates_of
from mdp_inv._systems.family.optimum.lattice import require_box
from mdp_inv._systems.family.optimum.shares import SharedBound, allowances, doubtful_purchases
from mdp_inv._systems.item.analysis.stock import later_purchases

from .grouping import SOLVE_TOLERANCE, Groups

_SWEEPS_PER_SOLVE = 60  # about
_PYTHON_WORK = 10**5  # what a sweep takes outside the kernel
_EVEN_PART = 0.15  # of A at first: shares move by factors, so none may start at 0
_TOLERANCE = 1e-4  # of what a further round may add, which is far below the gap to the optimum
_SLOPE_TOLERANCE = 1e-3  # of a group's law, which only steers the next round
_MOST_ROUNDS = 12  # a guard only: every round's bound is valid
_SHARE_STEP, _PRICE_STEP = 2.5, 0.8  # about the inverse elasticities of orders and of shortages
_RATIOS = (0.6, 1.6)  # those elasticities hold only nearby, so larger ratios are cut to these


def require_room(problem: Problem, alone: SharedBound, groups: Groups, budget: Budget) -> None:
    """Refuse groups that would not fit in memory, or whose first round is over the budget."""
    for group, share in zip(groups, _first_shares(alone, groups), strict=True):
        part = problem.part(group, share, alone.prices)
        box = first_guess(part.stocks, part.major_cost)[0]
        work = _SWEEPS_PER_SOLVE * (sweep_work(part.stocks, box) + _PYTHON_WORK)
        budget.require(work, "the bound")  # first, or a job that lacks memory is tried again alone
        require_box(box)
        budget.spend(work, "the bound")


@quiet_blas()
def group_bound(
    problem: Problem, alone: SharedBound, groups: Groups, budget: Budget, start: State
) -> SharedBound:
    """From the shares and prices of the items `alone`. With a discount it is of the total."""
    allowed, optima = allowances(problem.stocks), dict[int, Optimum]()
    purchases, rate = problem.purchases - doubtful_purchases(problem), problem.discount_rate

    def tried(shares: Floats, prices: Floats) -> SharedBound:
        for k, group in enumerate(groups):
            with progress.stage(f"group {k + 1} of {len(groups)}"):
                part = problem.part(group, shares[k], prices)
                optima[k] = solve(part, None, budget, optima.get(k), SOLVE_TOLERANCE)
        if rate:
            totals = (optima[k].least_total([start[i] for i in x]) for k, x in enumerate(groups))
            cost = sum(totals, later_purchases(problem.stocks, rate, start))
        else:
            cost = math.fsum(x.least_gain for x in optima.values()) + purchases
            cost -= float(prices @ allowed)
        return SharedBound(float(cost), shares, prices)

    def slopes(last: SharedBound) -> tuple[Floats, Floats]:
        """Of the bound last tried: each group's orders, and each item's units short."""
        orders, shorts = np.empty(len(groups)), np.empty(len(last.prices))
        for k, group in enumerate(groups):
            part = problem.part(group, last.shares[k], last.prices)
            orders[k], shorts[group] = rates_of(part, optima[k], budget, _SLOPE_TOLERANCE)
        return orders, shorts

    # Each round adds about a third of what the last did, so none starts late in the budget.
    reserve, tolerance = budget.left / 2, _TOLERANCE * (interest(rate, problem.period) or 1)
    best, pace, rates = tried(_first_shares(alone, groups), alone.prices), 1.0, None
    for _ in range(_MOST_ROUNDS * bool(len(groups) > 1 or alone.prices.any())):
        if budget.left < reserve or not (rates := rates or if_within_reach(partial(slopes, best))):
            break
        (cost, shares, prices), (orders, shorts) = best, rates
        new_shares = shares * _ratios(orders, shares @ orders) ** (pace * _SHARE_STEP)
        new_shares /= new_shares.sum()
        new_prices = prices * _ratios(shorts, allowed) ** (pace * _PRICE_STEP)
        # The bound is concave, so it lies below its tangent.
        most_rise = problem.major_cost * orders @ (new_shares - shares)
        most_rise += (shorts - allowed) @ (new_prices - prices)
        if most_rise <= tolerance * cost:
            break
        if not (trial := if_within_reach(partial(tried, new_shares, new_prices))):
            break
        best, pace, rates = (trial, pace, None) if trial.cost > cost else (best, pace / 3, rates)
    return best


def _first_shares(alone: SharedBound, groups: Groups) -> Floats:
    sums = np.array([alone.shares[group].sum() for group in groups])
    return (1 - _EVEN_PART) * sums + _EVEN_PART / len(groups)


def _ratios(rates: Floats, wanted: Floats) -> Floats:
    return np.clip(rates / np.maximum(wanted, 1e-300), *_RATIOS)
