"""The transitions of a process, which arrive by action and must be stored by state.

They wait in pieces, each for a run of states. A piece's memory is given back as soon as its rows
are written, so that the transitions are never held twice.
"""

import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mdp_inv._support.arrays import Floats, Targets

from ._inputs import MOST_STATES, Matrix

_MOST_PIECES = 16  # one piece is held twice
_LEAST_STATES = 4096  # of a piece; fewer would not pay for the calls to NumPy
_BLOCK = 2**22  # bytes, which cost nothing until they are written
_BYTES_PER_ENTRY = 12


class Pieces:
    def __init__(self, feasible: NDArray[np.bool_]) -> None:
        """`feasible` is indexed by action and then state."""
        count = min(feasible.shape[1] // _LEAST_STATES, _MOST_PIECES) or 1
        self._waiting = [_Piece(part) for part in np.array_split(feasible, count, axis=1)]
        self._ends = np.cumsum([piece.rows for piece in self._waiting], axis=0).T
        self._shape = (int(np.count_nonzero(feasible)), feasible.shape[1])
        self.entries = self.held = 0

    def size(self, entries: int) -> float:
        """The most bytes that so many transitions take."""
        return _BYTES_PER_ENTRY * entries * (1 + 1 / len(self._waiting))

    def add(self, action: int, targets: Targets, chances: Floats) -> None:
        """One outcome of an action, in each state that allows it."""
        first, same = 0, chances.strides == (0,)
        for piece, last in zip(self._waiting, self._ends[action].tolist(), strict=True):
            kept = chances[0] if same else piece.keep(chances[first:last])
            piece.outcomes[action].append((piece.keep(targets[first:last]), kept))
            first = last
        self.entries += len(targets)
        self.held += targets.nbytes + (0 if same else chances.nbytes)

    def matrix(self) -> Matrix:
        """With sorted rows and no stored zeros. This uses the pieces up."""
        index = np.int32 if self.entries <= MOST_STATES else np.int64
        chances, targets = np.empty(self.entries), np.empty(self.entries, index)
        starts, row, entry = np.zeros(self._shape[0] + 1, index), 1, 0
        while self._waiting:
            part = self._waiting.pop(0).matrix(self._shape[1])
            rows, last = part.shape[0], entry + part.nnz
            chances[entry:last], targets[entry:last] = part.data, part.indices
            starts[row : row + rows] = part.indptr[1:].astype(index) + entry
            row, entry = row + rows, last
        return sparse.csr_array((chances[:entry], targets[:entry], starts), self._shape)


class _Piece:
    def __init__(self, feasible: NDArray[np.bool_]) -> None:
        self._feasible, self.rows = feasible, np.count_nonzero(feasible, axis=1)
        self.outcomes: list[list[tuple[Targets, Floats]]] = [[] for _ in feasible]
        self._room = np.empty(0, np.uint8)

    def keep(self, array: NDArray[Any]) -> NDArray[Any]:
        """A copy on pages of the piece's own, since malloc would hold on to what is freed."""
        size = array.nbytes + -array.nbytes % 8
        if size > len(self._room):
            pages = mmap.mmap(-1, max(size, _BLOCK), access=mmap.ACCESS_COPY)
            self._room = np.frombuffer(pages, np.uint8)
        kept, self._room = self._room[: array.nbytes].view(array.dtype), self._room[size:]
        kept[:] = array
        return kept

    def matrix(self, states: int) -> Matrix:
        lengths = self._feasible.T * np.array(list(map(len, self.outcomes)), np.int64)
        firsts = lengths.cumsum().reshape(lengths.shape) - lengths
        starts = np.append(firsts[self._feasible.T], lengths.sum())
        targets, chances = np.empty(starts[-1], np.int32), np.empty(starts[-1])
        for action, allowed in enumerate(self._feasible):
            places = firsts[allowed, action]
            for offset, outcome in enumerate(self.outcomes[action]):
                targets[offset:][places], chances[offset:][places] = outcome
        self.outcomes.clear()
        starts = starts.astype(np.int32) if starts[-1] <= MOST_STATES else starts
        matrix = sparse.csr_array((chances, targets, starts), (len(starts) - 1, states))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix
