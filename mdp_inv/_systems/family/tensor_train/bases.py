"""An item's basis: the few vectors over its depths from which a train's core is built.

Vectors are orthonormal under weights w, which are about the item's law after an order. The law π is
held as w times a combination of them, and v as such a combination itself. A sum of squares then
counts each state by about its effect on the cost.

The first vector is always the constant. Each item's own chain then conserves mass exactly, however
coarsely the other items are held, and an item that is a million times slower is still solved right.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import solve_toeplitz

from mdp_inv._support.arrays import Floats, convolved

from .chain import ItemChain, Moves
from .operators import Factor, cycle_factor, moves_factor, overlaps_by_demand


def visits_by_demand(item: ItemChain, demand_in_cycle: Floats) -> Floats:
    """The mean number of orders that find the item so many units deeper, if it joins none."""
    moving = -demand_in_cycle[: item.c]
    moving[0] = max(1 + moving[0], -moving[1:].sum(), 1e-14)
    first = np.eye(1, item.c)[0]
    return solve_toeplitz((moving, first * moving[0]), first, check_finite=False)


class Basis(ABC):
    """`rows` are the vectors times √w, and so are orthonormal in the plain sense.

    In a sum of squares, all but the constant count `damping` times their size.
    """

    def __init__(self, weights: Floats, visits: Floats, ties: bool, damping: float = 1.0) -> None:
        self._root, self._visits, self._ties = np.sqrt(weights), visits, ties
        self.rows, self._damping = self._root[None], damping
        self._overlaps: Floats | None = None

    @property
    def laws(self) -> Floats:
        return self.vectors * self._root

    @property
    def vectors(self) -> Floats:
        """What a core's entries multiply, times √w."""
        return np.vstack([self.rows[:1], self.rows[1:] / self._damping])

    @property
    def functions(self) -> Floats:
        return np.vstack([self.rows[:1], self.rows[1:] * self._damping]) / self._root

    def replace(self, rows: Floats) -> None:
        self.rows, self._overlaps = rows, None

    def factors(self, moves: Moves) -> tuple[Factor, Factor]:
        """Of the train's operator and of its source."""
        laws, functions = self.laws, self.functions
        if self._overlaps is None:
            self._overlaps = overlaps_by_demand(laws, functions, moves.item.c)
        K = moves_factor(moves, laws, functions, self._overlaps, self._ties)
        return self._oriented(K), cycle_factor(*self._source(moves), laws)

    def source_image(self, moves: Moves, by_M: Floats, by_F: Floats) -> Floats:
        """As `image`, of the source."""
        waits, costs = (table[:, : len(self._root)] for table in self._source(moves))
        return (by_M[:, :, 0].T @ waits + by_F[:, :, 0].T @ costs) * self._root

    @abstractmethod
    def image(self, moves: Moves, by_M: Floats, by_F: Floats) -> Floats:
        """Σₜ M(t) x + F(t) y over all depths, for x and y by time, sample and basis vector."""

    @abstractmethod
    def own_corrections(self, item: ItemChain, residual: Floats) -> Floats:
        """Rows that span the answer of the item's own chain to this residual."""

    @abstractmethod
    def _oriented(self, K: Factor) -> Factor: ...

    @abstractmethod
    def _source(self, moves: Moves) -> tuple[Floats, Floats]: ...

    def _summed(self, demand: Floats, by_time: Floats, vectors: Floats) -> Floats:
        """Σₜ of the demand's convolution with each sample's combination of these vectors."""
        c = vectors.shape[1]
        by_demand = np.tensordot(by_time, demand[:, :c], (0, 0))
        return convolved(by_demand, vectors, c).sum(axis=1)

    def _padded(self, rows: Floats) -> Floats:
        whole = np.zeros((len(rows), len(self._root)))
        whole[:, : rows.shape[1]] = rows
        return whole


class ValueBasis(Basis):
    """For v − Kv + τ (w · v) = b."""

    def _oriented(self, K: Factor) -> Factor:
        return K

    def _source(self, moves: Moves) -> tuple[Floats, Floats]:
        return moves.waits, moves.costs

    def image(self, moves: Moves, by_M: Floats, by_F: Floats) -> Floats:
        item, functions = moves.item, self.functions
        staying = self._summed(moves.demand, by_M, functions[:, item.c - 1 :: -1])[:, ::-1]
        at_S = functions[:, item.S]
        ordered = (by_M @ at_S).T @ moves.joins + (by_F @ at_S).T @ moves.triggers
        return (self._padded(staying) + ordered[:, : item.depths]) * self._root

    def own_corrections(self, item: ItemChain, residual: Floats) -> Floats:
        sources = np.array([residual / self._root, np.ones(item.depths)])
        summed = convolved(sources[:, item.c - 1 :: -1], self._visits, item.c)[:, ::-1]
        return self._padded(summed) * self._root


class LawBasis(Basis):
    """For π − πK + μ (π · 1) = μ. The law μ is the start if discounted at reviews, or else any.

    After an unusually short or long cycle all items are off together. Such states hardly touch the
    cost, but among many items they would take up the whole sum of squares. The damping keeps each
    order of interaction at about the same weight, however many items there are.
    """

    def __init__(self, weights: Floats, visits: Floats, ties: bool, mu: Floats, items: int) -> None:
        super().__init__(weights, visits, ties, items**-0.5)
        self._mu, self._items = (mu / weights)[None], items

    def _oriented(self, K: Factor) -> Factor:
        return K.transposed()

    def _source(self, moves: Moves) -> tuple[Floats, Floats]:
        return self._mu, self._mu / self._items  # in the form of b, so that it sums to μ

    def image(self, moves: Moves, by_M: Floats, by_F: Floats) -> Floats:
        item, laws = moves.item, self.laws
        moved = self._padded(self._summed(moves.demand, by_M, laws[:, : item.c]))
        for table, by_time in ((moves.joins, by_M), (moves.triggers, by_F)):
            moved[:, item.S] += np.einsum("tjm,tm->j", by_time, table[:, : item.depths] @ laws.T)
        return moved / self._root

    def own_corrections(self, item: ItemChain, residual: Floats) -> Floats:
        sources = np.array([residual * self._root, np.eye(1, item.depths, item.S)[0]])
        return self._padded(convolved(sources[:, : item.c], self._visits, item.c)) / self._root


def leading_directions(rows: Floats, cut: float) -> Floats:
    """Orthonormal rows that span these but for parts below `cut`. The first is the constant."""
    _, sizes, directions = np.linalg.svd(rows[:, 1:], full_matrices=False)
    count = int(np.count_nonzero(sizes > cut))
    kept = np.eye(count + 1, rows.shape[1])
    kept[1:, 1:] = directions[:count]
    return kept


def with_directions(rows: Floats, candidates: Floats, count: int) -> Floats:
    """Orthonormal rows, and after them the main directions of the candidates that they lack."""
    if (count := min(count, rows.shape[1] - len(rows))) <= 0:
        return rows
    if len(candidates) > count or len(rows) + len(candidates) > rows.shape[1]:
        lacking = candidates - candidates @ rows.T @ rows
        candidates = np.linalg.svd(lacking, full_matrices=False)[2][:count]
    return np.vstack([rows, np.linalg.qr(np.vstack([rows, candidates]).T)[0].T[len(rows) :]])
