"""What the decompositions exchange: the rates at which items offer each other orders."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.family.common.shapes import shapes_of
from mdp_inv._systems.family.common.stocks import others
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

_MOST_NEWTON_STEPS = 200  # only to end an iteration that does not settle


class Opportunities(NamedTuple):
    """What each item of a decomposition is offered."""

    opportunity_rate: Floats
    phases: Ints | None = None
    opportunity_value: Floats | None = None
    net_major_cost: Floats | None = None


def consistent_triggers(
    stocks: Sequence[Stock], levels: FamilyLevels, start: Floats | None = None
) -> Floats:
    """Trigger rates ξ such that item i, offered Poisson opportunities at Σⱼ≠ᵢ ξⱼ, triggers at ξᵢ.

    Newton's method; the Jacobian is a diagonal plus a matrix of rank one.
    """
    steps = [stock.steps for stock in stocks]
    spans, join_depths, _ = shapes_of(levels).T.tolist()
    require_levels(max(spans), 1)

    def triggers_at(rates: Floats) -> Floats:
        return np.array(list(map(cycle.trigger_rate, steps, rates.tolist(), join_depths, spans)))

    triggers = triggers_at(np.zeros(len(stocks))) / len(stocks) if start is None else start
    last, least = triggers, math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        rates = others(triggers)
        response = triggers_at(rates)
        residual = response - triggers
        if np.abs(residual).sum() <= 1e-13 * response.sum():
            return response
        if np.abs(residual).sum() > least and np.abs(triggers - last).sum() > 1e-6 * last.sum():
            triggers = (triggers + last) / 2  # with many items a whole step can overshoot
            continue
        last, least = triggers, float(np.abs(residual).sum())
        nudge = 1e-7 * (rates + response)
        slopes = np.clip((response - triggers_at(rates + nudge)) / nudge, 0, 0.99)
        change_in_total = np.sum(residual / (1 - slopes)) / (1 + np.sum(slopes / (1 - slopes)))
        triggers = np.maximum(triggers + (residual - slopes * change_in_total) / (1 - slopes), 0)
    raise ConvergenceError("the items' trigger rates did not settle")
