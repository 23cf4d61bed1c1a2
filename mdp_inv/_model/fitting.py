"""Demand from its mean and variance, by the rule of Axsäter (2006), section 5.1.5."""

import math
import warnings

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

from .demand import CompoundPoisson, PerPeriod, Poisson

_POISSON_RATIOS = (0.9, 1.1)


def fit_demand(
    mean: float, variance: float, *, sizes: str = "logarithmic", smooth: str = "poisson"
) -> CompoundPoisson | PerPeriod:
    """A demand process with this mean and variance per unit of time.

    A variance from 0.9 to 1.1 times the mean gives `Poisson`, which matches the mean alone.
    A larger one gives `CompoundPoisson`, which matches both.

    Parameters
    ----------
    mean, variance : float
    sizes : {"logarithmic", "geometric"}
        The law of the sizes. Logarithmic sizes make the demand in any span negative binomial.
    smooth : {"poisson", "binomial"}
        For a variance below 0.9 times the mean, which no compound Poisson process has. "poisson"
        overstates the variance, and warns. "binomial" gives a `PerPeriod` that matches both, for
        a review period of 1 (Adan, van Eenige and Resing, 1995).

    Returns
    -------
    Poisson, CompoundPoisson or PerPeriod

    References
    ----------
    Axsäter (2006), section 5.1.5.

    Examples
    --------
    >>> demand = fit_demand(5, 15)
    >>> round(demand.mean, 9), round(demand.variance, 9)
    (5.0, 15.0)
    """
    mean, variance = checks.positive("mean", mean), checks.non_negative("variance", variance)
    checks.choice("sizes", sizes, ("logarithmic", "geometric"))
    checks.choice("smooth", smooth, ("poisson", "binomial"))
    ratio = round(variance / mean, 14)
    if ratio > _POISSON_RATIOS[1]:
        return _lumpy(mean, variance / mean, sizes)
    if ratio < _POISSON_RATIOS[0]:
        if smooth == "binomial":
            return _binomial_mixture(mean, variance)
        warnings.warn(
            f"variance={variance:g} is below the mean, so Poisson demand overstates it as "
            f"{mean:g}; smooth='binomial' matches it, and so does Normal",
            stacklevel=2,
        )
    return Poisson(mean)


def _lumpy(mean: float, ratio: float, sizes: str) -> CompoundPoisson:
    from scipy import stats

    with checks.about(f"a variance {ratio:g} times the mean"):
        if sizes == "geometric":
            stop = 2 / (1 + ratio)
            return CompoundPoisson(mean * stop, stats.geom(stop))
        return CompoundPoisson(mean * math.log(ratio) / (ratio - 1), stats.logser(1 - 1 / ratio))


def _binomial_mixture(mean: float, variance: float) -> PerPeriod:
    """Binomial laws with k and k + 1 trials and one chance of success."""
    from scipy import stats

    least = (mean % 1) * (1 - mean % 1)
    if variance < least - 1e-12:
        raise InputError(
            f"variance must be at least {least:g} for whole units with mean {mean:g}, "
            f"got {variance:g}"
        )
    # With k + f trials on average, mean² / (mean − variance) is (k + f)² / (k + f²).
    target = max(mean * (mean / (mean - variance)), 1)
    trials = checks.whole("the trials of the binomial law", target // 1, most=2**22)
    over = target - trials
    weight = 1 - trials * over / (trials + math.sqrt(trials * (1 - over) * target))
    chance = min(mean / (trials + 1 - weight), 1)
    fewer, more = stats.binom.pmf(np.arange(trials + 2), [[trials], [trials + 1]], chance)
    return PerPeriod(weight * fewer + (1 - weight) * more)
