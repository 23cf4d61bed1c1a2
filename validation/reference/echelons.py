"""Two echelons from their definition: a dense chain, and a plain event list."""

import heapq
import random
from collections.abc import Iterator
from itertools import count, product
from typing import Any

import numpy as np

from .chains import Event, Solved, State, solve_chain
from .stock import rates_at, size_law


class _Rules:
    """Positions list the warehouse's stocks, and then the items."""

    def __init__(self, system: Any, policy: Any) -> None:
        self.system, self.items = system, system.retailers.items
        self.levels, self.stocks = [*policy.warehouse, *policy.retailers], len(policy.warehouse)
        by_retailer = policy.coordination == "each-retailer"
        self.source = range(len(self.items)) if by_retailer else system.products
        teams = {"joint": [0] * len(self.items), "each-product": system.products}
        self.team = system.sites if by_retailer else teams[policy.coordination]

    def of_stock(self, field: str, stock: int) -> float:
        given = getattr(self.system.warehouse, field)
        return (
            given
            if isinstance(given, float)
            else given[self.system.products[self.source.index(stock)]]
        )

    def order(self, positions: list[int], trigger: int) -> tuple[float, dict[int, int]]:
        """Moves the positions. Returns the fixed costs, and the units for each position."""
        team = [i for i, own in enumerate(self.team) if own == self.team[trigger]]
        visits = np.broadcast_to(self.system.visit_cost, max(self.system.sites) + 1)
        cost = (
            self.system.retailers.major_cost
            + visits[list({self.system.sites[i] for i in team})].sum()
        )
        units = {}
        for i in team:
            if positions[place := self.stocks + i] <= self.levels[place].c:
                units[place] = self.levels[place].S - positions[place]
                cost += self.items[i].order_cost + self.items[i].unit_cost * units[place]
                positions[self.source[i]] -= units[place]
        stocks = {self.source[i] for i in team}
        if any(positions[k] <= self.levels[k].s for k in stocks):
            cost += self.system.warehouse.major_cost
            for k in stocks:
                if positions[k] <= self.levels[k].c:
                    units[k] = self.levels[k].S - positions[k]
                    cost += self.of_stock("order_cost", k)
        for place in units:
            positions[place] = self.levels[place].S
        return cost, units


def echelon_chain(system: Any, policy: Any) -> Solved:
    """For a warehouse with no lead time, and no s below −1."""
    rules = _Rules(system, policy)
    ranges = [range(s + 1, S + 1) for s, _, S in rules.levels]
    rates = [
        {x: rules.of_stock("holding_cost", k) * x for x in ranges[k]} for k in range(rules.stocks)
    ]
    for item, axis in zip(rules.items, ranges[rules.stocks :], strict=True):
        rates.append(dict(zip(axis, rates_at(item, axis)[0], strict=True)))

    def events(state: State) -> Iterator[Event]:
        for i, item in enumerate(rules.items):
            for size, chance in size_law(item).items():
                after, place = list(state), rules.stocks + i
                after[place] -= size
                cost = rules.order(after, i)[0] if after[place] not in ranges[place] else 0.0
                yield item.demand.rate * chance, tuple(after), cost, "demand"

    return solve_chain(
        list(product(*ranges)),
        events,
        lambda state: sum(rate[x] for rate, x in zip(rates, state, strict=True)),
        tuple(axis[-1] for axis in ranges),
    )


def plain_simulation(system: Any, policy: Any, horizon: float, seed: int) -> list[float]:
    """For Poisson demand: the mean stock on hand of each item, then that of the warehouse, and
    then the part of that which waits for the rest of an order."""
    rules, draw, ties = _Rules(system, policy), random.Random(seed).expovariate, count()
    positions = [own.S for own in rules.levels]
    levels, held, clock, waiting = list(positions), [0.0] * len(positions), 0.0, 0.0
    events = [
        (draw(x.demand.rate), next(ties), rules.stocks + i, -1) for i, x in enumerate(rules.items)
    ]
    heapq.heapify(events)
    queue: list[tuple[bool, int, int, dict[int, int]]] = []
    while clock < horizon:
        now, _, place, change = heapq.heappop(events)
        owed = sum(sum(entry[3].values()) for entry in queue)
        waiting += min(sum(levels[: rules.stocks]), owed) * (now - clock)
        held = [sum_ + max(x, 0) * (now - clock) for sum_, x in zip(held, levels, strict=True)]
        clock, levels[place], i = now, levels[place] + change, place - rules.stocks
        if change < 0:
            heapq.heappush(events, (now + draw(rules.items[i].demand.rate), next(ties), place, -1))
            positions[place] -= 1
            if positions[place] <= rules.levels[place].s:
                units = rules.order(positions, i)[1]
                for k in [k for k in units if k < rules.stocks]:
                    due = now + rules.of_stock("lead_time", k)
                    heapq.heappush(events, (due, next(ties), k, units.pop(k)))
                queue.append((i not in system.high_priority, next(ties), rules.team[i], units))
        stopped = set()
        for entry in sorted(queue):
            sources = [rules.source[place - rules.stocks] for place in entry[3]]
            needed = np.bincount(sources, list(entry[3].values()), rules.stocks)
            if (needed > levels[: rules.stocks]).any() or entry[2] in stopped:
                stopped |= set() if system.passing else {entry[2]}
                continue
            queue.remove(entry)
            for source, (place, sent) in zip(sources, entry[3].items(), strict=True):
                levels[source] -= sent
                due = now + rules.items[place - rules.stocks].lead_time
                heapq.heappush(events, (due, next(ties), place, sent))
    return [x / clock for x in (*held[rules.stocks :], sum(held[: rules.stocks]), waiting)]
