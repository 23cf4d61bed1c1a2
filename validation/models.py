"""Published beds, written as events through the public `Model`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

import mdp_inv as mi


def _issued(shelf: Sequence[Any], demand: Any) -> tuple[list[Any], Any]:
    """What is left of each class, which demand takes in this order, and the demand unmet."""
    left = []
    for stock in shelf:
        left.append(np.maximum(stock - demand, 0))
        demand = demand - stock + left[-1]
    return left, demand


def _order(largest: int, price: float = 0) -> mi.Choose:
    return mi.Choose(range(largest + 1), lambda state, q: ((*state, q), {"purchase": price * q}))


def lost_sales(law: Any, penalty: float, lead_time: int, largest: int, top: int) -> mi.Model:
    """Zipkin (2008). A state is the stock on hand, and then the orders under way."""

    def sell(state: Any, demand: Any) -> Any:
        stock, due, *later = state
        (left,), lost = _issued([stock], demand)
        return (left + due, *later), {"holding": left, "shortage": penalty * lost}

    box = [range(top + 1), *[range(largest + 1)] * (lead_time - 1)]
    return mi.Model(box, [_order(largest), mi.Draw(law, sell)])


def de_moor(life: int, lead_time: int, waste_cost: float, oldest_first: bool = True) -> mi.Model:
    """De Moor et al. (2022). A state is the stock by age, the oldest first, and then the orders."""
    way = 1 if oldest_first else -1

    def sell(state: Any, demand: Any) -> Any:
        left, lost = _issued(state[:life][::way], demand)
        wasted, *kept = left[::way]
        costs = {"holding": sum(kept), "shortage": 5 * lost, "waste": waste_cost * wasted}
        return (*kept, *state[life:]), costs

    chances = np.diff(stats.gamma(4).cdf(np.r_[0, np.arange(100) + 0.5, np.inf]))
    return mi.Model([range(11)] * (life + lead_time - 1), [_order(10, 3), mi.Draw(chances, sell)])
