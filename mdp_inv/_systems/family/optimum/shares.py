"""A lower bound for a family of any size: share out the major cost, and solve each item alone.

An order costs A, which is at least the shares of the items in it. So the items' separate optima
sum to no more than the family's. A price on each unit short brings the fill-rate targets in.
Any shares and prices give a valid bound; they are chosen to make it as high as possible.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._systems.item.analysis.best_levels import allowed_short
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.stock import Stock

from .box import alone
from .cutting_planes import Tangents, maximise
from .iteration import Problem, solve

_TOLERANCE = 1e-5  # of the bound, which is far below its gap to the optimum
_MOST_STEPS = 60  # each solves every item; the bound holds wherever the search stops


class SharedBound(NamedTuple):
    cost: float
    shares: Floats
    prices: Floats


def allowances(stocks: Sequence[Stock]) -> Floats:
    """The units short that each item is allowed. With no target that is all of them."""
    return np.array([min(allowed_short(s.item, s.demand_rate), s.demand_rate) for s in stocks])


def shared_bound(problem: Problem) -> SharedBound:
    """Of the long-run cost, whatever the problem's discount."""
    stocks, major, count = problem.stocks, problem.major_cost, len(problem.stocks)
    allowed = allowances(stocks)

    def tangents_at(point: Floats) -> Tangents:
        progress.report("sharing out the major cost")
        shares, prices = point.reshape(2, count)
        costs, orders, shorts = np.transpose(list(map(_priced, stocks, major * shares, prices)))
        slopes = sparse.hstack([sparse.diags_array(x) for x in (major * orders, shorts - allowed)])
        return costs - prices * allowed, sparse.csr_array(slopes)

    holding = np.array([stock.item.holding_cost * stock.demand_rate for stock in stocks])
    shares = holding / holding.sum()
    usual = np.array(list(map(_usual_price, stocks, major * shares)))
    targeted = np.array([bool(stock.item.fill_rate) for stock in stocks])
    start, reach = np.concatenate([shares, usual * targeted]), np.concatenate([shares, usual]) / 2
    best, _, _ = maximise(tangents_at, start, reach, _TOLERANCE, _MOST_STEPS, shares=count)
    shares, prices = best.reshape(2, count)
    prices = prices * targeted
    priced = problem.with_prices(prices).stocks
    costs = np.array(list(map(_optimum_alone, priced, major * shares, [problem.period] * count)))
    costs += [stock.item.unit_cost * stock.demand_rate for stock in stocks]
    idle = [stock.item.shortage_cost * stock.demand_rate for stock in stocks]
    costs = np.where(may_go_unstocked(problem), np.minimum(costs, idle), costs)
    return SharedBound(float(costs.sum() - prices @ allowed), shares, prices)


def may_go_unstocked(problem: Problem) -> list[bool]:
    """Whether never ordering may be best for each item, which then buys nothing.

    It is not if the item would be stocked even when it paid the whole major cost alone.
    """
    return [
        not (stock.item.backorder_cost or stock.item.fill_rate)
        and alone(stock, problem.major_cost)[1] is None
        for stock in problem.stocks
    ]


def doubtful_purchases(problem: Problem) -> float:
    """What a bound must leave out, for the items that may never be ordered."""
    by_item = zip(problem.stocks, may_go_unstocked(problem), strict=True)
    return sum(stock.item.unit_cost * stock.demand_rate for stock, idle in by_item if idle)


def _usual_price(stock: Stock, major_cost: float) -> float:
    """About the price at which an item meets its target: twice what a unit costs to stock."""
    item = stock.item
    quantity = np.sqrt(2 * (major_cost + item.order_cost) * stock.demand_rate / item.holding_cost)
    spread = np.sqrt(stock.charged_demand.variance) + stock.steps.law.mean
    return float(2 * item.holding_cost * (quantity + 3 * spread) / stock.demand_rate)


def _priced(stock: Stock, major_cost: float, price: float) -> tuple[float, float, float]:
    """The cost, order rate and units short of the item's best (s, S) at this price."""
    cost, levels = alone(stock.with_price(price), major_cost)
    if levels is None:
        return cost, 0.0, stock.demand_rate
    marginal = Cycle(Setting(stock), levels).marginal
    short = stock.rates(marginal.position.values).short @ marginal.position.probabilities
    return cost, marginal.order_rate, float(short)


def _optimum_alone(stock: Stock, major_cost: float, period: float | None) -> float:
    """(s, S) is best of all policies if G falls and then rises, and otherwise may not be."""
    if stock.falls_then_rises:
        return alone(stock, major_cost)[0]
    return solve(Problem([stock], major_cost, period)).least_gain
