"""Integrals over the time since the last order, by Gauss-Legendre quadrature.

Under periodic review they are sums over the periods, each weighted by its discount.

Otherwise every integrand is a mixture of Poisson probabilities in Λt, where Λ is the customers'
rate. In u = √t each of those is a bump of the same width, 1/(2√Λ), so equal panels in u reach
rounding error with a few nodes for each width.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import laws
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.item.analysis.stock import TILTS, Steps

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_MOST_SIZES_BY_RECURSION = 100


class Accuracy(NamedTuple):
    log_tail: float  # the grid ends where exp(−log_tail) is left
    widths_per_panel: float
    most_items: float  # the fastest items counted in Λ; the least of many times is not that sharp


FULL = Accuracy(log_tail=42, widths_per_panel=9, most_items=math.inf)
ROUGH = Accuracy(log_tail=24, widths_per_panel=20, most_items=6)


class Grid(NamedTuple):
    times: Floats
    weights: Floats


def grid_for(
    steps: Sequence[Steps], spans: Sequence[int], accuracy: Accuracy = FULL, spare_one: bool = False
) -> Grid:
    """A grid that lasts until some item has surely had its span of demand.

    With `spare_one`, that holds even if any one item is left out.
    """
    # Chernoff: log P(D(t) < span) ≤ tilt · (span − 1) − t λ (1 − E exp(−tilt · size)).
    heads = np.outer(np.subtract(spans, 1), TILTS)
    slopes = np.array([own.fading for own in steps])
    if period := steps[0].period:
        slopes = -np.log1p(-np.minimum(slopes * period, 1 - 1e-12)) / period
    alone = np.sort(((heads + accuracy.log_tail) / slopes).min(axis=1))
    low, high = 0.0, float(alone[int(spare_one)])
    for _ in range(6):
        middle = (low + high) / 2
        logs = np.minimum((heads - middle * slopes).min(axis=1), 0)
        over = logs.sum() - spare_one * logs.min() <= -accuracy.log_tail
        low, high = (low, middle) if over else (middle, high)

    if period:
        require_tables(count := 4 * math.ceil((high / period + 2) / 4), len(steps))
        return Grid(
            period * np.arange(count, dtype=np.float64), period * steps[0].kept ** np.arange(count)
        )
    rates = [step.rate for step in steps]
    widths = 2 * math.sqrt(min(sum(rates), accuracy.most_items * max(rates)) * high)
    panels = math.ceil(widths / accuracy.widths_per_panel)
    require_tables(panels * len(_NODES), len(steps))
    length = math.sqrt(high) / panels
    roots = (length * (np.arange(panels)[:, None] + (1 + _NODES) / 2)).ravel()
    return Grid(roots**2, length * roots * np.tile(_WEIGHTS, panels))


def require_tables(nodes: int, columns: int) -> None:
    require_memory(
        32 * nodes * columns,
        f"a table of {count_text(columns)} levels at {count_text(nodes)} times",
        "Count demand in larger units.",
    )


def counts(steps: Steps, times: Floats, width: int) -> Floats:
    """P(D(t) = j), with a row for each time and a column for each j below `width`."""
    require_tables(len(times), width)
    table = np.empty((len(times), width))
    if steps.period:
        periods, moving = np.rint(times / steps.period), min(steps.rate * steps.period, 1)
        laws.counts_by_period(moving, steps.sizes, steps.chances, periods.astype(np.int64), table)
    elif (terms := steps.sizes.searchsorted(width)) > _MOST_SIZES_BY_RECURSION and (
        steps.rate * times.max() < terms * len(times) / 400
    ):
        return _by_customers(steps, times, width)
    else:
        laws.counts_by_time(steps.rate, steps.sizes, steps.chances, times, table)
    return table


def _by_customers(steps: Steps, times: Floats, width: int) -> Floats:
    """Mix the laws of the sum of k sizes over the number of customers."""
    from scipy.special import gammaln, xlogy

    means = steps.rate * times[:, None]
    sums = steps.sums_of_sizes(width, math.ceil(means.max() + 9 * math.sqrt(means.max()) + 40))
    numbers = np.arange(len(sums))
    return np.exp(np.maximum(xlogy(numbers, means) - means - gammaln(numbers + 1), -200)) @ sums


def products_of_others(factors: Floats) -> Floats:
    """For each row, the product of all the other rows."""
    result = np.ones_like(factors)
    result[1:] = factors[:-1].cumprod(axis=0)
    result[:-1] *= factors[:0:-1].cumprod(axis=0)[::-1]
    return result
