"""Random lead times."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public

from .distribution import read_law, read_probabilities, support
from .scipy_laws import is_discrete, lower_quantiles, variance_of


@public
@dataclass(frozen=True, init=False)
class RandomLeadTime:
    """A lead time that varies, independently of the demand after the order (Axsäter 5.15).

    A bare mapping or scipy.stats law given as `lead_time` is short for ``RandomLeadTime(law)``.

    Parameters
    ----------
    law : mapping or scipy.stats law
        ``{lead time: probability}``, or a discrete or continuous law, in either style.
    overtaking : bool
        If False, orders arrive in the order placed. If True, each order draws its own lead time;
        that is exact only for base stock under Poisson demand, but can always be simulated.

    References
    ----------
    Axsäter (2006), section 5.15.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.RandomLeadTime({1: 0.5, 2: 0.5}).mean
    1.5
    """

    law: Any  # pairs (lead time, probability), or a continuous scipy.stats law
    overtaking: bool

    def __init__(self, law: Any, *, overtaking: bool = False) -> None:
        object.__setattr__(self, "overtaking", bool(overtaking))
        object.__setattr__(self, "law", _read(law))

    @property
    def mean(self) -> float:
        """The mean lead time."""
        if not isinstance(self.law, tuple):
            return float(self.law.mean())
        return float(sum(time * chance for time, chance in self.law))

    @property
    def variance(self) -> float:
        """The variance of the lead time."""
        if not isinstance(self.law, tuple):
            return float(variance_of(self.law))
        mean = self.mean
        return float(sum((time - mean) ** 2 * chance for time, chance in self.law))


LeadTime = float | RandomLeadTime


def read_lead_time(given: Any) -> LeadTime:
    if isinstance(given, RandomLeadTime):
        return given
    if any(hasattr(given, name) for name in ("items", "pmf", "pdf")):
        return RandomLeadTime(given)
    return checks.non_negative("lead_time", given)


def outcomes(lead_time: LeadTime) -> tuple[tuple[float, float], ...] | None:
    """Pairs (lead time, probability), or None for a continuous law."""
    if not isinstance(lead_time, RandomLeadTime):
        return ((lead_time, 1.0),)
    return lead_time.law if isinstance(lead_time.law, tuple) else None


def quantiles(lead_time: Any, shares: Floats) -> Floats:
    pairs = outcomes(lead_time)
    if pairs is None:
        return np.asarray(lower_quantiles(lead_time.law, shares))
    times, chances = np.transpose(pairs)
    return times[chances.cumsum()[:-1].searchsorted(shares, side="right")]


def overtakes(lead_time: LeadTime) -> bool:
    return isinstance(lead_time, RandomLeadTime) and lead_time.overtaking


def _read(law: Any) -> Any:
    if isinstance(law, tuple):  # its own `law`, as `dataclasses.replace` hands it back
        law = dict(law)
    if hasattr(table := getattr(law, "dist", law), "xk"):  # its values need not be whole
        law = dict(zip(table.xk + (law.support()[0] - table.xk[0]), table.pk, strict=True))
    if is_discrete(law):
        law = dict(zip(*support(read_law("lead_time", law)), strict=True))
    if hasattr(law, "items"):
        times = [checks.non_negative("a value in lead_time", time) for time, _ in law.items()]
        chances = read_probabilities("lead_time", dict(law.items())).tolist()
        return tuple(sorted(pair for pair in zip(times, chances, strict=True) if pair[1]))
    try:
        low, variance = law.support()[0], variance_of(law)
    except (AttributeError, TypeError):
        raise InputTypeError(
            f"lead_time must be a mapping or a frozen scipy.stats law, got {checks.show(law)}"
        ) from None
    if np.ndim(low):
        raise InputError(f"lead_time must be one law, got an array of {np.size(low)}")
    checks.non_negative("the lowest value of lead_time", low)
    if not np.isfinite(variance):
        raise InputError(f"lead_time must have a finite variance, got {variance}")
    return law
