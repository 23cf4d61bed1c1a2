"""The box of positions on which the optimum is sought, and how it grows.

The lowest position of an item stands for all lower ones too. The item must be ordered there,
unless it has no backorder cost and no stock, so that going lower changes nothing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._model.item import ItemData, subject
from mdp_inv._model.states import State
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._systems.item.analysis.best_levels import best_levels
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder

from .policy import OrderTable

_MARGIN = 2  # the walls, and one layer inside them that the policy must not need
_LARGE = 10**6  # states; past these, a box is cut close and grows by small steps
_SLIGHT_LOSS = 1000  # times less than at the worst wall; growing there would only add states


class Box(NamedTuple):
    lowest: State
    highest: State

    @property
    def axes(self) -> list[range]:
        return [range(low, high + 1) for low, high in zip(*self, strict=True)]

    @property
    def size(self) -> int:
        return math.prod(high - low + 1 for low, high in zip(*self, strict=True))

    def around(self, other: "Box") -> "Box":
        lowest, highest = map(min, self.lowest, other.lowest), map(max, self.highest, other.highest)
        return Box(tuple(lowest), tuple(highest))


def box_of(table: OrderTable) -> Box:
    return Box(table.lowest, table.highest)


def sweep_work(stocks: Sequence[Stock], box: Box) -> int:
    """At most, in the units of a budget."""
    return box.size * sum(len(stock.steps.sizes) + 2 for stock in stocks)


def may_wait_at(stock: Stock, lowest: int) -> bool:
    """Whether every position at or below this one has the same costs."""
    return stock.item.backorder_cost == 0 and lowest <= stock.first


def alone(stock: Stock, major_cost: float) -> tuple[float, CanOrder | None]:
    """The item's best (s, S) and its cost without purchases; None if never ordering is best."""
    try:
        levels, cost = best_levels(Setting(stock, major_cost))[-1]
    except NeverOrderError:
        return stock.item.shortage_cost * stock.demand_rate, None
    return cost - stock.item.unit_cost * stock.demand_rate, levels


def first_guess(stocks: Sequence[Stock], major_cost: float) -> tuple[Box, float]:
    """A box and a gain to start from.

    An item is not raised to where G exceeds its whole cost alone, and not left where the
    family's cost rate exceeds its mean. Both are only about true, so `grown` has the last word.
    """
    whole, joining = ([alone(stock, cost)[0] for stock in stocks] for cost in (major_cost, 0))
    least = np.array([stock.tables()[0].min() for stock in stocks])
    fixed = major_cost + sum(stock.item.order_cost for stock in stocks)
    holding = sum(stock.item.holding_cost * stock.demand_rate for stock in stocks)
    gain = min(sum(whole), least.sum() + math.sqrt(2 * fixed * holding))
    ceilings = np.minimum(gain - least.sum() + least, sum(whole) - sum(joining) + np.array(joining))
    lowest = [_span_below(*pair)[0] - _MARGIN for pair in zip(stocks, ceilings, strict=True)]
    highest = [_span_below(*pair)[1] + _MARGIN for pair in zip(stocks, whole, strict=True)]
    box = Box(tuple(map(_no_lower_than_needed, stocks, lowest)), tuple(highest))
    if box.size > _LARGE:  # sharing the major cost seldom makes an item's order larger
        tops = [levels.S + 1 if (levels := alone(x, major_cost)[1]) else math.inf for x in stocks]
        highest = [
            int(max(min(x, y), low + 2 * _MARGIN))
            for x, y, low in zip(highest, tops, box.lowest, strict=True)
        ]
    return Box(box.lowest, tuple(highest)), gain


def starting_values(stock: Stock, major_cost: float, axis: range) -> Floats:
    """The item's relative values, purchases aside, if it paid this much on its own."""
    _, levels = alone(stock, major_cost)
    if levels is None:
        return np.zeros(len(axis))
    top, positions = max(axis[-1], levels.S), np.array(axis)
    values = Cycle(Setting(stock, major_cost), levels).position_values(top)
    values = values - stock.item.unit_cost * (levels.S - np.arange(levels.s + 1, top + 1))
    ordering = major_cost + stock.item.order_cost
    return np.where(
        positions > levels.s, values.take(positions - levels.s - 1, mode="clip"), ordering
    )


def _span_below(stock: Stock, ceiling: float) -> tuple[int, int]:
    """The lowest and highest position at which G is at most the ceiling."""
    costs, item = stock.tables()[0], stock.item
    ceiling = max(ceiling, costs.min()) * (1 + 1e-9)
    low, high = (stock.first + np.flatnonzero(costs <= ceiling)[[0, -1]]).tolist()
    if low == stock.first and item.backorder_cost:
        low -= int((ceiling - costs[0]) / item.backorder_cost)
    if high == stock.last:
        high += int((ceiling - costs[-1]) / item.holding_cost)
    return low, high


def _no_lower_than_needed(stock: Stock, lowest: int) -> int:
    return stock.first if may_wait_at(stock, lowest) else lowest


def grown(box: Box, stocks: Sequence[Stock], left_at: State, raised_to: State, growths: int) -> Box:
    """The box, widened where the policy leaves an item near the bottom or raises it to the top.

    A side grows by an eighth, since the states are a product of the sides, and in a large box by
    less at first. The first time that a large one grows, it also gives up its spare room.
    """
    lowest, highest, large = list(box.lowest), list(box.highest), box.size > _LARGE
    for index, (stock, axis) in enumerate(zip(stocks, box.axes, strict=True)):
        step = _MARGIN + len(axis) // 8
        step = min(1 + growths + len(axis) // 32 * (1 + 2 * growths), step) if large else step
        if left_at[index] < axis[0] + _MARGIN and not may_wait_at(stock, axis[0]):
            lowest[index] = _no_lower_than_needed(stock, axis[0] - step)
        if raised_to[index] == axis[-1]:
            highest[index] += step
    if large and not growths and Box(tuple(lowest), tuple(highest)) != box:
        spare = [1 + len(axis) // 16 for axis in box.axes]
        highest = [
            min(x, max(y + n, z + _MARGIN))
            for x, y, n, z in zip(highest, raised_to, spare, left_at, strict=True)
        ]
    return Box(tuple(lowest), tuple(highest))


def pushed_out(box: Box, stocks: Sequence[Stock], losses: Floats) -> Box:
    """The box, widened at the walls where a bound loses most."""
    lowest, highest = list(box.lowest), list(box.highest)
    for index, side in np.argwhere(losses > losses.max() / _SLIGHT_LOSS):
        stock, extent = stocks[index], len(box.axes[index])
        step = _MARGIN + max(extent // 8, min(round(stock.steps.law.mean), extent // 2))
        if side:
            highest[index] += step
        else:
            lowest[index] = _no_lower_than_needed(stock, lowest[index] - step)
    return Box(tuple(lowest), tuple(highest))


def read_box(items: Sequence[ItemData], given: object) -> Box:
    sides = checks.listed("box", given, "(lowest, highest), one for each item")
    checks.whole("the length of box", len(sides), len(items), len(items))
    lowest, highest = [], []
    for index, (item, side) in enumerate(zip(items, sides, strict=True)):
        with checks.about(subject(item, index)):
            ends = checks.listed("box", side, "(lowest, highest)")
            checks.whole("the length of its side of the box", len(ends), 2, 2)
            lowest.append(checks.whole("the lowest position in box", ends[0]))
            highest.append(checks.whole("the highest position in box", ends[1], lowest[-1] + 1))
    return Box(tuple(lowest), tuple(highest))
