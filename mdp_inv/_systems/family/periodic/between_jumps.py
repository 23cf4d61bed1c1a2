"""The best of the periods near a given one, from tables that are interpolated in the period.

Under a target the cost falls as the period grows, until some S must rise by a unit. The best period
comes just before several such jumps, and finding it by trials would take hundreds.
"""

import numpy as np

from mdp_inv._systems.family.common.placement import Floors, best_tops
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.best_levels import allowed_short
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.policies import CanOrder

from .exact import chance_of_an_order
from .policies import RS, PsS

_NODES = 0.08 * np.cos(np.pi * np.arange(5) / 4)  # Chebyshev's, as relative changes of the period
_CLEARANCE = 1e-6  # of the shortages allowed, so that interpolation does not cost a whole unit
_MOST_PERIODS, _MOST_ENTRIES = 8000, 2 * 10**6  # more entries mean smaller jumps, which matter less


def period_between_jumps(family: Family, policy: RS | PsS, floors: Floors | None) -> float:
    """Each item keeps its span S − s."""
    periods = policy.review_period * (1 + _NODES)
    by_item = zip(*(stocks_of(family, period) for period in periods), strict=True)
    order_rates, tables = [], []
    for index, stocks in enumerate(by_item):
        s, S = policy.s[index], policy.S[index]
        cycles = [Cycle(Setting(stock), CanOrder(s, s, S)) for stock in stocks]
        order_rates.append([cycle.marginal.order_rate for cycle in cycles])
        laws = [(x, cycle.stationary()[::-1]) for x, cycle in zip(stocks, cycles, strict=True)]
        tops = [best_tops(x, law[None], floors[index] if floors else None)[0][0] for x, law in laws]
        positions = np.arange(min(tops) - (S - s) + 1, max(tops) + 1)
        rates = [np.convolve(x.cost_rates(positions), law, "valid") for x, law in laws]
        shorts = [np.convolve(x.rates(positions).short, law, "valid") for x, law in laws]
        tables.append((rates, shorts, allowed_short(stocks[0].item, stocks[0].demand_rate)))

    chances = np.transpose(order_rates) * periods[:, None]
    orders = np.array([chance_of_an_order(row, policy.multiples) for row in chances])
    ordering = family.major_cost * orders + chances @ [item.order_cost for item in family.items]
    count = np.clip(_MOST_ENTRIES // sum(len(rates[0]) for rates, _, _ in tables), 9, _MOST_PERIODS)
    changes = np.linspace(_NODES[-1], _NODES[0], count)
    weights = np.vander(changes, len(_NODES)) @ np.linalg.inv(np.vander(_NODES))
    costs = weights @ (ordering / periods)
    for rates, shorts, allowed in tables:
        meets = weights @ shorts <= allowed * (1 - _CLEARANCE)
        costs += (weights @ rates).min(axis=1, where=meets, initial=np.inf)
    return policy.review_period * (1 + float(changes[costs.argmin()]))
