"""K, b and τ in the items' bases, and their products with trains.

A train has a core for each item, indexed by a vector of the item's basis and by two ranks. Each
operator is a sum over times of a product over the items, in which one item triggers or, in b, has
its cost counted. ext/tensor_train.pyx describes the interfaces by which it is applied.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import tensor_train
from mdp_inv._support.arrays import Floats, convolved

from .chain import Moves

ONE = np.ones((1, 1, 1))  # the core that b and τ act on, as operators


class Train(NamedTuple):
    """A function of the state. `bases` have a row for each vector, and a column for each depth."""

    bases: Sequence[Floats]
    cores: Sequence[Floats]


class Factor:
    """An item's M(t) and its F(t), which is `column` times `row`; those may be without a time."""

    def __init__(self, M: Floats, column: Floats, row: Floats, ties: bool = False) -> None:
        self.M, self.ties = np.ascontiguousarray(M), ties
        self.column, self.row = np.empty(M.shape[:2]), np.empty(M.shape[::2])
        self.column[:], self.row[:] = column, row
        kernel = tensor_train.Factor(self.M, self.column, self.row, ties)
        self.apply, self.extend = kernel.apply, kernel.extend

    def transposed(self) -> "Factor":
        return Factor(self.M.swapaxes(1, 2), self.row, self.column, self.ties)


def overlaps_by_demand(laws: Floats, functions: Floats, c: int) -> Floats:
    """For each demand, each function's mean under each law moved by it, over depths short of c."""
    sums = convolved(laws[:, None, :c], functions[:, c - 1 :: -1], c)
    return np.ascontiguousarray(np.moveaxis(sums[:, :, ::-1], 2, 0))


def moves_factor(
    moves: Moves, laws: Floats, functions: Floats, overlaps: Floats, ties: bool
) -> Factor:
    """The item's factor of K, from these functions to their means under these laws."""
    item, at_S = moves.item, functions[:, moves.item.S]
    M = (moves.demand[:, : item.c] @ overlaps.reshape(item.c, -1)).reshape(-1, *overlaps.shape[1:])
    M += (moves.joins[:, : item.depths] @ laws.T)[:, :, None] * at_S
    return Factor(M, moves.triggers[:, : item.depths] @ laws.T, at_S, ties)


def cycle_factor(waits: Floats, costs: Floats, laws: Floats) -> Factor:
    """The item's factor of b under these laws. With nothing triggered, it is that of τ."""
    depths = laws.shape[1]
    return Factor((waits[:, :depths] @ laws.T)[:, :, None], costs[:, :depths] @ laws.T, np.ones(1))


def end_interface(weights: Floats) -> Floats:
    """Past the last item, where none has triggered."""
    interface = np.zeros((len(weights), 1, 2, 1))
    interface[:, 0, 0, 0] = weights
    return interface


def with_a_trigger(left: Floats, ties: bool) -> Floats:
    """A left interface, by what must have happened on its right for some item to trigger."""
    needs = left[:, :, ::-1].copy()
    if ties:
        needs[:, :, 1] += needs[:, :, 0]
    return needs


def with_no_trigger(left: Floats) -> Floats:
    needs = left.copy()
    needs[:, :, 1] = 0
    return needs


def contracted(
    test: Sequence[Floats],
    factors: Sequence[Factor],
    weights: Floats,
    cores: Sequence[Floats] | None = None,
) -> Floats:
    """test · operator · cores: first with no item triggering, and then with one."""
    interface = end_interface(weights)
    for item in reversed(range(len(test))):
        interface = factors[item].extend(cores[item] if cores else ONE, interface, test[item])
    return interface[:, 0, :, 0].sum(axis=0)


def tested(core: Floats, left: Floats, right: Floats, ties: bool) -> tuple[Floats, Floats]:
    """What M and F act on, by time, sample and basis vector, if each sample tests the others."""
    times, rank, _, samples = right.shape
    joined = right.transpose(0, 3, 2, 1).reshape(-1, rank) @ core.reshape(-1, rank).T
    joined = joined.reshape(times, samples, 2, *core.shape[:2])
    pairs = joined @ left.transpose(0, 3, 1, 2)[:, :, None]
    by_M = pairs[:, :, 0, :, 0] + pairs[:, :, 1, :, 1]
    return by_M, pairs[:, :, 0, :, 1] + ties * pairs[:, :, 1, :, 1]
