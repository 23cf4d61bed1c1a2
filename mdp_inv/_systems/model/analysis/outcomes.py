"""The outcomes of an event, gathered piece by piece. Equal ones merge into one column."""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._kernels.events import merge_outcomes
from mdp_inv._support.arrays import Floats, Ints, Targets

from .layers import Axes, Axis, Field

_MOST_AXES = 32  # that NumPy 1 can unravel
_DENSE = 4  # codes for each point, up to which a table of all codes is quicker than sorting


class Outcomes:
    def __init__(self, fields: int) -> None:
        self.rows = self.entries = 0
        self._lengths: list[Ints] = []
        self._columns: list[Targets] = []  # into the piece's own distinct outcomes
        self._weights: list[Floats] = []
        self._distinct: list[Ints] = []  # for each piece, a row for each field
        self._fields = fields

    def add_draws(self, fields: Sequence[Ints], shape: Sequence[int], chances: Floats) -> None:
        """The values run along the last axis of `shape`."""
        codes = _Codes(fields, shape)
        by_row = np.broadcast_to(chances, shape).reshape(-1, shape[-1])
        lengths, used, weights = merge_outcomes(
            codes.codes.reshape(by_row.shape), by_row, codes.count
        )
        self._add(lengths, *codes.distinct(used), weights)

    def add_choices(self, fields: Sequence[Ints], shape: Sequence[int], costs: Floats) -> None:
        """Every choice has an entry. What a forbidden one would lead to is never looked at."""
        codes, costs = _Codes(fields, shape), costs.ravel()
        allowed = codes.codes[costs < np.inf]
        used = np.where(costs < np.inf, codes.codes, allowed[0] if len(allowed) else codes.codes[0])
        columns, distinct = codes.distinct(used)
        if not len(allowed):
            columns, distinct = columns - 1, distinct[:, :0]
        self._add(np.full(len(costs) // shape[-1], shape[-1]), columns, distinct, costs)

    def _add(self, lengths: Ints, columns: Targets, distinct: Ints, weights: Floats) -> None:
        self.rows, self.entries = self.rows + len(lengths), self.entries + len(columns)
        self._lengths.append(lengths)
        self._columns.append(columns)
        self._distinct.append(distinct)
        self._weights.append(weights)

    def merged(self) -> tuple[Axes, list[Field], tuple[Ints, Targets, Floats]]:
        """The new axes, the fields along them, and the matrix that leads to them."""
        axes, fields, numbers = _as_a_product(self._listed())
        return axes, fields, self._matrix(numbers.astype(np.int32))

    def in_a_list(self) -> tuple[Ints, tuple[Ints, Targets, Floats]]:
        """The distinct outcomes, with a row for each field, and the matrix that leads to them."""
        numbers, distinct = _ranked(self._listed())
        return distinct, self._matrix(numbers)

    def _listed(self) -> Ints:
        none = not any(piece.shape[1] for piece in self._distinct)
        return np.hstack([*self._distinct, np.zeros((self._fields, int(none)), np.int64)])

    def _matrix(self, numbers: Targets) -> tuple[Ints, Targets, Floats]:
        firsts = np.cumsum([0, *(piece.shape[1] for piece in self._distinct)])
        columns, weights = np.empty(self.entries, np.int32), np.empty(self.entries)
        end = self.entries
        for first in firsts[-2::-1]:  # each piece is given back as soon as it is copied
            piece = self._columns.pop()
            columns[end - len(piece) : end] = numbers[first + piece]
            weights[end - len(piece) : end] = self._weights.pop()
            end -= len(piece)
        return np.cumsum(np.concatenate([[0], *self._lengths])), columns, weights


class _Codes:
    """A number for each combination of some fields, in their lexicographic order."""

    def __init__(self, fields: Sequence[Ints], shape: Sequence[int]) -> None:
        self._lows = np.array([field.min() for field in fields], np.int64)
        self._sizes = [
            int(x.max()) - int(low) + 1 for x, low in zip(fields, self._lows, strict=True)
        ]
        self.count, self._listed = math.prod(self._sizes), None
        small = self.count * (1 + int(np.abs(self._lows).max(initial=0))) < 2**62
        if small and len(fields) <= _MOST_AXES:
            strides = [math.prod(self._sizes[k + 1 :]) for k in range(len(fields))]
            code = np.array(-int(np.dot(self._lows, strides)))
            for k in sorted(range(len(fields)), key=lambda k: fields[k].size):  # small ones first
                code = code + (fields[k] if strides[k] == 1 else strides[k] * fields[k])
            self.codes = np.ascontiguousarray(np.broadcast_to(code, shape)).ravel()
            if self.count > _DENSE * math.prod(shape):
                used, self.codes = np.unique(self.codes, return_inverse=True)
                places = np.array(np.unravel_index(used, self._sizes))
                self.count, self._listed = len(used), places + self._lows[:, None]
            return
        flat = [np.broadcast_to(field, shape).ravel() for field in fields]
        self.codes, firsts = np.zeros(math.prod(shape), np.int64), np.zeros(1, np.int64)
        for field in flat:  # ranked anew after each field, so that no code can overflow
            distinct, ranks = np.unique(field, return_inverse=True)
            code = self.codes * len(distinct) + ranks
            _, firsts, self.codes = np.unique(code, return_index=True, return_inverse=True)
        self.count, self._listed = len(firsts), np.array([field[firsts] for field in flat])

    def distinct(self, used: Ints) -> tuple[Targets, Ints]:
        """The rank of each of these codes among them, and the fields of each rank."""
        seen = np.zeros(self.count, bool)
        seen[used] = True
        ranks, codes = (seen.cumsum(dtype=np.int32) - 1)[used], np.flatnonzero(seen)
        if self._listed is not None:
            return ranks, self._listed[:, codes]
        places = np.unravel_index(codes, self._sizes) if self._sizes else np.zeros((0, 1), np.int64)
        return ranks, np.array(places) + self._lows[:, None]


def _ranked(listed: Ints) -> tuple[Targets, Ints]:
    codes = _Codes(list(listed), listed.shape[1:])
    return codes.distinct(codes.codes)


def _as_a_product(listed: Ints) -> tuple[Axes, list[Field], Ints]:
    """A field that meets every combination of the others gets an axis of its own.

    A later event that reads it then need not read them. Also returns each outcome's number.
    """
    ranks, distinct = _ranked(listed)
    groups, together = [], list(range(len(listed)))
    for number in list(together):
        others = [x for x in together if x != number]
        sizes = [_ranked(distinct[part])[1].shape[1] for part in ([number], others, together)]
        if others and sizes[0] * sizes[1] == sizes[2]:
            groups.append([number])
            together = others
    fields: dict[int, Field] = {}
    axes, numbers = [], np.zeros(distinct.shape[1], np.int64)
    for group in sorted([*groups, *[together] * bool(together)]):
        places, values = _ranked(distinct[group])
        axes.append(axis := Axis(values.shape[1]))
        fields |= {number: Field(axis, row) for number, row in zip(group, values, strict=True)}
        numbers = numbers * axis.size + places
    return tuple(axes), [fields[number] for number in range(len(listed))], numbers[ranks]
