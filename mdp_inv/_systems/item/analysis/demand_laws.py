"""The law of the demand in a span of time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_inv._kernels import laws
from mdp_inv._model.demand import CompoundPoisson, PerPeriod
from mdp_inv._model.distribution import Distribution, support
from mdp_inv._model.lead_time import LeadTime, outcomes
from mdp_inv._model.scipy_laws import lower_quantiles, upper_quantile
from mdp_inv._support.arrays import EPSILON, Floats, convolved
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._support.memo import remembered
from mdp_inv._systems.item.analysis.long_laws import (
    Transform,
    at_the_end,
    chernoff_end,
    compound_law,
    time_average,
)

TAIL = 1e-25  # the most probability that is cut from each end of a law
_LOG_TAIL = -math.log(TAIL)
_DIRECT_CONVOLUTION_WORK = 2 * 10**7  # a few milliseconds, for sums that keep the tails' digits
_FFT_NOISE = 4 * EPSILON  # of the largest term
_MOST_SIZES_BY_RECURSION = 400  # the recursion's work grows with them, and a transform's does not
# A continuous lead time is cut where exp(−40) / 2 of it is left, or sooner if its tail is heavy.
_LEAD_TIME_TAILS = (40, 36, 32, 28, 24, 20)
_FARTHEST_LEAD_TIME = 2000  # times its mean
_MOST_VALUES_KEPT = 2 * 10**7  # 160 MB, which holds one walk over periods for two very lumpy items
_BYTES_PER_VALUE = 160  # a law, and the tables that are built on it

NO_DEMAND = Distribution(0, np.ones(1))


def demand_in(demand: CompoundPoisson, span: float) -> Distribution:
    """D(span), with no underflow however large its mean."""
    customers = demand.rate * span
    if customers == 0:
        return NO_DEMAND
    largest = demand.sizes.last
    first, last = likely_range(demand, span)
    if largest > 1:
        first = 0
        if len(support(demand.sizes)[0]) > _MOST_SIZES_BY_RECURSION:
            return _by_transform(demand, customers, last, at_the_end)
    require_law_memory(last - first)
    weights = np.empty(last - first + 1)
    if largest == 1:
        laws.poisson(customers, first, weights)
    else:
        weights = weights[: laws.panjer(customers, *support(demand.sizes), TAIL, weights)]
    return trimmed(first, weights, 4 * TAIL + customers * demand.sizes.tail_mass)


def _by_transform(
    demand: CompoundPoisson, customers: float, last: int, transform: Transform
) -> Distribution:
    """The searches over periods ask for the same laws, so the first ones are kept."""
    kept: dict[object, tuple[CompoundPoisson, Distribution]] = remembered("long laws", None, dict)
    if (key := (id(demand), customers, last, transform)) in kept:
        return kept[key][1]
    sizes, chances = support(demand.sizes)
    require_law_memory(last := min(last, chernoff_end(customers, sizes, chances, _LOG_TAIL)))
    weights, dropped = compound_law(customers, sizes, chances, last, transform)
    law = trimmed(0, weights, 4 * TAIL + dropped + customers * demand.sizes.tail_mass)
    if last + sum(len(own.probabilities) for _, own in kept.values()) <= _MOST_VALUES_KEPT:
        kept[key] = demand, law  # with the demand, whose id must not be used again
    return law


def lead_time_demand(
    demand: CompoundPoisson | PerPeriod, lead_time: LeadTime, period: float | None
) -> Distribution:
    """The demand in a lead time, mixed over its law (Axsäter 5.97)."""
    own = period if isinstance(demand, PerPeriod) else None
    return remembered(
        ("lead time", id(demand), id(lead_time), own),
        (demand, lead_time),
        lambda: _over_lead_time(demand, lead_time, own),
    )


def _over_lead_time(
    demand: CompoundPoisson | PerPeriod, lead_time: LeadTime, period: float | None
) -> Distribution:
    pairs = outcomes(lead_time)
    if isinstance(demand, PerPeriod):
        assert pairs is not None
        assert period is not None
        parts = [sum_of_copies(demand.pmf, round(time / period)) for time, _ in pairs]
    elif pairs is None:
        return _integrated_over(demand, lead_time)
    else:
        parts = [demand_in(demand, time) for time, _ in pairs]
    return parts[0] if len(parts) == 1 else mixture(parts, [chance for _, chance in pairs])


def period_demand(
    demand: CompoundPoisson | PerPeriod, period: float, count: int = 1
) -> Distribution:
    """The demand in `count` periods."""
    if isinstance(demand, PerPeriod):
        return sum_of_copies(demand.pmf, count)
    return demand_in(demand, count * period)


def demand_so_far(
    demand: CompoundPoisson | PerPeriod, period: float, count: int, whole: Distribution
) -> Distribution:
    """The demand from the start of `count` periods to a uniformly random time in them."""
    if isinstance(demand, PerPeriod) and count > 1:
        require_law_memory(count * whole.last)
        parts = [demand_so_far(demand, period, 1, demand.pmf)]
        while len(parts) < count:
            parts.append(total(parts[-1], demand.pmf))
        return mixture(parts, [1 / count] * count)
    require_law_memory(whole.last)
    if (
        isinstance(demand, CompoundPoisson)
        and len(support(demand.sizes)[0]) > _MOST_SIZES_BY_RECURSION
    ):
        return _by_transform(demand, demand.rate * period * count, whole.last, time_average)
    at_end = np.pad(whole.probabilities, (whole.first, 0))
    noise = 0.0
    if isinstance(demand, PerPeriod):  # n units cut the period into n + 1 spans, alike in the mean
        shares = sums_from(at_end / np.arange(1, len(at_end) + 1))
    elif demand.sizes.last == 1:  # the time at k goes as the chance of getting past k
        shares = sums_from(at_end[1:])
    else:
        shares = np.empty(len(at_end))
        laws.time_at_each_count(
            demand.rate * period * count, *support(demand.sizes), at_end, shares
        )
        # It subtracts, so the rounding of the largest share stays in all later ones.
        noise = 4 * EPSILON * len(shares) * float(shares.max() / shares.sum())
    return Distribution(0, shares / shares.sum(), whole.tail_mass + noise)


def sum_of_copies(law: Distribution, count: int) -> Distribution:
    if count <= 1:
        return law if count else NO_DEMAND
    require_law_memory(round(math.sqrt(count * law.variance)) * 32)
    half = sum_of_copies(law, count // 2)
    result = total(total(half, half), sum_of_copies(law, count % 2))
    return trimmed(result.first, result.probabilities, result.tail_mass + 2 * TAIL)


def mixture(parts: Sequence[Distribution], chances: Sequence[float]) -> Distribution:
    first, last = min(part.first for part in parts), max(part.last for part in parts)
    require_law_memory(last - first)
    weights = np.zeros(last - first + 1)
    for part, chance in zip(parts, chances, strict=True):
        weights[part.first - first : part.last - first + 1] += chance * part.probabilities
    return trimmed(first, weights, max(part.tail_mass for part in parts) + 2 * TAIL)


def _integrated_over(demand: CompoundPoisson, lead_time: Any) -> Distribution:
    """Adaptive quadrature over the logarithm of each tail's probability, where all is smooth."""
    from scipy.integrate import quad_vec

    law, farthest = lead_time.law, _FARTHEST_LEAD_TIME * lead_time.mean
    for last_depth in _LEAD_TIME_TAILS:
        beyond = math.exp(-last_depth) / 2
        if (longest := upper_quantile(law, beyond)) <= farthest:
            break
    width = likely_range(demand, longest)[1] + 2
    require_law_memory(16 * width)

    def integrand(depth: float) -> Floats:
        share, weights = math.exp(-depth) / 2, np.zeros(width)
        for time in (float(lower_quantiles(law, share)), upper_quantile(law, share)):
            part = demand_in(demand, min(time, longest) if time > 0 else 0)
            weights[part.first : part.last + 1] += share * part.probabilities
        return weights

    weights, error = quad_vec(
        integrand, 0, last_depth, epsabs=1e-13, epsrel=0, norm=lambda x: np.abs(x).sum(), limit=200
    )
    return trimmed(0, weights, 2 * beyond + float(error))


def likely_range(demand: CompoundPoisson, span: float) -> tuple[int, int]:
    """Bernstein's bounds on D(span), each passed with probability at most TAIL."""
    mean, spread = demand.mean * span, math.sqrt(2 * _LOG_TAIL * demand.variance * span)
    jump = 2 * _LOG_TAIL * demand.sizes.last / 3
    return max(math.floor(mean - spread), 0), math.ceil(mean + spread + jump)


def require_law_memory(width: int) -> None:
    require_memory(
        _BYTES_PER_VALUE * width,
        f"a demand law over {count_text(width)} values",
        "Count demand in larger units.",
    )


def trimmed(first: int, weights: Floats, tail_mass: float) -> Distribution:
    """The law in proportion to `weights`, less at most TAIL at each end."""
    mass = weights.sum()
    used = (weights > mass * TAIL / len(weights)).nonzero()[0]
    return Distribution(first + int(used[0]), weights[used[0] : used[-1] + 1] / mass, tail_mass)


def _is_direct(left: Floats, right: Floats) -> bool:
    return len(left) * len(right) <= _DIRECT_CONVOLUTION_WORK or min(len(left), len(right)) < 200


def convolve(left: Floats, right: Floats) -> Floats:
    """Of two non-negative arrays. A long one is `convolved`, with its noise set to 0."""
    if _is_direct(left, right):
        return np.convolve(left, right).astype(np.float64, copy=False)
    found = convolved(left, right, len(left) + len(right) - 1)
    return np.where(found > _FFT_NOISE * found.max(), found, 0.0)


def dropped_share(left: Floats, right: Floats) -> float:
    """The most of its sum that `convolve` takes for noise."""
    if _is_direct(left, right):
        return 0.0
    peak = min(left.max() / left.sum(), right.max() / right.sum())
    return _FFT_NOISE * (len(left) + len(right)) * float(peak)


def total(left: Distribution, right: Distribution) -> Distribution:
    """The law of left + right, for independent terms."""
    chances = convolve(left.probabilities, right.probabilities)
    cut = left.tail_mass + right.tail_mass + dropped_share(left.probabilities, right.probabilities)
    return Distribution(left.first + right.first, chances, cut)


def difference(left: Distribution, right: Distribution) -> Distribution:
    """The law of left − right, for independent terms."""
    return total(left, Distribution(-right.last, right.probabilities[::-1], right.tail_mass))


def sums_from(values: Floats) -> Floats:
    """For each index, the sum of the entries from there on."""
    return values[::-1].cumsum()[::-1]
