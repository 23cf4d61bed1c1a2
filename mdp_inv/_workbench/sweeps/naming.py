"""Telling a sweep's cases apart, for a reader."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import count

from mdp_inv._support.records import Record


class Cases:
    def __init__(self, rows: Sequence[Record], grid: Iterable[str]) -> None:
        self._rows = rows
        self._values = {key: {row[key] for row in rows} for key in grid}
        self._digits = {key: _digits(own) for key, own in self._values.items()}

    def _key(self, row: Record) -> tuple[object, ...]:
        return (row["case"], *(row[key] for key in self._values))

    def name(self, row: Record, known: Collection[str] = ()) -> str:
        """The reader knows the parameters `known`, and any that are the same throughout."""
        keys = [x for x, own in self._values.items() if len(own) > 1 and x not in known]
        if isinstance(row["case"], str):  # the grid may overrule what this name says
            keys = [x for x in self._values if x not in known]
            return ", ".join([row["case"], *self._settings(row, keys)])
        return ", ".join(self._settings(row, keys or self._values))

    def _settings(self, row: Record, keys: Iterable[str]) -> list[str]:
        return [f"{key}={row[key]:.{self._digits[key]}g}" for key in keys]

    def fixed(self) -> list[str]:
        """The parameters of the grid that have one value."""
        return self._settings(self._rows[0], [x for x, own in self._values.items() if len(own) < 2])

    def tally(self) -> str:
        cases, failed = len(set(map(self._key, self._rows))), len(self._failed())
        rows = counted(len(self._rows), "row")
        return f"{counted(cases, 'case')} and {rows}, of which {failed:,} failed."

    def _failed(self) -> list[Record]:
        return [row for row in self._rows if row["failure"] is not None]

    def failures(self, by_reason: bool) -> list[str]:
        """The first of each method; or the first of each method for each reason."""
        groups: dict[object, list[Record]] = {}
        for row in self._failed():
            groups.setdefault((row["method"], by_reason and row["failure"]), []).append(row)
        return [
            f"{row['method']} {'first ' * bool(more)}failed at {self.name(row)}: {row['failure']}"
            for row, *more in groups.values()
        ]

    def without_lone_gaps(self, instead: str | None = None) -> list[Record]:
        """The rows. One that is alone in its case is the cheapest, which would flatter it."""
        rivals = Counter(self._key(row) for row in self._rows if row["failure"] is None)
        return [
            row | {"gap_to_cheapest": instead}
            if rivals[self._key(row)] == 1 and row["gap_to_cheapest"] is not None
            else row
            for row in self._rows
        ]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _digits(values: Collection[float]) -> int:
    """Six, or as many as tell them apart."""
    return next(n for n in count(6) if len({f"{x:.{n}g}" for x in values}) == len(values))
