"""How well a model of demand fits the totals per period."""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._model.distribution import support
from mdp_inv._support.arrays import Floats
from mdp_inv._systems.item.analysis.demand_laws import demand_in

_LEAST_PERIODS = 8
_PER_CLASS = 5
_POOR = 0.01
_SUSPECT = 0.05
_OFF, _FAR_OFF = 1.5, 2  # factors between the variances


class Quality(NamedTuple):
    observed_variance: float | None
    p_value: float | None
    fit: str
    variance_is_off: bool = False


def quality_of(
    model: CompoundPoisson, totals: Floats, dispersion: float | None, by_moments: bool = False
) -> Quality:
    """`dispersion` is the p-value of the variance, or None where the model was fitted to it.

    A model fitted `by_moments` has a law in closed form, however large its mean.
    """
    observed = float(totals.var(ddof=1)) if len(totals) > 1 else None
    if observed is None or len(totals) < _LEAST_PERIODS:
        return Quality(observed, None, "too few periods")
    shape = _pearson(model, totals, 1 if dispersion is not None else 2, by_moments)
    tests = [x for x in (shape, dispersion) if x is not None]
    p_value = min(min(tests, default=1) * len(tests), 1) if tests else 1.0  # Bonferroni
    factor = _FAR_OFF if dispersion is None or dispersion > _SUSPECT else _OFF
    far_off = not 1 / factor < observed / model.variance < factor
    if p_value < _POOR:
        return Quality(observed, p_value, "poor", dispersion is not None and dispersion < _POOR)
    if shape is None:
        return Quality(observed, None, "too few periods")
    return Quality(observed, p_value, "doubtful" if far_off else "good", far_off)


def _quantiles(model: CompoundPoisson, shares: Floats, by_moments: bool) -> tuple[Floats, Floats]:
    """The distinct quantiles of a period's demand, and the chance of at most each."""
    if by_moments:
        from scipy import stats

        chance = model.mean / model.variance
        lumpy = model.sizes.last > 1
        family = stats.nbinom if lumpy else stats.poisson
        shape = (model.mean * chance / (1 - chance), chance) if lumpy else (model.mean,)
        tops = np.unique(family.ppf(shares, *shape))
        return tops, family.cdf(tops, *shape)
    sizes, chances = support(model.sizes)
    pack = int(np.gcd.reduce(sizes))  # the law in packs is that much shorter
    packs = dict(zip((sizes // pack).tolist(), chances.tolist(), strict=True))
    law = demand_in(CompoundPoisson(model.rate, packs), 1)
    at_most = law.probabilities.cumsum()
    places = np.unique(at_most.searchsorted(shares))
    return (law.first + places).astype(float) * pack, at_most[places]


def _pearson(model: CompoundPoisson, totals: Floats, fitted: int, by_moments: bool) -> float | None:
    """On classes that are about equally likely."""
    from scipy.special import chdtrc

    classes = min(len(totals) // _PER_CLASS, 12)
    tops, at_most = _quantiles(model, np.arange(1, classes) / classes, by_moments)
    tops, at_most = (x[at_most < 1 - 1e-12] for x in (tops, at_most))
    if len(tops) <= fitted:
        return None
    expected = len(totals) * np.diff([0, *at_most, 1])
    seen = np.bincount(tops.searchsorted(totals.round()), minlength=len(expected))
    return float(chdtrc(len(tops) - fitted, ((seen - expected) ** 2 / expected).sum()))


def dispersion_test(totals: Floats, sizes: Floats, counts: Floats) -> float:
    """The two-sided p-value of the variance, if these orders fell into the periods at random.

    The variance moves with the sum, over pairs of orders in one period, of their sizes' product.
    That sum is given the gamma law with its exact first three moments. For orders of one unit this
    is Fisher's index of dispersion.
    """
    from scipy.special import gammainc

    power = {k: float(counts @ sizes**k) for k in (1, 2, 3, 4, 6)}
    pairs = {k: (power[k] ** 2 - power[2 * k]) / 2 for k in (1, 2, 3)}
    triples = (power[2] ** 3 - 3 * power[2] * power[4] + 2 * power[6]) / 6
    meet = 1 / max(len(totals), 1)
    variance = meet * (1 - meet) * pairs[2]
    third = meet * (1 - meet) * ((1 - 2 * meet) * pairs[3] + 6 * meet * triples)
    if min(variance, third) <= 0:
        return 1.0
    excess = (float(totals @ totals) - power[2]) / 2 - meet * pairs[1]
    shape, slack = 4 * variance**3 / third**2, sizes.min() ** 2 / 2  # for the sum's whole steps
    scaled = [
        max(shape + x * math.sqrt(shape / variance), 0) for x in (excess - slack, excess + slack)
    ]
    below = gammainc(shape, scaled[1]) if meet * pairs[1] > 5 * math.sqrt(variance) / 2 else 1.0
    return float(min(2 * min(1 - gammainc(shape, scaled[0]), below), 1))
