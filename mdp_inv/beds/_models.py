"""The beds that are written as a `Model`. Their functions are partials, which can be pickled."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from mdp_inv._model.demand import Poisson
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._systems.model.events import Choose, Draw
from mdp_inv._systems.model.system import Model

_Fields = Sequence[Ints]
_Step = tuple[_Fields, Any]  # the next state, and the cost

_TRUCK = 6
# No optimum leaves these, and none changes with wider ones: `validation` checks all 16.
_NET_STOCKS, _QUANTITIES = range(-10, 31), range(25)


def hendrix() -> Iterator[tuple[str, Model]]:
    for life, (a, b) in product((2, 3), [(5, 5), (7, 3)]):
        yield f"life={life},A={a},B={b}", _two_perishables(life, (a, b))


def _two_perishables(life: int, means: tuple[int, int]) -> Model:
    """A state is the stock of A by age, the oldest first, and then that of B.

    Each customer that B turns away tries A with the chance one half.
    """
    from scipy import stats

    of_b = Draw(Poisson(means[1]), partial(_sell_b, life))
    turned_away = np.arange(max(of_b.values) + 1)
    units = np.arange(len(turned_away) + 6 * means[0] + 10)  # far into the tail of A's own demand
    switching = stats.binom.pmf(turned_away, turned_away[:, None], 0.5)
    asked = switching @ stats.poisson.pmf(units - turned_away[:, None], means[0])
    return Model(
        [range(life * mean + 1) for mean in means for _ in range(life)],
        [
            *(Choose(range(life * mean + 1), partial(_order, 0.5)) for mean in means),
            of_b,
            Draw(units, partial(_sell_a, life), chances=partial(_asked_of_a, life, asked)),
        ],
    )


def _order(price: float, state: _Fields, quantity: Ints) -> _Step:
    return (*state, quantity), {"purchase": price * quantity}


def _issued(shelf: _Fields, demand: Ints) -> tuple[list[Ints], Ints]:
    """What is left of each age, and the demand unmet."""
    left = []
    for stock in shelf:
        left.append(np.maximum(stock - demand, 0))
        demand = demand - stock + left[-1]
    return left, demand


def _sell_b(life: int, state: _Fields, demand: Ints) -> _Step:
    left, unmet = _issued(state[life : 2 * life], demand)
    return (*state[:life], *left[1:], unmet, *state[2 * life :]), {"sales": unmet - demand}


def _asked_of_a(life: int, by_turned_away: Floats, state: _Fields, demand: Ints) -> Floats:
    return by_turned_away[state[2 * life - 1], demand]


def _sell_a(life: int, state: _Fields, demand: Ints) -> _Step:
    left, unmet = _issued(state[:life], demand)
    fresh_a, fresh_b = state[-2:]
    return (*left[1:], fresh_a, *state[life : 2 * life - 1], fresh_b), {"sales": unmet - demand}


def vanvuchelen() -> Iterator[tuple[str, Model]]:
    """A state is the two net stocks, and an order the two quantities, which fill whole trucks."""
    for (d1, d2), k1, h1, h2 in product([(5, 3), (6, 2)], (10, 40), (1, 5), (1, 5)):
        events = [
            Choose(_QUANTITIES, partial(_load_first, k1)),
            Choose(_QUANTITIES, _load_second),
            Draw([1 / (d1 + 1)] * (d1 + 1), partial(_sell, 0, h1)),
            Draw([1 / (d2 + 1)] * (d2 + 1), partial(_sell, 1, h2)),
        ]
        yield f"d1={d1},d2={d2},k1={k1},h1={h1},h2={h2}", Model([_NET_STOCKS] * 2, events)


def _load_first(minor_cost: float, state: _Fields, quantity: Ints) -> _Step:
    return (state[0] + quantity, state[1], quantity), {"ordering": minor_cost * (quantity > 0)}


def _load_second(state: _Fields, quantity: Ints) -> _Step:
    first, second, loaded = state
    trucks, over = np.divmod(loaded + quantity, _TRUCK)
    cost = np.where(over > 0, np.inf, 75 * trucks + 10 * (quantity > 0))
    return (first, second + quantity), {"ordering": cost}


def _sell(item: int, holding_cost: float, state: _Fields, demand: Ints) -> _Step:
    net = state[item] - demand
    held, short = holding_cost * np.maximum(net, 0), 19 * holding_cost * np.maximum(-net, 0)
    return (*state[:item], net, *state[item + 1 :]), {"holding": held, "backorder": short}
