"""Can-order chains written out state by state."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import mdp_inv as mi

from .stock import Floats, rates_at, size_law

State = tuple[int, ...]
Event = tuple[float, State, float, str]  # rate, next state, lump cost, kind


class Solved(NamedTuple):
    cost: float
    stationary: dict[State, float]
    values: dict[State, float]
    event_rates: dict[str, float]

    def mean(self, function: Callable[[State], float]) -> float:
        return sum(chance * function(state) for state, chance in self.stationary.items())


def solve_chain(
    states: Sequence[State],
    events: Callable[[State], Iterator[Event]],
    cost_rate: Callable[[State], float],
    zero_at: State,
) -> Solved:
    """A chain in continuous time with one recurrent class."""
    index = {state: number for number, state in enumerate(states)}
    generator, costs = (
        np.zeros((len(states), len(states))),
        np.array([cost_rate(x) for x in states]),
    )
    by_kind: dict[str, Floats] = {}
    for state, number in index.items():
        for rate, target, lump, kind in events(state):
            generator[number, index[target]] += rate
            generator[number, number] -= rate
            costs[number] += rate * lump
            by_kind.setdefault(kind, np.zeros(len(states)))[number] += rate
    system = -generator
    system[:, index[zero_at]] = 1  # this column's unknown is the gain
    values = np.linalg.solve(system, costs)
    law = np.linalg.solve(system.T, np.eye(1, len(states), index[zero_at])[0])
    gain, values[index[zero_at]] = values[index[zero_at]], 0
    return Solved(
        float(gain),
        dict(zip(states, law, strict=True)),
        dict(zip(states, values, strict=True)),
        {kind: float(rates @ law) for kind, rates in by_kind.items()},
    )


def family_chain(family: Any, policy: Sequence[Sequence[int]], above: int = 0) -> Solved:
    """The joint chain, on positions up to `above` over S. Item i's orders are of kind "i"."""
    ranges = [range(s + 1, S + above + 1) for s, _, S in policy]
    rates = [
        dict(zip(axis, rates_at(item, axis)[0], strict=True))
        for item, axis in zip(family.items, ranges, strict=True)
    ]

    def events(state: State) -> Iterator[Event]:
        for i, item in enumerate(family.items):
            for size, chance in size_law(item).items():
                after, lump, kind = list(state), 0.0, "demand"
                after[i] -= size
                if after[i] <= policy[i][0]:
                    lump, kind = family.major_cost, str(i)
                    for j, (other, (_, c, S)) in enumerate(zip(family.items, policy, strict=True)):
                        if after[j] <= c:
                            lump += other.order_cost + other.unit_cost * (S - after[j])
                            after[j] = S
                yield item.demand.rate * chance, tuple(after), lump, kind

    return solve_chain(
        list(product(*ranges)),
        events,
        lambda state: sum(rate[x] for rate, x in zip(rates, state, strict=True)),
        tuple(S for _, _, S in policy),
    )


def opportunity_chain(model: Any, levels: Sequence[int], above: int = 0) -> Solved:
    """States are (position, phase). Orders are of kind "trigger" or "join"."""
    (s, c, S), item, phases = levels, model.item, model.phases
    positions = range(s + 1, S + above + 1)
    rates = dict(zip(positions, rates_at(item, positions)[0], strict=True))

    def events(state: State) -> Iterator[Event]:
        x, phase = state
        for size, chance in size_law(item).items():
            if x - size > s:
                yield item.demand.rate * chance, (x - size, phase), 0.0, "demand"
            else:
                lump = model.major_cost + item.order_cost + item.unit_cost * (S - x + size)
                yield item.demand.rate * chance, (S, 0), lump, "trigger"
        if phase == phases - 1 and x <= c:
            yield model.rate * phases, (S, 0), item.order_cost + item.unit_cost * (S - x), "join"
        else:
            yield model.rate * phases, (x, (phase + 1) % phases), 0.0, "phase"

    states = list(product(positions, range(phases if model.rate else 1)))
    if not model.rate:
        phases = 1
    return solve_chain(states, events, lambda state: rates[state[0]], (S, 0))


def cheapest_levels(
    model: mi.OpportunityModel, lowest: int, highest: int
) -> tuple[float, tuple[int, int, int]]:
    """Exhaustive search over lowest ≤ s ≤ c < S ≤ highest, under the item's fill-rate target."""
    item = model.item
    costs, fills = rates_at(item, range(lowest + 1, highest + 1))
    best = (np.inf, (0, 0, 0))
    for span in range(1, highest - lowest + 1):
        for c in range(span if model.rate else 1):
            # Moving all three levels together moves the law with them.
            chain = opportunity_chain(model, (lowest, lowest + c, lowest + span))
            law = np.reshape(list(chain.stationary.values()), (span, -1)).sum(axis=1)
            totals = chain.cost + np.correlate(costs, law) - costs[:span] @ law
            totals[np.correlate(fills, law) < (item.fill_rate or 0) - 1e-12] = np.inf
            s = lowest + int(totals.argmin())
            best = min(best, (float(totals.min()), (s, s + c, s + span)))
    return best
