"""The rival policies written out state by state."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from .chains import Event, Solved, State, solve_chain
from .single import periodic_rates_at
from .stock import demand_law, rates_at, size_law


def total_demand_chain(family: Any, policy: Any) -> Solved:
    """`QS`. An order's kind is the number of the item whose demand sets it off."""
    depths = [d for d in product(range(policy.Q), repeat=len(policy.S)) if sum(d) < policy.Q]
    states = [tuple(S - d for S, d in zip(policy.S, own, strict=True)) for own in depths]
    rates = [
        rates_at(item, range(S, S - policy.Q, -1))[0]
        for item, S in zip(family.items, policy.S, strict=True)
    ]

    def events(state: State) -> Iterator[Event]:
        for i, item in enumerate(family.items):
            for size, chance in size_law(item).items():
                after = tuple(x - size * (j == i) for j, x in enumerate(state))
                if sum(policy.S) - sum(after) < policy.Q:
                    yield item.demand.rate * chance, after, 0.0, "demand"
                    continue
                lump = family.major_cost + sum(
                    other.order_cost * (x < S) + other.unit_cost * (S - x)
                    for other, x, S in zip(family.items, after, policy.S, strict=True)
                )
                yield item.demand.rate * chance, policy.S, lump, str(i)

    def cost_rate(state: State) -> float:
        return sum(rate[S - x] for rate, S, x in zip(rates, policy.S, state, strict=True))

    return solve_chain(states, events, cost_rate, policy.S)


def periodic_chain(family: Any, policy: Any, above: int = 0) -> Solved:
    """`RS` or `PsS`. A state is the place in the round of reviews, then each item's position
    after its last review; an item's demand is drawn when its next review comes."""
    period, beat = policy.review_period, math.lcm(*policy.multiples)
    members = list(zip(family.items, policy.s, policy.S, policy.multiples, strict=True))
    axes = [range(s + 1, S + above + 1) for _, s, S, _ in members]
    rates = [
        dict(zip(axis, periodic_rates_at(item, k * period, axis)[0], strict=True))
        for (item, _, _, k), axis in zip(members, axes, strict=True)
    ]
    laws = [demand_law(item, k * period) for item, _, _, k in members]

    def outcomes(index: int, x: int, tick: int) -> list[tuple[float, int, float, bool]]:
        """Chance, next position, mean cost, and whether it orders."""
        (item, s, S, k), law = members[index], laws[index]
        if tick % k:
            return [(1.0, x, 0.0, False)]
        chance = law[x - s :].sum()
        units = sum(p * (S - x + d) for d, p in enumerate(law) if d >= x - s) / chance
        waits = [(law[d], x - d, 0.0, False) for d in range(x - s)]
        return [*waits, (chance, S, item.order_cost + item.unit_cost * units, True)]

    def events(state: State) -> Iterator[Event]:
        tick = (state[0] + 1) % beat
        for joint in product(*(outcomes(i, x, tick) for i, x in enumerate(state[1:]))):
            chances, after, costs, orders = zip(*joint, strict=True)
            lump = sum(costs) + family.major_cost * any(orders)
            yield math.prod(chances) / period, (tick, *after), lump, "order" if any(orders) else ""

    def cost_rate(state: State) -> float:
        return sum(rate[x] for rate, x in zip(rates, state[1:], strict=True))

    return solve_chain(list(product(range(beat), *axes)), events, cost_rate, (0, *policy.S))
