"""Laws from scipy.stats, whether frozen, as `gamma(2)`, or in the newer style, as `Normal()`."""

import math
import warnings
from typing import Any

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError


def is_discrete(law: object) -> bool:
    """A law in the newer style has both `pmf` and `pdf`, so its class has to tell."""
    if not hasattr(law, "pmf"):
        return False
    kinds = {kind.__name__ for kind in type(law).__mro__}
    return "DiscreteDistribution" in kinds or not hasattr(law, "pdf")


def is_continuous(law: object) -> bool:
    return hasattr(law, "pdf") and not is_discrete(law)


def unshifted(law: Any) -> tuple[float, Any]:
    """A discrete law's `loc`, and the law without it. `pmf` misses values that are shifted back."""
    if not hasattr(law, "dist"):
        return 0.0, law
    shapes, named = law.args[: law.dist.numargs], dict(law.kwds)
    shift = named.pop("loc", sum(law.args[len(shapes) :]))
    return float(shift), law.dist(*shapes, **named)


def variance_of(law: Any) -> Any:
    return law.var() if hasattr(law, "var") else law.variance()


def lower_quantiles(law: Any, shares: Floats | float) -> Any:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of accuracy in a far tail, which has no weight
        return law.ppf(shares) if hasattr(law, "ppf") else law.icdf(shares)


def upper_quantile(law: Any, share: float) -> float:
    """Many laws take it from 1 − share, and cannot see a tail below rounding. It is cut there."""
    invert = law.isf if hasattr(law, "isf") else law.iccdf
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for tail in (share, 2e-16, 1e-15, 1e-14, 1e-13):
            try:
                if tail >= share and math.isfinite(value := float(invert(tail))):
                    return value
            except (ArithmeticError, RuntimeError, ValueError):
                continue
    raise InputError(f"scipy.stats finds no quantile of this law for an upper tail of {share:.1e}")
