"""Demand processes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.naming import public

from .distribution import Distribution, read_law, without_zero

_ONE_UNIT = Distribution(1, np.ones(1))


@public
@dataclass(frozen=True, init=False)
class CompoundPoisson:
    """Customers arrive as a Poisson process, and each asks for a random number of units.

    Parameters
    ----------
    rate : float
        Customers per unit of time (λ).
    sizes : mapping or scipy.stats law
        ``{size: probability}``, or a frozen discrete law such as ``scipy.stats.geom(0.5)``.
        Probability at size 0 thins the rate.

    References
    ----------
    Axsäter (2006), section 5.1.1.

    Examples
    --------
    >>> CompoundPoisson(4, {0: 0.5, 1: 0.25, 3: 0.25})
    CompoundPoisson(rate=2.0, sizes={1: 0.5, 3: 0.5})
    """

    rate: float
    sizes: Distribution

    def __init__(self, rate: float, sizes: Any) -> None:
        rate = checks.positive("rate", rate)
        share, law = without_zero(read_law("sizes", sizes))
        object.__setattr__(self, "rate", checks.positive("rate", rate * share))
        object.__setattr__(self, "sizes", law)

    @property
    def mean(self) -> float:
        """Units demanded per unit of time."""
        return self.rate * self.sizes.mean

    @property
    def variance(self) -> float:
        """Variance of the demand in one unit of time."""
        return self.rate * (self.sizes.variance + self.sizes.mean**2)


@public
@dataclass(frozen=True, init=False, repr=False)
class Poisson(CompoundPoisson):
    """Customers arrive as a Poisson process, and each asks for one unit.

    Parameters
    ----------
    rate : float
        Customers per unit of time (λ).

    References
    ----------
    Axsäter (2006), section 5.1.1.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Poisson(4).variance
    4.0
    """

    sizes: Distribution = field(init=False)

    def __init__(self, rate: float) -> None:
        object.__setattr__(self, "rate", checks.positive("rate", rate))
        object.__setattr__(self, "sizes", _ONE_UNIT)

    def __repr__(self) -> str:
        return f"Poisson(rate={self.rate})"


@public
@dataclass(frozen=True, init=False)
class PerPeriod:
    """Any law of the demand in one review period, independent from period to period.

    The lead time must be a whole number of periods. Where costs accrue continuously, each unit
    comes at a uniformly random time in its period, as under Poisson demand.

    Parameters
    ----------
    pmf : sequence, mapping or scipy.stats law
        The probabilities of 0, 1, 2, ... units, ``{units: probability}``, or a frozen law.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.PerPeriod([0.25, 0.5, 0.25]).mean
    1.0
    """

    pmf: Distribution

    def __init__(self, pmf: Any) -> None:
        object.__setattr__(self, "pmf", read_law("pmf", pmf))

    @property
    def mean(self) -> float:
        """Units demanded per period."""
        return self.pmf.mean

    @property
    def variance(self) -> float:
        """Variance of the demand in one period."""
        return self.pmf.variance


@public
@dataclass(frozen=True)
class Normal:
    """Continuous demand, which in a time t is normal with mean `mean` · t and `variance` · t.

    Levels are then real numbers. As in the textbook formulas, a negative demand is a return, and
    the supplier takes back what would lift the position above the policy's range.

    Parameters
    ----------
    mean, variance : float
        Per unit of time.

    References
    ----------
    Axsäter (2006), section 5.2.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Normal(900, 100), holding_cost=1, backorder_cost=19, lead_time=1)
    >>> round(mi.optimize(item, "base-stock").policy.S, 2)
    916.45
    """

    mean: float
    variance: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", checks.positive("mean", self.mean))
        object.__setattr__(self, "variance", checks.non_negative("variance", self.variance))
