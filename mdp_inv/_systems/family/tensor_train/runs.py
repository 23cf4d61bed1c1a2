"""Simulated runs of the chain, which use none of its tables.

They start scattered over the states, so that they also cover an item that is too slow to mix in a
run, and the classes of a chain that has several.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_inv._kernels.alias import alias_table
from mdp_inv._kernels.order_cycles import run_cycles
from mdp_inv._support.arrays import Floats, Ints

from .chain import OrderChain


class Runs:
    """`states` has a row for each run. Without `scattered`, all begin at the chain's start."""

    def __init__(self, chain: OrderChain, count: int, scattered: bool = True) -> None:
        self._chain, self._random = chain, np.random.default_rng(0)
        self._levels = np.array([[x.s, x.c, x.S, x.start] for x in chain.items]).T.copy()
        _, c, S, start = self._levels
        packs = np.array([item.stock.steps.pack for item in chain.items])
        self.states: Ints = np.tile(start, (count, 1))
        if scattered:
            self.states = S + packs * self._random.integers(
                (c - S - 1) // packs + 1, size=(count, len(S))
            )
        parts = _demand_tables(chain)
        self._table, self._starts = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
        self.draws_per_order = 0.0  # of all the runs together

    def advance(self, orders: int) -> list[Floats]:
        """Returns the share of these orders after which each item was at each depth."""
        items = self._chain.items
        visits = np.zeros((len(items), max(item.depths for item in items)))
        steps = run_cycles(
            self.states,
            self._levels,
            self._table,
            self._starts,
            1 - self._chain.interest,
            orders,
            self._random.bit_generator,
            visits,
        )
        self.draws_per_order = steps * (len(self._starts) - 1) / orders
        return [counts[: x.depths] / counts.sum() for counts, x in zip(visits, items, strict=True)]

    def with_rare_depths(self, count: int) -> Ints:
        """States of the runs, each with one item moved, so that all depths are covered evenly."""
        rows, deepest = np.arange(count), np.array([x.depths - 1 for x in self._chain.items])
        states, items = self.states[rows % len(self.states)], rows % len(deepest)
        states[rows, items] = np.rint(rows / (count - 1) * deepest[items])
        return states


def _demand_tables(chain: OrderChain) -> list[NDArray[Any]]:
    """One table of all customers, or at reviews one of each item's demand in a period."""
    parts = []
    for index, item in enumerate(chain.items):
        steps = item.stock.steps
        chances, sizes = steps.rate * chain.time_unit * steps.chances, steps.sizes
        if chain.at_reviews:
            chances, sizes = np.append(chances, steps.idle), np.append(sizes, 0)
        parts.append((chances, np.full(len(sizes), index), np.minimum(sizes, item.s)))
    if not chain.at_reviews:
        return [alias_table(*map(np.concatenate, zip(*parts, strict=True)))]
    return [alias_table(*part) for part in parts]
