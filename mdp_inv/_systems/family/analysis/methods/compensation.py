"""Federgruen's decomposition with compensation, after an idea of Melchiors.

An order that item i triggers is worth δⱼ to each other item j, so item i chooses its levels at
the net major cost max(A − Σⱼ≠ᵢ δⱼ, 0). The predicted cost uses the real A.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdp_inv._model.results import Evaluation, Optimization, details_of, figures_of
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.family.analysis.decomposition import Opportunities, others
from mdp_inv._systems.family.analysis.placement import MinS
from mdp_inv._systems.family.analysis.turns import turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.stock import Stock

from .federgruen import take_turns

_MOST_PASSES = 10_000


def optimize_compensation(
    family: Family, *, min_s: MinS = None, max_iterations: int = 200, strict: bool = True
) -> Optimization:
    return take_turns(family, "compensation", min_s, max_iterations, strict, _compensated)


def _compensated(family: Family, stocks: Sequence[Stock], result: Evaluation) -> Evaluation:
    """Add the δ and the net major costs that agree with each other. δ is linear in its own."""
    rates = figures_of(result, Opportunities).opportunity_rate
    free, at_one = (
        np.array(
            [
                Cycle(Setting(stock, major, rate), levels).opportunity_value()
                for stock, rate, levels in zip(stocks, rates.tolist(), result.policy, strict=True)
            ]
        )
        for major in (0.0, family.major_cost or 1.0)
    )
    worth = _settled(family, free, (at_one - free) / (family.major_cost or 1.0))
    net = np.maximum(family.major_cost - others(worth), 0)
    return replace(result, details=details_of(Opportunities(rates, None, worth, net)))


def _settled(family: Family, free: Floats, slopes: Floats) -> Floats:
    worth, major_cost, order = free.copy(), family.major_cost, turn_order(family.items)
    for _ in range(_MOST_PASSES):
        before, total = worth.copy(), float(worth.sum())
        for index in order:
            total -= worth[index]
            worth[index] = free[index] + slopes[index] * max(major_cost - total, 0)
            total += worth[index]
        if np.abs(worth - before).max() <= 1e-13 * (major_cost + np.abs(worth).sum()):
            return worth
    raise ConvergenceError("the items' values of an opportunity did not settle")
