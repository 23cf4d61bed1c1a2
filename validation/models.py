"""Lost sales, written as events through the public `Model`."""

from typing import Any

import numpy as np

import mdp_inv as mi


def lost_sales(law: Any, penalty: float, lead_time: int, largest: int, top: int) -> mi.Model:
    """Zipkin (2008). A state is the stock on hand, and then the orders under way."""

    def sell(state: Any, demand: Any) -> Any:
        stock, due, *later = state
        left, lost = np.maximum(stock - demand, 0), np.maximum(demand - stock, 0)
        return (left + due, *later), {"holding": left, "shortage": penalty * lost}

    order = mi.Choose(range(largest + 1), lambda state, q: ((*state, q), {"purchase": 0 * q}))
    box = [range(top + 1), *[range(largest + 1)] * (lead_time - 1)]
    return mi.Model(box, [order, mi.Draw(law, sell)])
