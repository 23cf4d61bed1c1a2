"""The order in which a short warehouse gives out its stock.

Each unit up to a retailer's S is ranked by what it saves in the period in which it arrives. Normal
demand is ranked in small steps.
"""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.serial.laws import law_in, tails_in

from .system import OneWarehouse

_STEPS_PER_DEVIATION = 128


def slopes_at(system: OneWarehouse, index: int, levels: Floats) -> Floats:
    """Of a retailer's echelon cost. In whole units it is the change to the next level up."""
    holding = system.holding_costs[index]
    beyond = tails_in(system.demands[index], system.lead_times[index] + 1, levels)[1]
    return (
        holding - system.warehouse_holding_cost - (holding + system.backorder_costs[index]) * beyond
    )


class Ranking:
    """Each retailer stands at its low, plus its size for each of its steps that is given out."""

    def __init__(self, system: OneWarehouse, levels: Sequence[float]) -> None:
        *tops, echelon = levels
        demands, lead = system.demands, system.warehouse_lead_time + 1
        spread = math.sqrt(lead * sum(own.variance for own in demands))
        largest = 0 if system._is_normal else max(law_in(own, lead).last for own in demands)
        depth = (
            max(sum(tops) - echelon, 0)
            + lead * sum(own.mean for own in demands)
            + 10 * spread
            + largest
        )
        self.sizes = np.array(
            [
                math.sqrt(own.variance) / _STEPS_PER_DEVIATION if system._is_normal else 1
                for own in demands
            ]
        )
        self.sizes = np.maximum(self.sizes, depth / 10**5 * system._is_normal)
        counts = np.ceil(depth / self.sizes).astype(np.int64)
        require_memory(100 * int(counts.sum()), "ranking the retailers' units")
        self.lows, self.count = tops - counts * self.sizes, int(counts.sum())
        grids = [
            low + size * (np.arange(n) + system._is_normal / 2)
            for low, size, n in zip(self.lows, self.sizes, counts, strict=True)
        ]
        slopes = np.concatenate([slopes_at(system, index, own) for index, own in enumerate(grids)])
        covers = np.concatenate([grid / own.mean for grid, own in zip(grids, demands, strict=True)])
        self.owners = np.repeat(np.arange(len(tops)), counts)[np.lexsort((covers, slopes))]
        self._ranks = [np.flatnonzero(self.owners == index) for index in range(len(tops))]

    def levels(self, given: Ints) -> Floats:
        """A row for each count of steps, and a column for each retailer."""
        return self.lows + self.sizes * np.column_stack(
            [own.searchsorted(given) for own in self._ranks]
        )

    def allocation(self, positions: Floats, stock: Floats) -> Floats:
        """The new positions, none of them lower. Less than one step may be left over."""
        low, high = np.zeros(len(stock), np.int64), np.full(len(stock), self.count + 1)
        for _ in range(self.count.bit_length() + 1):
            middle = (low + high) // 2
            fits = np.maximum(self.levels(middle) - positions, 0).sum(axis=1) <= stock + 1e-9
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        return np.maximum(self.levels(low), positions)
