"""How large an order can be, where a base stock's search begins, and how many states it has."""

import math
from functools import reduce
from typing import Any

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.analysis.demand_laws import require_law_memory, sums_from
from mdp_inv._systems.item.policies import BaseStock

from .quick_events import chances_of, of_sum

_NEVER = 1e-14  # the chance of a sale that is lost in the rounding of a cost


def first_orders(product: Any) -> range:
    proven = proven_orders(product, 1)
    if product.order_cost:  # orders that are too small to pay would hide larger ones that do
        return proven
    # Erratic fresh demand is best met by large orders now and then. The factors are tuned.
    fresh, more = product.fresh_demand, 0
    if fresh and fresh.variance > fresh.mean:
        more = (
            3 * (fresh.mean / product._mean_demand) ** 2 * (fresh.variance**0.5 - fresh.mean**0.5)
        )
    return proven[: _guess(product, 1) + round(more) + 2]


def proven_orders(product: Any, discount: float) -> range:
    """Leave out an order's last unit, and order as before ever after.

    If the demand in its life is below the order, that saves the unit's holding and waste.
    Otherwise it loses at most one sale. Either way it saves the price.
    """
    sold = _above(product, product.life)
    kept = product.holding_cost * sum(discount**age for age in range(product.life - 1))
    wasted = kept + product.waste_cost * discount ** (product.life - 1)
    pays = product.shortage_cost * sold > product.unit_cost + wasted * (1 - sold)
    return range(np.count_nonzero(pays & (sold > _NEVER)) + 1)


def first_levels(product: Any) -> list[list[int]]:
    free = not (
        product.waste_cost or product.unit_cost or (product.holding_cost and product.life > 1)
    )
    if free and product.shortage_cost and product.lead_time:
        raise InputError("stock is free, so ever higher levels may be better; give a waste_cost")
    return [[_guess(product, product.lead_time + 1)], *[[0]] * bool(product.order_cost)]


def _guess(product: Any, periods: int) -> int:
    """The stock whose last unit is as likely to pay in so many periods as to be wasted."""
    sold, lasting = _above(product, periods), _above(product, product.life + periods - 1)
    gain = (product.shortage_cost - product.unit_cost) * sold - product.holding_cost * (1 - sold)
    loss = (product.waste_cost + product.unit_cost) * (1 - lasting[: len(sold)])
    return int(np.count_nonzero((gain > loss) & (sold > _NEVER)))


def fewest_states(product: Any, policy: BaseStock) -> float:
    """About as many as the ways in which the recent demands can stay within a base stock."""
    level = int(policy.S)
    count, possible = product.life + product.lead_time - 1, _period_law(product) > _NEVER
    evenly = min(level // max(count, 1) + 1, int(possible.sum())) ** count
    from_zero = max(int(np.append(possible, False).argmin()) - 1, 0)
    return float(min(max(evenly, math.comb(min(level, from_zero) + count, count)), 10**100))


def _period_law(product: Any) -> Floats:
    law = of_sum(chances_of(product.demand), chances_of(product.fresh_demand))
    require_law_memory(len(law) * (product.life + product.lead_time))
    return law


def _above(product: Any, periods: int) -> Floats:
    """The chance that the demand in so many periods is above 0, 1, 2, ..."""
    return sums_from(reduce(of_sum, [_period_law(product)] * periods))[1:]
