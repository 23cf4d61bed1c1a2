"""The law of the demand in a span of time."""

import math

import numpy as np

from .._kernels import laws
from .._model.arrays import Floats
from .._model.demand import CompoundPoisson
from .._model.distribution import Distribution, support
from .._model.machine import count_text, require_memory

TAIL = 1e-25  # the most probability that is cut from each end of a law
_LOG_TAIL = -math.log(TAIL)
_DIRECT_CONVOLUTION_WORK = 2 * 10**8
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
    require_law_memory(last - first)
    weights = np.empty(last - first + 1)
    if largest == 1:
        laws.poisson(customers, first, weights)
    else:
        weights = weights[: laws.panjer(customers, *support(demand.sizes), TAIL, weights)]
    return trimmed(first, weights, 4 * TAIL + customers * demand.sizes.tail_mass)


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
    total = weights.sum()
    used = (weights > total * TAIL / len(weights)).nonzero()[0]
    return Distribution(first + int(used[0]), weights[used[0] : used[-1] + 1] / total, tail_mass)


def convolve(left: Floats, right: Floats) -> Floats:
    """The convolution of two non-negative arrays; by FFT when it is long."""
    if len(left) * len(right) <= _DIRECT_CONVOLUTION_WORK:
        return np.convolve(left, right).astype(np.float64, copy=False)
    from scipy.signal import oaconvolve

    return np.maximum(oaconvolve(left, right), 0.0)


def difference(left: Distribution, right: Distribution) -> Distribution:
    """The law of left − right, for independent terms."""
    chances = convolve(left.probabilities, right.probabilities[::-1])
    return Distribution(left.first - right.last, chances, left.tail_mass + right.tail_mass)


def sums_from(values: Floats) -> Floats:
    """For each index, the sum of the entries from there on."""
    return values[::-1].cumsum()[::-1]
