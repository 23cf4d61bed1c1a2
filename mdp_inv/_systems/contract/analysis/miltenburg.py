"""The Miltenburg system for Poisson demand, after van Eijs, section 5.3.

At a trigger it takes three decisions. The value to order minimises Brown's present value for one
aggregate item. That value is shared out so as to delay the next order. Then each reorder point
is set for its target, given the stock that will be left above it at the next trigger.

With V the value demanded per unit of time, r the holding cost per unit of value, and W the economic
order value, all later orders are worth N = (A + Σa + W) / (1 − exp(−rW / V)) when the stock runs
out. Ordering the value x on top of J costs x (1 − d) + N exp(−r (x + J) / V), if x earns d.
"""

import math
from types import SimpleNamespace

import numpy as np

from mdp_inv._kernels.miltenburg import Allocator
from mdp_inv._model.item import subject
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._systems.contract.system import Contract, Discount, tariff_of
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import ROUGH, counts, grid_for, require_tables
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels


def allocator(contract: Contract) -> tuple[Allocator, FamilyLevels]:
    """The rule, and typical levels for a simulation to start from."""
    terms, items = contract.terms, contract.family.items
    if not isinstance(terms, Discount) or terms.incremental or len(terms.thresholds) > 1:
        raise InputError("the Miltenburg system takes an all-units Discount with one threshold")
    stocks = stocks_of(contract.family)
    for index, (item, stock) in enumerate(zip(items, stocks, strict=True)):
        if stock.steps.law.last > 1 or not (
            item.fill_rate and item.unit_cost and item.holding_cost
        ):
            with checks.about(subject(item, index)):
                raise InputError(
                    "the Miltenburg system needs Poisson demand, and a fill_rate, unit_cost and "
                    "holding_cost above 0"
                )
    steps, tariff = [stock.steps for stock in stocks], tariff_of(contract)
    rates, threshold, share = (
        np.array([own.rate for own in steps]),
        tariff.lows[1],
        -tariff.slopes[1],
    )
    spending = float(rates @ tariff.weights)
    interest = float(rates @ [item.holding_cost for item in items]) / spending
    fixed = contract.family.major_cost + sum(item.order_cost for item in items)
    usual = max(math.sqrt(2 * fixed * spending / interest), float(tariff.weights.sum()))
    later = (fixed + usual) / -math.expm1(-interest * usual / spending)
    bargain = spending / interest * math.log(interest * later / (spending * (1 - share)))
    # A threshold far above the bargain is never worth reaching.
    most = max(bargain, min(threshold, 4 * bargain)) + usual
    demands = rates * most / spending
    rooms = np.ceil(demands + 6 * np.sqrt(demands) + 8).astype(int).tolist()
    grid = grid_for(steps, rooms, ROUGH._replace(most_items=2), spare_one=len(steps) > 1)
    require_tables(len(grid.times), len(items) * max(rooms))
    exactly = np.array([counts(own, grid.times, max(rooms)).T for own in steps], order="C")
    levels = np.arange(max(stock.last for stock in stocks) + 1)
    tables = SimpleNamespace(  # the fields of Group in ext/miltenburg.pyx
        rates=rates,
        prices=tariff.weights,
        allowed=np.array([1 - (item.fill_rate or 0) for item in items]),
        weights=grid.weights,
        exactly=exactly,
        at_most=exactly.cumsum(axis=1),
        loss=np.array([stock.rates(levels).backorders for stock in stocks]),
        spending=spending,
        interest=interest,
        threshold=threshold,
        share=share,
        usual=usual,
        bargain=bargain,
        later=later,
    )
    rule, nothing = Allocator(tables), np.zeros(len(items), np.int64)
    spans, points = rule.order(nothing, nothing.tolist())
    return rule, tuple(CanOrder(s, s, s + span) for s, span in zip(points, spans, strict=True))
