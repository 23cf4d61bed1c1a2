"""The gain, values and stationary laws of a small chain, by elimination in any arithmetic."""

from collections.abc import Sequence
from typing import NamedTuple

from mdp_inv._support import progress
from mdp_inv._support.errors import InputError

from .arithmetic import Arithmetic, Number

Row = dict[int, Number]


class Factors:
    """I − P on the states that are not pinned. No pivoting is needed, as it is an M-matrix."""

    def __init__(self, numbers: Arithmetic, rows: Sequence[Row], pins: Sequence[int]) -> None:
        self._zero, pinned = numbers.zero, set(pins)
        self._free = [state for state in range(len(rows)) if state not in pinned]
        self._upper = {
            i: {j: -p for j, p in rows[i].items() if j not in pinned} for i in self._free
        }
        self._lower: dict[int, Row] = {}
        self._pivots: Row = {}
        for state in self._free:
            progress.report("elimination", state / len(rows))
            row, factors = self._upper[state], {}
            row[state] = row.get(state, 0) + numbers.one
            while (first := min(row)) < state:
                factors[first] = factor = row.pop(first) / self._pivots[first]
                for column, entry in self._upper[first].items():
                    row[column] = row.get(column, numbers.zero) - factor * entry
            self._lower[state], self._pivots[state] = factors, numbers.checked(row.pop(state))
            if abs(self._pivots[state]) <= numbers.negligible:
                raise InputError("the long run of this chain depends on where it starts")

    def solve(self, right: Sequence[Number]) -> list[Number]:
        """x with (I − P) x = right, and 0 at the pins."""
        x = [self._zero] * len(right)
        for i in self._free:
            x[i] = right[i] - row_times(self._lower[i], x)
        for i in reversed(self._free):
            x[i] = (x[i] - row_times(self._upper[i], x)) / self._pivots[i]
        return x

    def solve_transposed(self, right: Row, count: int) -> list[Number]:
        x = [right.get(i, self._zero) if i in self._pivots else self._zero for i in range(count)]
        for i in self._free:
            x[i] /= self._pivots[i]
            for j, entry in self._upper[i].items():
                x[j] -= entry * x[i]
        for i in reversed(self._free):
            for j, factor in self._lower[i].items():
                x[j] -= factor * x[i]
        return x


def row_times(row: Row, values: Sequence[Number]) -> Number:
    return sum(entry * values[column] for column, entry in row.items())


class LongRun(NamedTuple):
    gains: list[Number]
    values: list[Number]
    shares: list[list[Number]]  # of time, for each recurrent class


def long_run(
    numbers: Arithmetic,
    rows: Sequence[Row],
    costs: Sequence[Number],
    times: Sequence[Number],
    pins: Sequence[int],
) -> LongRun:
    """`pins` has one state of each recurrent class. The values are 0 there."""
    factors, shares, gains = Factors(numbers, rows, pins), [], {}
    for pin in pins:
        visits = factors.solve_transposed(rows[pin], len(rows))
        visits[pin] = numbers.one
        length = row_times(dict(enumerate(times)), visits)
        shares.append([visit * time / length for visit, time in zip(visits, times, strict=True)])
        gains[pin] = row_times(dict(enumerate(costs)), visits) / length
    reached = factors.solve([sum(row.get(pin, 0) * gains[pin] for pin in pins) for row in rows])
    by_state = [gains.get(state, gain) for state, gain in enumerate(reached)]
    excess = [cost - gain * time for cost, gain, time in zip(costs, by_state, times, strict=True)]
    return LongRun(by_state, factors.solve(excess), shares)
