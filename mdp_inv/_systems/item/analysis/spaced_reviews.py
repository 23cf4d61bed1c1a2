"""An item that is looked at only every so many periods, while its costs fall in each."""

import numpy as np

from mdp_inv._model.distribution import Distribution

from .demand_laws import NO_DEMAND, mixture, period_demand, require_law_memory, total, trimmed
from .stock import Stock, steps_of


def spaced(stock: Stock, periods: int) -> Stock:
    """Any discount in the stock's steps weighs the periods between two reviews too."""
    if periods == 1:
        return stock
    demand, period, kept = stock.item.demand, stock.period or 0, stock.steps.kept
    whole, one = period_demand(demand, period, periods), period_demand(demand, period)
    require_law_memory(periods * whole.last // 16)
    parts: list[Distribution] = [NO_DEMAND]
    for _ in range(periods - 1):
        more = total(parts[-1], one)
        parts.append(trimmed(more.first, more.probabilities, more.tail_mass))
    weights = kept ** np.arange(periods)
    since = mixture(parts, (weights / weights.sum()).tolist())
    own = stock.seen_at(steps_of(whole, periods * period, kept**periods), since)
    own.charged_time = period * float(weights.sum())
    return own
