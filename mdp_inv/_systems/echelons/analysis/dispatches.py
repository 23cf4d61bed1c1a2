"""The retailers' chain from one dispatch to the next, with the units in each dispatch.

Identical retailers are lumped. A start is a state that a dispatch can leave.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.can_order.lumped import Ranking, groups_of, lumped_counts
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .common import USE_SIMULATION


def size_of(family: Family, levels: FamilyLevels) -> tuple[int, int]:
    """The lumped states, and at most how many of them are starts."""
    groups = groups_of(family, levels)
    firsts = [levels[group[0]] for group in groups]
    states, kept, inner = (
        math.prod(lumped_counts(groups, extents))
        for extents in zip(*((S - s, S - c, S - c - 1) for s, c, S in firsts), strict=True)
    )
    return states, kept - inner


class Dispatches:
    def __init__(self, family: Family, stocks: Sequence[Stock], levels: FamilyLevels) -> None:
        count, starts = size_of(family, levels)
        self.moves = sum(len(stock.steps.sizes) for stock in stocks)
        largest = sum(S - s for s, _, S in levels) + max(stock.steps.law.last for stock in stocks)
        require_memory(
            count * (64 * self.moves + 48 * len(levels) + 24 * starts) + 24 * starts**2 * largest,
            f"the retailers' chain has {count_text(count)} states and",
            USE_SIMULATION,
        )
        self.groups = groups_of(family, levels)
        self._spans, self._keeps = np.transpose([(S - s, S - c) for s, c, S in levels])
        self.ranking = Ranking(
            self.groups, (0,) * len(levels), [self._spans[x[0]] for x in self.groups]
        )
        self.depths = self._all_depths(count)
        self.rate = math.fsum(stock.steps.rate for stock in stocks)

        stays, orders = [], []
        for index, stock in enumerate(stocks):
            for size, chance in zip(stock.steps.sizes, stock.steps.chances, strict=True):
                after = self.depths.copy()
                after[:, index] += size
                triggers, weight = (
                    after[:, index] >= self._spans[index],
                    chance * stock.steps.rate / self.rate,
                )
                units = np.where(triggers[:, None] & (after >= self._keeps), after, 0)
                moved = (
                    np.arange(count),
                    self.place(after - units),
                    np.full(count, weight),
                    units.sum(axis=1),
                )
                stays.append([x[~triggers] for x in moved])
                orders.append([x[triggers] for x in moved])
        source, target, weights, _ = map(np.concatenate, zip(*stays, strict=True))
        waiting = sparse.eye_array(count) - sparse.coo_array(
            (weights, (source, target)), (count, count)
        )
        self._factors = linalg.splu(
            sparse.csc_array(waiting), permc_spec="NATURAL", diag_pivot_thresh=0
        )
        source, target, weights, sizes = map(np.concatenate, zip(*orders, strict=True))
        self.starts, target = np.unique(np.append(0, target), return_inverse=True)
        self.largest, number = int(sizes.max()), len(self.starts)
        # A column for each size of dispatch and start that follows it.
        self.ends = sparse.csr_array(
            (weights, (source, sizes * number + target[1:])), (count, (self.largest + 1) * number)
        )
        from_starts = np.zeros((count, number))
        from_starts[self.starts, np.arange(number)] = 1
        self.visits: Floats = self._factors.solve(from_starts, "T").T
        self.onward: Floats = (
            (self.visits @ self.ends).reshape(number, -1, number).transpose(1, 0, 2)
        )
        self.lengths = self.visits.sum(axis=1) / self.rate

    def _all_depths(self, count: int) -> Ints:
        depths, rows = np.empty((count, len(self._spans)), np.int64), np.arange(count)
        for group, stride in zip(self.groups, self.ranking.strides, strict=True):
            deepest_first = range(self._spans[group[0]] - 1, -1, -1)
            own = np.array(list(combinations_with_replacement(deepest_first, len(group))))[::-1]
            depths[:, group] = own[rows // stride % len(own)]
        return depths

    def place(self, depths: Ints) -> Ints:
        return self.ranking.places(-depths)

    def until_dispatch(self, step_costs: Floats) -> Floats:
        """From each state, the sum of these over the steps to the next dispatch."""
        return self._factors.solve(step_costs)

    def times_by_depth(self) -> list[Floats]:
        """For each retailer, its long-run time at each depth, on any scale."""
        visits = stationary_of(self.onward.sum(axis=0)) @ self.visits
        by_item: dict[int, Any] = {}
        for group in self.groups:
            weights = visits.repeat(len(group))
            by_item |= dict.fromkeys(group, np.bincount(self.depths[:, group].ravel(), weights))
        return [np.maximum(by_item[index], 0.0) for index in sorted(by_item)]


def stationary_of(matrices: Floats) -> Floats:
    """The stationary law of a small matrix with one recurrent class, or of each in a stack."""
    systems = np.eye(matrices.shape[-1]) - np.swapaxes(matrices, -1, -2) + 1
    return np.linalg.solve(systems, np.ones((*matrices.shape[:-1], 1)))[..., 0].astype(float)
