"""The law of compound Poisson demand by FFT, where there are too many sizes for a recursion.

An FFT errs by a rounding error of the largest term. In the upper tail that would be too much,
since backorders weigh it by its distance. So that part comes from a second transform, of the law
tilted by exp(θx), whose error falls as exp(−θx).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from mdp_inv._support.arrays import EPSILON, Floats, Ints

# The transform less 0 or 1, from λt (φ − 1), where φ is that of one size.
Transform = Callable[[Any, int], Any]
_TILTS = 2.0 ** np.arange(-1, 5, 0.5)  # over the standard deviation
_LOG_ALIAS = 42


def at_the_end(exponents: Any, less: int) -> Any:
    return np.expm1(exponents) if less else np.exp(exponents)


def time_average(exponents: Any, less: int) -> Any:
    """Of the demand up to a uniformly random time."""
    near = np.abs(exponents) < 0.1
    found, small, large = np.empty_like(exponents), exponents[near], exponents[~near]
    series = np.zeros_like(small)
    for order in range(11, 1, -1):
        series += 1 / math.factorial(order)
        series *= small
    found[near], found[~near] = series + (1 - less), np.expm1(large) / large - less
    return found


def chernoff_end(customers: float, sizes: Ints, chances: Floats, log_tail: float) -> int:
    """The demand passes this with a chance of at most exp(−log_tail)."""
    deviation = math.sqrt(customers * float(chances @ sizes**2.0))
    # Sizes are rounded up into bins, which keeps the bound and makes it quick.
    width = int(sizes[-1]) // 1000 + 1
    binned = np.bincount((sizes + width - 1) // width, chances)
    tilts = np.append(_TILTS / deviation, np.array([8, 20, 30, 38, 45, 60]) / sizes[-1])
    with np.errstate(over="ignore", invalid="ignore"):
        logs = customers * (np.expm1(np.outer(tilts, width * np.arange(len(binned)))) @ binned)
        return math.ceil(np.nanmin(np.minimum((logs + log_tail) / tilts, 1e18)))


def compound_law(
    customers: float, sizes: Ints, chances: Floats, last: int, transform: Transform
) -> tuple[Floats, float]:
    """The probabilities from 0 to `last`, and how much was dropped for being below the noise."""
    mean, tilt = (
        customers * float(chances @ sizes),
        min(2 / math.sqrt(customers * chances @ sizes**2.0), 25 / sizes[-1]),
    )
    while customers * float(chances @ np.expm1(tilt * sizes)) > tilt * mean + 3:
        tilt *= 0.7
    tilted = chances * np.exp(tilt * sizes)
    growth, turn = customers * float(tilted.sum() - 1), min(math.ceil(mean + 3 / tilt), last + 1)
    reach = chernoff_end(customers + growth, sizes, tilted / tilted.sum(), _LOG_ALIAS)
    length = fft.next_fast_len(max(last, min(reach, 4 * last), int(sizes[-1])) + 1, real=True)

    sines = np.sin(np.pi * fft.rfftfreq(length))  # of half the angles, which keep their digits
    cosines = sines[::-1] if length % 2 == 0 else np.cos(np.pi * fft.rfftfreq(length))
    shift = -2 * customers * sines * (sines + 1j * cosines)  # λt (exp(−iθ) − 1)

    def exponents(weights: Floats) -> Any:
        """By parts, so that it keeps its digits where it is near 0."""
        beyond = np.bincount(sizes, weights)[:0:-1].cumsum()[::-1]
        return fft.rfft(beyond, length) * shift

    less = int(customers < 1)  # or the weight at 0 would drown the rest
    law = fft.irfft(transform(exponents(chances), less), length)[: last + 1]
    noise = np.full(last + 1, 4 * EPSILON * np.abs(law).max())
    law[0] += less
    if growth < 600:
        upper, fading = (
            fft.irfft(transform(exponents(tilted) + growth, less), length),
            np.exp(-tilt * np.arange(turn, last + 1)),
        )
        law[turn:], noise[turn:] = (
            upper[turn : last + 1] * fading,
            4 * EPSILON * np.abs(upper).max() * fading,
        )
    faint = law < noise
    return np.where(faint, 0.0, law), float(np.abs(law[faint]).sum())
