"""The verb `newsboy`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import read_law
from mdp_inv._model.scipy_laws import (
    is_continuous,
    is_discrete,
    lower_quantiles,
    unshifted,
    upper_quantile,
)
from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, fits, require_memory
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.demand_laws import demand_in

_TIE = 1e-14  # a chance this near the critical one counts as reaching it
_RARE = 1e-3  # a shortage that is less likely is summed for itself, and not found from the mean
_LONGEST_TAIL = 2**20  # values, which take SciPy about a tenth of a second
_ROUNDING = 1e-14  # of a sum or an area, as SciPy's laws give it
_WORST_ERROR = 1e-4  # of the cost, by that allowance; the errors seen are a hundredth of it

_Order = tuple[float, float, float]  # the quantity, and the mean units left over and short


@public
@dataclass(frozen=True, repr=False)
class Newsboy(text.Shown):
    """The best order for one period.

    Attributes
    ----------
    quantity : float
        An int, under a law on the whole numbers.
    cost : float
        The mean cost of the units over and the units short.
    left_over, short : float
        Their means.
    """

    quantity: float
    cost: float
    left_over: float
    short: float

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON."""
        return text.plain(self)

    def _blocks(self) -> Sequence[text.Block]:
        rows = [(name.replace("_", " "), f"{x:.8g}") for name, x in self.to_dict().items()]
        return [text.Table(("", ""), rows)]


def newsboy(law: Any, *, overage_cost: float, underage_cost: float) -> Newsboy:
    """The best quantity to order for a single period, and its cost.

    It is the least quantity that covers the demand with a chance of at least
    ``underage_cost / (underage_cost + overage_cost)``.

    Parameters
    ----------
    law
        Any scipy.stats law, the probabilities of 0, 1, 2, ... units, a mapping, or a demand of
        ours over one unit of time.
    overage_cost, underage_cost : float
        For each unit left over, and each unit short.

    Returns
    -------
    Newsboy
        With the `quantity` and its `cost`.

    References
    ----------
    Axsäter (2006), section 5.13.

    Examples
    --------
    >>> from scipy import stats
    >>> round(newsboy(stats.norm(300, 60), overage_cost=25, underage_cost=50).quantity)
    326
    """
    over, under = (
        checks.positive("overage_cost", overage_cost),
        checks.positive("underage_cost", underage_cost),
    )
    share, rest = under / (over + under), over / (over + under)
    if isinstance(law, Normal):
        from scipy.stats import norm

        if not law.variance:
            return Newsboy(law.mean, 0.0, 0.0, 0.0)
        law = norm(law.mean, math.sqrt(law.variance))
    if is_continuous(law):
        quantity, left_over, short = _of_continuous(law, share, rest)
    elif is_discrete(law):
        quantity, left_over, short = _of_discrete(law, share, rest)
    else:
        own = (
            demand_in(law, 1)
            if isinstance(law, CompoundPoisson)
            else law.pmf
            if isinstance(law, PerPeriod)
            else read_law("law", law)
        )
        quantity, left_over, short = _of_table(own.values, own.probabilities, share, rest)
    if quantity.is_integer() and not is_continuous(law):
        quantity = int(quantity)
    return Newsboy(quantity, over * left_over + under * short, left_over, short)


def _of_table(values: Floats | Ints, chances: Floats, share: float, rest: float) -> _Order:
    """The smaller tail decides, since the other is lost in rounding."""
    if share <= rest:
        place = chances.cumsum()[:-1].searchsorted(share * (1 - _TIE))
    else:
        place = np.count_nonzero(chances[::-1].cumsum()[:-1] > rest * (1 + _TIE))
    gaps = values[place] - values
    return float(values[place]), float(gaps.clip(0) @ chances), float((-gaps).clip(0) @ chances)


def _mean_of(law: Any) -> float:
    try:
        mean = float(law.mean())
    except TypeError:
        raise InputError(
            "law must be one law with all its parameters, such as poisson(5)"
        ) from None
    if not math.isfinite(mean):
        raise InputError(f"law must have a finite mean, got {mean}")
    return mean


def _of_discrete(law: Any, share: float, rest: float) -> _Order:
    mean = _mean_of(law)
    if hasattr(table := getattr(law, "dist", law), "xk"):  # such values need not be whole
        return _of_table(table.xk + (law.support()[0] - table.xk[0]), table.pk, share, rest)
    lowest, quantity = (
        float(lower_quantiles(law, x)) for x in (share * 1e-18, min(share, 1 - 1e-15) * (1 - _TIE))
    )
    count = round(quantity - lowest) + 1
    require_memory(64 * count, f"a law over {count_text(count)} values")
    shift, law = unshifted(law)
    first = round(lowest - shift)
    length = 2 * count + 64
    while length <= 4 * count + (_LONGEST_TAIL if rest < _RARE else 256) and fits(64 * length):
        chances = law.pmf(values := first + np.arange(length, dtype=float))
        if length**2 * chances[-1] < 1e-13 * rest and abs(chances.sum() - 1) < checks.SUM_TOLERANCE:
            return _of_table(values + shift, chances / chances.sum(), share, rest)  # it died out
        length *= 2
    values = first + np.arange(count, dtype=float)
    left_over = float((values[-1] - values) @ law.pmf(values))
    return quantity, left_over, _short_by_mean(mean, quantity, left_over, share, rest)


def _of_continuous(law: Any, share: float, rest: float) -> _Order:
    """Each side is an area under the quantiles, which are taken from the nearer end."""
    mean = _mean_of(law)
    quantity = float(lower_quantiles(law, share)) if share < 0.5 else upper_quantile(law, rest)
    left_over = _area(lambda u: quantity - lower_quantiles(law, u), 0, min(share, 0.5))[0]
    if share > 0.5:
        left_over += _area(
            lambda x: (quantity - upper_quantile(law, math.exp(x))) * math.exp(x),
            math.log(rest),
            math.log(0.5),
        )[0]
    if rest < _RARE:
        short, error = _area(lambda u: upper_quantile(law, u) - quantity, 0, rest)
        if error < _ROUNDING * (abs(mean) + left_over):
            return quantity, left_over, max(short, 0.0)
    return quantity, left_over, _short_by_mean(mean, quantity, left_over, share, rest)


def _area(height: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """With an estimate of its error."""
    from scipy.integrate import quad

    area, error, *_ = quad(height, low, high, epsabs=0, epsrel=1e-11, limit=400, full_output=True)
    return area, error


def _short_by_mean(
    mean: float, quantity: float, left_over: float, share: float, rest: float
) -> float:
    """This holds however heavy the tail, but it is a difference, which a high price magnifies."""
    short = max(mean - quantity + left_over, 0.0)
    if share * _ROUNDING * left_over > _WORST_ERROR * (rest * left_over + share * short):
        raise InputError(
            f"at an underage_cost of {share / rest:.3g} times the overage_cost, this law's long "
            "tail is lost in rounding. Cut the law, and give its probabilities"
        )
    return short
