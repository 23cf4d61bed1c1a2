"""The same period, in a form that the optimum sweeps many times faster.

A period's mean amounts depend on just the oldest class x and the sum y of the others, so they are
charged from tables before any demand. No draw then has to carry the oldest class along.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.item.analysis.demand_laws import period_demand, require_law_memory, sums_from
from mdp_inv._systems.model.events import Draw, Event, Move


def sold_from(shelf: Sequence[Ints], demand: Ints) -> tuple[list[Ints], Ints]:
    """What is left of each class, which demand takes in this order, and the demand unmet."""
    left = []
    for stock in shelf:
        left.append(np.maximum(stock - demand, 0))
        demand = demand - stock + left[-1]
    return left, demand


def chances_of(demand: Any) -> Floats:
    """Of 0, 1, 2, ... units in a period."""
    if demand is None:
        return np.ones(1)
    law = period_demand(demand, 1)
    require_law_memory(law.last)
    return np.append(np.zeros(law.first), law.probabilities)


def of_sum(one: Floats, other: Floats) -> Floats:
    if min(len(one), len(other)) < 1000:  # a direct sum keeps the digits of the tails
        return np.convolve(one, other)
    return np.maximum(convolved(one, other, len(one) + len(other) - 1), 0)


def quick_events(product: Any, order: Event) -> list[Event]:
    life, top = product.life, int(order.values[-1])
    tables, kept = _tables(product, top)

    def charge(state: Any) -> Any:
        x, y = state[0], sum(state[1:life])
        amounts = {name: table[x + y] for name, table in tables.items()}
        amounts |= {"holding": kept[x, y], "waste": np.maximum(amounts["waste"] - kept[x, y], 0)}
        return state if product.demand else state[1:] or (0,), amounts

    def sell_oldest(state: Any, demand: Ints) -> Any:
        return (*sold_from(state[:life], demand)[0][1:], *state[life:]) or (0,), {}

    def sell_newest(state: Any, demand: Ints) -> Any:
        return (*sold_from(state[: life - 1][::-1], demand)[0][::-1], *state[life - 1 :]), {}

    draws = [(product.demand, sell_oldest), (product.fresh_demand, sell_newest)]
    # With a lead time the shelf is known before the order. One field alone must stay until then.
    early = product.lead_time and life + product.lead_time > 2
    first = [Move(charge), order] if early else [order, Move(charge)]
    return [*first, *(Draw(law, function) for law, function in draws if law)]


def _tables(product: Any, top: int) -> tuple[dict[str, Floats], Floats]:
    """Amounts by x + y, of which "waste" is all that is left; and the units kept, by x and y."""
    most, others = product.life * top, np.arange((product.life - 1) * top + 1)
    require_memory(32 * len(others) * (len(others) + top), f"an order of up to {top:,} units")
    oldest, newest = (
        np.pad(chances_of(x), (0, most + 1)) for x in (product.demand, product.fresh_demand)
    )
    both = of_sum(oldest, newest)
    above, below = sums_from(both)[1:], np.append(0, both.cumsum())
    tables = {"shortage": sums_from(above), "waste": below.cumsum()}
    past_oldest = oldest[np.add.outer(np.arange(top + 1), others)]  # by x, and the demand beyond it
    past_oldest[:, 0] = oldest.cumsum()[: top + 1]
    after_newest = np.append(0, newest.cumsum()).cumsum()
    kept = past_oldest @ after_newest[np.maximum(others - others[:, None], 0)]
    return tables | {"stockouts": above, "ready_rate": below}, kept
