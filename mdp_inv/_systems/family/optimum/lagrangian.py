"""The Lagrangian lower bound under fill-rate targets.

With a price on each unit short, the optimum less the price of the shortages allowed is at most
the cost of any policy that meets the targets. The prices are chosen to make that as high as
possible, and each trial is a solve that starts from the one before.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.cycle_map import LAW_TOLERANCE

from .box import Box, first_guess, sweep_work
from .cutting_planes import Tangents, maximise
from .iteration import Optimum, Problem, solve
from .policy import OrderTable
from .shares import allowances, shared_bound
from .tables import lattice_of

_TOLERANCE = 1e-5  # of the bound; each further digit costs more solves
_SOLVE_TOLERANCE = 1e-10  # far finer, so that the tangents are true at that scale
_MOST_STEPS = 200  # a guard; the bound holds wherever the search stops
_SWEEPS_PER_TARGET = 300  # about, by which a budget refuses the search before it starts


class PricedBound(NamedTuple):
    """`table` is the cheapest policy met on the way, among those nearest to the targets."""

    cost: float
    prices: Floats
    converged: bool
    table: OrderTable
    history: list[float]


def priced_bound(problem: Problem, fixed: Box | None, budget: Budget | None) -> PricedBound:
    stocks, allowed = problem.stocks, allowances(problem.stocks)
    demands = np.array([stock.demand_rate for stock in stocks])
    targeted = np.flatnonzero([bool(stock.item.fill_rate) for stock in stocks])
    last: Optimum | None = None
    nearest: list[tuple[float, float, OrderTable]] = []
    history: list[float] = []

    def for_all_items(point: Floats) -> Floats:
        return np.bincount(targeted, point, len(stocks)).astype(float)

    def tangents_at(point: Floats) -> Tangents:
        nonlocal last
        prices = for_all_items(point)
        priced = problem.with_prices(prices)
        with progress.stage(f"prices {len(history) + 1}"):
            last = solve(priced, fixed, budget, last, _SOLVE_TOLERANCE, grow=fixed is None)
            shorts = rates_of(priced, last, budget)[1]
        missed = float(np.maximum((shorts - allowed) / demands, 0).sum())
        trial = (missed, last.gains[-1] - float(prices @ shorts), last.table)
        nearest[:] = [min([*nearest, trial], key=lambda entry: entry[:2])]
        history.append(last.least_gain - float(prices @ allowed) + problem.purchases)
        return np.array(history[-1:]), sparse.csr_array([(shorts - allowed)[targeted]])

    shared = shared_bound(problem)
    if budget:
        box, _ = first_guess(problem.with_prices(shared.prices).stocks, problem.major_cost)
        budget.require(_SWEEPS_PER_TARGET * len(targeted) * sweep_work(stocks, box), "the bound")
    start = shared.prices[targeted]
    holding = np.array([stock.item.holding_cost / stock.steps.rate for stock in stocks])
    reach = (start + holding[targeted]) / 4
    point, cost, converged = maximise(tangents_at, start, reach, _TOLERANCE, _MOST_STEPS)
    return PricedBound(cost, for_all_items(point), converged, nearest[0][2], history)


def rates_of(
    problem: Problem, optimum: Optimum, budget: Budget | None, tolerance: float = LAW_TOLERANCE
) -> tuple[float, Floats]:
    """The policy's orders, and each item's units short: the slopes of the gain in their prices."""
    if optimum.idle_gain < optimum.bounds[0]:
        return 0.0, np.array([stock.demand_rate for stock in problem.stocks])
    lattice = lattice_of(problem.stocks, optimum.table, budget)
    lattice.run_stationary_cycle(tolerance)
    by_item = zip(problem.stocks, optimum.box.axes, lattice.marginals(), strict=True)
    shorts = [stock.rates(np.array(axis)).short @ shares for stock, axis, shares in by_item]
    return 1 / (float(lattice.work.sum()) * lattice.step_time), np.array(shorts)
