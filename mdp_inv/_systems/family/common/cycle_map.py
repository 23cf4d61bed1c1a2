"""The order-to-order map of a chain, and its fixed points.

P takes the state just after one order to the state just after the next. It is applied by a sweep
of all the states and never stored. The stationary law solves x = xP, and the relative values
solve h = b + Ph, where b is the cost of a cycle less the gain.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text
from mdp_inv._support.time_limit import warn_if_long
from mdp_inv.markov._krylov import solve_by_products

LAW_TOLERANCE = 1e-13  # relative; some hundreds of roundings, which a sweep can still reach
_SPARE_BYTES = 2**26  # a small chain may always take this, so that GMRES seldom restarts
FEWEST_SWEEPS, _USUAL_SWEEPS = 30, 100  # for a law and its values: to refuse early, and to warn
_TERMS_PER_SECOND = 2e9  # as in limits.py
_MOST_SWEEPS = 20_000  # past these the chain mixes too slowly for sweeps


class CycleMap(ABC):
    """A chain of `count` states, with about `terms` multiplications for each in a sweep."""

    vector_size: int  # the states just after an order
    solver_bytes: int  # the memory that GMRES may take for its vectors

    def __init__(self, count: int, terms: float, budget: Budget | None) -> None:
        self.count, self.terms, self.done = count, terms, 0
        self._budget, self._job = budget or Budget(), f"the chain of {count_text(count)} states"
        self._budget.require(FEWEST_SWEEPS * count * terms, self._job)
        warn_if_long(_USUAL_SWEEPS * count * terms / _TERMS_PER_SECOND, self._job.capitalize())

    @abstractmethod
    def forward(self, start: Floats) -> Floats:
        """A law just after an order, carried to just after the next."""

    @abstractmethod
    def backward(self, end: Floats, costs: Any = None) -> Floats:
        """Values just after the next order, carried back, with these costs on the way."""

    def law_after_order(self, start: int = 0, tolerance: float = LAW_TOLERANCE) -> Floats:
        """The stationary law that the chain settles to from the entry `start`."""
        law = np.zeros(self.vector_size)
        law[start] = 1
        law = self.forward(self.forward(law))
        likeliest = law.argmax()

        def deflated(vector: Floats) -> Floats:  # I − P is singular, and rounding would find that
            image = self.forward(vector)
            image[likeliest] -= vector.sum()
            return image

        residual = self.forward(law) - law
        law += self.solve(deflated, residual, tolerance * float(np.linalg.norm(law)))
        np.maximum(law, 0, out=law)
        return law / float(law.sum())

    def values_after_order(
        self, excess: Any, tolerance: float, start: Floats | None = None
    ) -> tuple[Floats, float]:
        """Relative values for costs less the gain, and the largest residual of their equations."""
        values = np.zeros(self.vector_size) if start is None else start.copy()

        def less_mean(vector: Floats) -> Floats:  # values matter only up to a constant
            vector -= vector.mean()
            return vector

        values += self.solve(
            lambda end: less_mean(self.backward(end)),
            less_mean(self.backward(values, excess) - values),
            tolerance * math.sqrt(self.vector_size),
        )
        return values, float(np.abs(self.backward(values, excess) - values).max())

    def solve(self, sweep: Callable[[Floats], Floats], right: Floats, tolerance: float) -> Floats:
        """x with x − sweep(x) = right."""

        def apply(vector: Floats) -> Floats:
            image = sweep(vector)
            return np.subtract(vector, image, out=image)

        vectors = max(self.solver_bytes, _SPARE_BYTES) // (8 * self.vector_size)
        return solve_by_products(apply, right, tolerance, vectors - 3, _MOST_SWEEPS)

    def count_sweep(self) -> None:
        self.done += 1
        self._budget.spend(self.count * self.terms, self._job)
        progress.report(f"{self.count:,} states, sweep {self.done}")
