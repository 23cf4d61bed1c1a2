"""An inventory system written out state by state, and solved in any arithmetic.

It shares no formula with the analyses, so it also checks them.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import count_text

from .arithmetic import Arithmetic, Irrational, Number
from .elimination import Factors, Row, long_run
from .stock import PreciseItem

MOST_STATES = 1000
_HIGHEST_POSITION = 1000
_LARGEST_DEMAND = 2000  # in a step


def _require_small(result: Evaluation) -> None:
    if result._space.count > MOST_STATES:
        raise TooLargeError(
            f"it has {count_text(result._space.count)} states; the limit is {MOST_STATES:,}"
        )
    for laws in result._laws:
        stock = laws.stock  # type: ignore[attr-defined]
        if laws.position.last > _HIGHEST_POSITION or stock.steps.law.last > _LARGEST_DEMAND:
            raise TooLargeError(
                f"the limits are a position of {_HIGHEST_POSITION:,} and a demand of "
                f"{_LARGEST_DEMAND:,} units"
            )


class InventoryChain:
    """`wait` adds to every lead time, and `terms` to the cost of an order of given units."""

    # This far below the box only the units to buy still change, so lower positions count as one.
    floor_depth: int | None = 1

    def __init__(
        self,
        numbers: Arithmetic,
        items: Sequence[ItemData],
        major_cost: float,
        result: Evaluation,
        wait: Number = 0,
        terms: Callable[[State], Number] | None = None,
    ) -> None:
        _require_small(result)
        self.numbers, self.policy, self._by_item = numbers, result.policy, result._is_family
        self.period = getattr(self.policy, "review_period", None)
        self.items = [PreciseItem(numbers, item, self.period, wait) for item in items]
        self.axes = result._space.axes[: len(items)]
        self.listed = list(product(*result._space.axes))
        self.major = numbers.of(major_cost)
        self.minors = [numbers.of(item.order_cost) for item in items]
        self.prices = [numbers.of(item.unit_cost) for item in items]
        self.steps = [item.steps() for item in self.items]
        self._decided: dict[State, tuple[State, Number, bool]] = {}
        self._terms, self._discounting = terms, getattr(result._space, "discounting", None)
        depth = math.inf if self.floor_depth is None or terms else self.floor_depth
        self.floors = [axis.start - depth for axis in self.axes]

    def decided(self, state: State) -> tuple[State, Number, bool]:
        """The state after the decision, what that costs, and whether it is an order."""
        if state not in self._decided:
            positions = state[: len(self.items)]
            units = self.policy._order(positions)
            orders = self.charged_orders(units)
            cost = self.major * any(units) + _dot(self.minors, orders) + _dot(self.prices, units)
            cost += self._terms(units) if self._terms else 0
            after = tuple(x + n for x, n in zip(positions, units, strict=True))
            phase = tuple(0 if any(units) else own for own in state[len(positions) :])
            self._decided[state] = (after + phase, cost, any(units))
        return self._decided[state]

    def charged_orders(self, units: State) -> list[int]:
        return [int(count > 0) for count in units]

    def other_cost_rate(self, state: State) -> Number:
        """Beyond the items' own."""
        return 0

    def home(self) -> State:
        """The state whose value is 0."""
        phase = [0] * (len(self.listed[0]) - len(self.axes))
        return (*(axis[-1] for axis in self.axes), *phase)

    def _falls(self, index: int, position: int) -> tuple[dict[int, Number], Number]:
        """Where one item's demand takes it, and the price of the units lost below its floor."""
        reached, lost = defaultdict[int, Any](int), 0
        for size, weight in self.steps[index].items():
            after = int(max(position - size, self.floors[index]))
            reached[after] += weight
            lost += weight * (after - position + size)
        return reached, lost * self.prices[index]

    def events(self, state: State) -> Iterator[tuple[Number, State, Number, bool]]:
        """Each event's rate or chance, with the state that it leaves, its cost, and any order."""
        falls = [self.falls[index][x] for index, x in enumerate(state[: len(self.items)])]
        if self.period:
            for moves in product(*(reached.items() for reached, _ in falls)):
                positions, chances = zip(*moves, strict=True)
                yield math.prod(chances), *self.decided(positions)
            return
        for index, (reached, _) in enumerate(falls):
            for after, rate in reached.items():
                yield rate, *self.decided((*state[:index], after, *state[index + 1 :]))

    def solved(self) -> dict[str, Any]:
        """The results that this arithmetic can hold, on the states that the result lists."""
        numbers = self.numbers
        self.falls = [{x: self._falls(i, x) for x in axis} for i, axis in enumerate(self.axes)]
        try:
            rates = [item.rates(axis) for item, axis in zip(self.items, self.axes, strict=True)]
        except Irrational:  # the law of the position is rational all the same
            rates = []
        states = self._waiting_states()
        index = {state: number for number, state in enumerate(states)}
        rows, costs, times, orders = [], [], [], []
        for state in states:
            row: Row = defaultdict(int)
            events = list(self.events(state))
            total = sum(weight for weight, *_ in events)
            for weight, after, _, _ in events:
                row[index[after]] += weight / total
            rows.append(row)
            times.append(numbers.of(self.period) if self.period else 1 / total)
            orders.append(sum(weight for weight, *_, ordered in events if ordered) / total)
            lumps = sum(weight * cost for weight, _, cost, _ in events)
            lumps += sum(own[x][1] for own, x in zip(self.falls, state, strict=False))
            running = sum(own[x][0] for own, x in zip(rates, state, strict=False))
            costs.append(lumps / total + (running + self.other_cost_rate(state)) * times[-1])
        gains, values, (shares,) = long_run(numbers, rows, costs, times, [index[self.home()]])
        found: dict[str, Any] = {
            "order_rate": sum(p * n / t for p, n, t in zip(shares, orders, times, strict=True)),
            "stationary": [shares[index[x]] if x in index else numbers.zero for x in self.listed],
        }
        if rates:
            fills = [_dot(shares, [own[x[i]][1] for x in states]) for i, own in enumerate(rates)]
            found["cost"] = gains[0]
            found["fill_rate"] = fills if self._by_item else fills[0]
            decisions = map(self.decided, self.listed)
            found["relative_values"] = [cost + values[index[x]] for x, cost, _ in decisions]
        if rates and self._discounting:
            found |= self._totals(index, rows, costs, times)
        return found

    def _totals(
        self, index: dict[State, int], rows: list[Row], costs: list[Number], times: list[Number]
    ) -> dict[str, Any]:
        """Discounted, under continuous review: a stay is exponential, and any order ends it."""
        assert self._discounting
        rate, start = self._discounting
        kept = [1 / (1 + self.numbers.of(rate) * time) for time in times]
        faded = [{x: k * p for x, p in row.items()} for k, row in zip(kept, rows, strict=True)]
        totals = Factors(self.numbers, faded, []).solve(list(map(operator.mul, kept, costs)))
        decisions = map(self.decided, self.listed)
        found = {"relative_values": [cost + totals[index[x]] for x, cost, _ in decisions]}
        after, cost, _ = self.decided(start + self.home()[len(start) :])
        return found | ({"discounted_cost": cost + totals[index[after]]} if after in index else {})

    def _waiting_states(self) -> list[State]:
        return [state for state in self.listed if not self.decided(state)[2]]


def _dot(left: Iterable[Number], right: Iterable[Number]) -> Number:
    return sum(x * y for x, y in zip(left, right, strict=True))
