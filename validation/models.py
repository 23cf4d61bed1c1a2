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


def hendrix(life: int, means: tuple[int, int]) -> mi.Model:
    """Hendrix et al. (2019). A state is the stock of A by age, and then that of B.

    Each customer that B turns away tries A with the chance one half.
    """
    of_b = mi.Draw(stats.poisson(means[1]), lambda state, demand: (state, 0)).values
    units = np.arange(len(of_b) + 6 * means[0] + 10)
    own = stats.poisson.pmf(units, means[0])
    asked = np.array([np.convolve(stats.binom.pmf(of_b, x, 0.5), own)[: len(own)] for x in of_b])

    def sell_b(state: Any, demand: Any) -> Any:
        left, unmet = _issued(state[life : 2 * life], demand)
        return (*state[:life], *left[1:], unmet, *state[2 * life :]), {"sales": unmet - demand}

    def sell_a(state: Any, demand: Any) -> Any:
        left, unmet = _issued(state[:life], demand)
        fresh_a, fresh_b = state[-2:]
        return (*left[1:], fresh_a, *state[life : 2 * life - 1], fresh_b), {"sales": unmet - demand}

    events = [
        *(_order(life * mean, 0.5) for mean in means),
        mi.Draw(stats.poisson(means[1]), sell_b),
        mi.Draw(units, sell_a, chances=lambda state, demand: asked[state[2 * life - 1], demand]),
    ]
    return mi.Model([range(life * mean + 1) for mean in means for _ in range(life)], events)


def trucks(minor_costs: tuple[float, float]) -> mi.Model:
    """Vanvuchelen et al. (2020), with demands on 0..5 and 0..3. A state is the two net stocks.

    An order fills whole trucks of 6. The choices are their number and the first item's part.
    """

    def load(state: Any, first: Any) -> Any:
        *stock, count = state
        second = 6 * count - first
        minor = minor_costs[0] * (first > 0) + minor_costs[1] * (second > 0)
        return (stock[0] + first, stock[1] + second), np.where(second < 0, np.inf, minor)

    def sell(item: int, largest: int) -> mi.Draw:
        def function(state: Any, demand: Any) -> Any:
            net = state[item] - demand
            return (*state[:item], net, *state[item + 1 :]), np.maximum(net, -19 * net)

        return mi.Draw([1 / (largest + 1)] * (largest + 1), function)

    hire = mi.Choose(range(6), lambda state, count: ((*state, count), 75 * count))
    return mi.Model(
        [range(-10, 31)] * 2, [hire, mi.Choose(range(31), load), sell(0, 5), sell(1, 3)]
    )
