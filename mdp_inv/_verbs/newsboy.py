"""The verb `newsboy`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import read_law
from mdp_inv._model.scipy_laws import is_continuous, is_discrete, lower_quantiles, upper_quantile
from mdp_inv._support import checks, text
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.demand_laws import demand_in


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
        result: dict[str, Any] = text.plain(self)
        return result

    def _blocks(self) -> Sequence[text.Block]:
        rows = [(name.replace("_", " "), f"{x:.8g}") for name, x in self.to_dict().items()]
        return [text.Table(("", ""), rows)]


def newsboy(law: Any, *, overage_cost: float, underage_cost: float) -> Newsboy:
    """The least quantity that covers one period's demand with chance underage / (the two's sum).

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
    share = under / (over + under)
    if isinstance(law, Normal):
        from scipy.stats import norm

        if not law.variance:
            return Newsboy(law.mean, 0.0, 0.0, 0.0)
        law = norm(law.mean, math.sqrt(law.variance))
    if is_continuous(law) or is_discrete(law):
        quantity, left_over, short = _of_scipy(law, share, over / (over + under))
    else:
        own = (
            demand_in(law, 1)
            if isinstance(law, CompoundPoisson)
            else law.pmf
            if isinstance(law, PerPeriod)
            else read_law("law", law)
        )
        quantity = own.first + int(
            own.probabilities.cumsum()[:-1].searchsorted(share * (1 - 1e-14))
        )
        left_over, short = (
            float(np.maximum(sign * (quantity - own.values), 0) @ own.probabilities)
            for sign in (1, -1)
        )
    return Newsboy(quantity, over * left_over + under * short, left_over, short)


def _of_scipy(law: Any, share: float, rest: float) -> tuple[float, float, float]:
    """What is left over is summed. What is short follows from the mean, however heavy the tail."""
    from scipy.integrate import quad

    try:
        mean = float(law.mean())
    except TypeError:
        raise InputError(
            "law must be one law with all its parameters, such as poisson(5)"
        ) from None
    if not math.isfinite(mean):
        raise InputError(f"law must have a finite mean, got {mean}")
    if is_continuous(law):
        quantity = float(lower_quantiles(law, share)) if share < 0.5 else upper_quantile(law, rest)
        left_over = quad(
            lambda u: quantity - lower_quantiles(law, u),
            0,
            share,
            epsabs=0,
            epsrel=1e-11,
            limit=400,
            full_output=True,
        )[0]
    else:
        quantity, lowest = (float(lower_quantiles(law, x)) for x in (share * (1 - 1e-14), 1e-18))
        require_memory(
            64 * (quantity - lowest), f"a law over {count_text(quantity - lowest + 1)} values"
        )
        listed = getattr(getattr(law, "dist", law), "xk", None)  # such values need not be whole
        values = (
            np.arange(lowest, quantity + 1)
            if listed is None
            else listed - listed[0] + law.support()[0]
        )
        left_over = float(np.maximum(quantity - values, 0) @ law.pmf(values))
        quantity = int(quantity) if quantity.is_integer() else quantity
    return quantity, left_over, max(mean - quantity + left_over, 0.0)
