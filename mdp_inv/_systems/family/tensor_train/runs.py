"""Simulated runs of the chain, which use none of its tables.

They start scattered over the states, so that they also cover an item that is too slow to mix in a
run, and the classes of a chain that has several.
"""

import numpy as np

from mdp_inv._kernels.order_cycles import run_cycles
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._systems.family.common.demand_tables import demand_tables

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
        self._table, self._starts = demand_tables(
            [x.stock.steps for x in chain.items], chain.time_unit, [x.s for x in chain.items]
        )
        customers = sum(x.stock.steps.rate for x in chain.items)
        self._kept = 1 - chain.interest / (1 if chain.at_reviews else customers + chain.interest)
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
            self._kept,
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
