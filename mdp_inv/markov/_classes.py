"""The recurrent classes of a chain."""

from dataclasses import dataclass

import numpy as np

from mdp_inv._support.arrays import Floats, Ints

from ._inputs import Matrix, entry_rows, scale_rows


@dataclass(frozen=True)
class Classes:
    """Recurrent classes, numbered in the order of their first states."""

    of_state: Ints  # -1 for a transient state
    firsts: Ints

    @property
    def count(self) -> int:
        return len(self.firsts)

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.of_state + 1, values, self.count + 1)[1:].astype(np.float64)

    def spread(self, by_class: Floats) -> Floats:
        """Each class's number at its states, and 0 at the transient ones."""
        return np.append(by_class, 0.0)[self.of_state]

    def largest(self, values: Floats) -> Ints:
        """The state of each class at which the values are largest."""
        order = np.lexsort((values, self.of_state))
        return order[self.of_state[order].searchsorted(np.arange(self.count), side="right") - 1]


def components(moves: Matrix) -> tuple[int, Ints]:
    """The number of communicating classes, and the class of each state."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(moves, connection="strong")
    return count, labels.astype(np.int64)


def recurrent_classes(moves: Matrix) -> Classes:
    count, labels = components(moves)
    if count == 1:
        return Classes(labels, np.zeros(1, np.int64))
    sources = labels[entry_rows(moves)]
    closed = np.ones(count, dtype=bool)
    closed[sources[sources != labels[moves.indices]]] = False
    firsts = np.empty(count, np.int64)
    firsts[labels[::-1]] = np.arange(len(labels))[::-1]
    firsts = np.sort(firsts[closed])
    numbers = np.full(count, -1)
    numbers[labels[firsts]] = np.arange(len(firsts))
    return Classes(numbers[labels], firsts)


def pinned(moves: Matrix, states: Ints) -> tuple[Matrix, Floats]:
    """The moves and the leak of a system in which x equals b at these states."""
    leak = np.zeros(moves.shape[0])
    leak[states] = 1
    return scale_rows(moves, 1 - leak), leak


def steps_from(moves: Matrix, sources: Ints) -> Floats:
    """The fewest moves from any of the sources to each state; infinite if there is no way."""
    from scipy.sparse.csgraph import dijkstra

    if moves.nnz < 2**31:  # SciPy 1.13 takes only 32-bit indices here
        indices = (own.astype(np.int32, copy=False) for own in (moves.indices, moves.indptr))
        moves = type(moves)((moves.data, *indices), moves.shape)
    return np.asarray(dijkstra(moves, indices=sources, unweighted=True, min_only=True))


def periods(transitions: Matrix, classes: Classes) -> Ints:
    """A class's period divides the gap that each of its edges makes in distance from its first."""
    sources = entry_rows(transitions)
    inside = classes.of_state[sources] >= 0
    sources, targets = sources[inside], transitions.indices[inside]
    distance = steps_from(transitions, classes.firsts)
    result = np.zeros(classes.count, np.int64)
    gaps = (distance[sources] + 1 - distance[targets]).astype(np.int64)
    np.gcd.at(result, classes.of_state[sources], gaps)
    return result
