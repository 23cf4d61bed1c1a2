"""Probability laws on the integers, and reading them from what users give."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.naming import public

from .scipy_laws import is_continuous, is_discrete

_WIDEST_LAW = 2**22
_NEGLIGIBLE_SHARE_OF_MEAN = 1e-18


@public
@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """A probability law on consecutive integers.

    Attributes
    ----------
    first : int
        The lowest value.
    probabilities : ndarray
        The probability of `first`, ``first + 1``, and so on.
    tail_mass : float
        At most this much probability was cut from the tails.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> law = mi.evaluate(item, mi.SS(3, 7)).position
    >>> round(law.probability(5), 6), round(law.mean, 6)
    (0.25, 5.5)
    """

    first: int
    probabilities: Floats
    tail_mass: float = 0.0

    def __post_init__(self) -> None:
        frozen(self.probabilities)

    @property
    def last(self) -> int:
        """The highest value."""
        return self.first + len(self.probabilities) - 1

    @property
    def values(self) -> Ints:
        """The integers from `first` to `last`."""
        return np.arange(self.first, self.last + 1)

    @cached_property
    def mean(self) -> float:
        """The mean of the law."""
        return float(self.values @ self.probabilities)

    @cached_property
    def variance(self) -> float:
        """The variance of the law."""
        return float((self.values - self.mean) ** 2 @ self.probabilities)

    def probability(self, value: int) -> float:
        """The probability of any integer."""
        index = checks.whole("value", value) - self.first
        return float(self.probabilities[index]) if 0 <= index < len(self.probabilities) else 0.0

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Distribution)
            and self.first == other.first
            and np.array_equal(self.probabilities, other.probabilities)
        )

    def __hash__(self) -> int:
        return hash((self.first, self.probabilities.tobytes()))

    def __repr__(self) -> str:
        if np.count_nonzero(self.probabilities) > 8:
            return f"<law on {self.first}..{self.last} with mean {self.mean:.6g}>"
        pairs = zip(*support(self), strict=True)
        return "{" + ", ".join(f"{value}: {chance:.6g}" for value, chance in pairs) + "}"


def support(law: Distribution) -> tuple[Ints, Floats]:
    """The values that can occur, ascending, and their probabilities."""
    indices = law.probabilities.nonzero()[0]
    return indices + law.first, law.probabilities[indices]


def normalised(first: int, weights: Floats, tail_mass: float = 0.0) -> Distribution:
    """The law in proportion to `weights`, less the zeros at its ends."""
    used = weights.nonzero()[0]
    kept = weights[used[0] : used[-1] + 1]
    return Distribution(first + int(used[0]), kept / kept.sum(), tail_mass)


def without_zero(law: Distribution) -> tuple[float, Distribution]:
    """The chance of a positive value, and the law given that the value is positive."""
    if law.first > 0:
        return 1.0, law
    rest = law.probabilities[1:]
    chance = float(rest.sum())
    return chance, normalised(1, rest, law.tail_mass / chance)


def read_law(field: str, given: Any, may_be_zero: bool = False) -> Distribution:
    """A law on 0, 1, 2, ... from a mapping, a sequence or a discrete scipy.stats law."""
    if isinstance(given, Distribution):
        given = dict(zip(*support(given), strict=True))
    if is_discrete(given):
        law = _from_scipy(field, given)
    elif is_continuous(given):
        raise InputTypeError(f"{field} must be a discrete law, got a continuous one")
    elif hasattr(given, "items"):
        law = _from_mapping(field, dict(given.items()))
    elif np.ma.is_masked(given):
        raise InputError(f"{field} has masked entries; give them a value with .filled()")
    else:
        entries = checks.listed(field, given, "probabilities, a mapping or a scipy.stats law")
        law = _from_mapping(field, dict(enumerate(entries)))
    if law.last == 0 and not may_be_zero:
        raise InputError(f"{field} must give some probability to a value above 0, got {law}")
    return law


def read_probabilities(field: str, given: Mapping[Any, Any]) -> Floats:
    """The values of a mapping, checked as the probabilities of its keys."""
    chances = [
        checks.non_negative(f"the probability of {checks.show(key)} in {field}", chance)
        for key, chance in given.items()
    ]
    total = math.fsum(chances)
    if abs(total - 1) > checks.sum_tolerance(chances):
        raise InputError(f"the probabilities in {field} must sum to 1, got {total:.12g}")
    return np.array(chances) / total


def _from_mapping(field: str, given: Mapping[Any, Any]) -> Distribution:
    values = np.array([checks.whole(f"a value in {field}", key, least=0) for key in given])
    chances = read_probabilities(field, given)
    first, last = int(values.min()), int(values.max())
    if last > _WIDEST_LAW:
        raise _too_wide(field, f"reaches {last:,}")
    return normalised(first, np.bincount(values - first, chances).astype(np.float64))


def _from_scipy(field: str, law: Any) -> Distribution:
    try:
        low, high = law.support()
    except TypeError:
        raise InputTypeError(
            f"{field} must be a frozen scipy.stats law, with its parameters, such as geom(0.5)"
        ) from None
    if np.ndim(low):
        raise InputError(f"{field} must be one law, got an array of {np.size(low)}")
    listed = getattr(getattr(law, "dist", law), "xk", [0])
    if not np.array_equal(listed, np.round(listed)):
        raise InputError(f"the values in {field} must be whole numbers, got {checks.show(listed)}")
    if math.isnan(low):
        raise InputError(f"{field} is a scipy.stats law whose parameters are not valid")
    first = checks.whole(f"the lowest value in {field}", low, least=0)

    # Many laws compute their far tail as 1 - cdf, so judge the tail from the pmf alone.
    count = 64
    while first + count <= _WIDEST_LAW:
        values = np.arange(first, min(first + count, high + 1))
        chances = np.asarray(law.pmf(values), dtype=np.float64)
        units_beyond = np.cumsum((values * chances)[::-1])[::-1]
        kept = np.count_nonzero(units_beyond > _NEGLIGIBLE_SHARE_OF_MEAN * units_beyond[0]) or 1
        complete = abs(chances.sum() - 1) <= checks.SUM_TOLERANCE
        if complete and (len(values) < count or kept <= count // 2):
            return normalised(first, chances[:kept], float(chances[kept:].sum()))
        count *= 2
    raise _too_wide(field, "has too long a tail")


def _too_wide(field: str, cause: str) -> TooLargeError:
    return TooLargeError(
        f"{field} {cause}; a law must end by {_WIDEST_LAW:,}. Cut it, or count in larger units"
    )
