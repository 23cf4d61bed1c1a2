"""Policies on echelon stock: all that is at a stage, below it or on its way, less backorders."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record, check_keys


def _levels(field: str, given: object) -> tuple[float, ...]:
    numbers = [
        checks.number(f"an entry of {field}", x) for x in checks.listed(field, given, "levels")
    ]
    return tuple(checks.whole(field, x) if x.is_integer() else x for x in numbers)


@public
class EchelonLevels(tuple[float, ...], Policy):
    """Echelon order-up-to levels. To users it is a plain tuple."""

    __slots__ = ()

    def _by_item(self) -> list[str]:
        return [", ".join(f"{level:.6g}" for level in self)]

    def _record(self) -> Record:
        return {"kind": "EchelonLevels", "levels": list(self)}

    @classmethod
    def _likeness(cls, record: object) -> float:
        if isinstance(record, Mapping):
            return 1 if record.keys() == {"levels"} else -math.inf
        real = isinstance(record, list) and any(isinstance(x, float) and x % 1 for x in record)
        return -1 if real else -math.inf

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Self:
        if isinstance(record, Mapping):
            check_keys(record, ["levels"], ["levels"])
        return cls(_levels("levels", record["levels"] if isinstance(record, Mapping) else record))


@public
@dataclass(frozen=True, init=False)
class EchelonRQ(Policy):
    """Each stage orders batches of its Q, as far as the next has them, to get above its R.

    Parameters
    ----------
    R, Q : sequence of float
        From stage 1 up. R is on the echelon position. Each Q is a whole number of the one before.

    References
    ----------
    Axsäter (2006), section 10.5.1.

    Examples
    --------
    >>> EchelonRQ(R=[60, 110], Q=[20, 40]).Q
    (20, 40)
    """

    R: tuple[float, ...]
    Q: tuple[float, ...]

    def __init__(self, R: Iterable[float], Q: Iterable[float]) -> None:
        object.__setattr__(self, "Q", read_batches(Q))
        object.__setattr__(self, "R", _levels("R", R))
        checks.whole("the length of R", len(self.R), len(self.Q), len(self.Q))

    def _by_item(self) -> list[str]:
        return [", ".join(f"({R:.6g}, {Q:.6g})" for R, Q in zip(self.R, self.Q, strict=True))]


def read_batches(given: object) -> tuple[float, ...]:
    batches = _levels("Q", given)
    checks.positive("an entry of Q", min(batches, default=0))
    for lower, upper in pairwise(batches):
        if not math.isclose(upper, round(upper / lower) * lower):
            raise InputError(
                f"each Q must be a whole number of the one before, got {lower:g} and then {upper:g}"
            )
    return batches


def read_levels(given: object, count: int, whole: bool) -> EchelonLevels:
    levels = EchelonLevels(_levels("policy", given))
    check_levels(levels, count, whole)
    return levels


def check_levels(levels: tuple[float, ...], count: int, whole: bool) -> None:
    if len(levels) != count:
        raise InputError(
            f"policy must have a level for each of the {count} stock points, got {len(levels)}"
        )
    for level in levels if whole else ():
        checks.whole("a level, for demand in whole units,", level)
