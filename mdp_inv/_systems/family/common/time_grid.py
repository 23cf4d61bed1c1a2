"""Integrals over the time since the last order, by Gauss-Legendre quadrature.

Under periodic review they are sums over the periods. The weights carry any discount.

Otherwise every integrand is a mixture of Poisson probabilities in Λt, where Λ is the customers'
rate. In u = √t each of those is a bump of the same width, 1/(2√Λ), so equal panels in u reach
rounding error with a few nodes for each width.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import laws
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.item.analysis.stock import TILTS, Steps

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_MOST_SIZES_BY_RECURSION = (
    100  # Panjer's work grows with the sizes, and that of transforms does not
)
_BLOCK_ENTRIES = 2**20  # 8 MB of scratch tables at a time


class Accuracy(NamedTuple):
    log_tail: float  # the grid ends where exp(−log_tail) is left
    widths_per_panel: float
    most_items: float  # the fastest items counted in Λ; the least of many times is not that sharp


FULL = Accuracy(log_tail=42, widths_per_panel=9, most_items=math.inf)  # to rounding error
ROUGH = Accuracy(log_tail=24, widths_per_panel=20, most_items=6)  # enough to rank policies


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
    slopes = np.array([step.fading for step in steps])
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
    if interest := steps[0].interest:
        high = min(high, accuracy.log_tail / interest)
    widths = 2 * math.sqrt((min(sum(rates), accuracy.most_items * max(rates)) + interest) * high)
    panels = math.ceil(widths / accuracy.widths_per_panel)
    require_tables(panels * len(_NODES), len(steps))
    length = math.sqrt(high) / panels
    roots = (length * (np.arange(panels)[:, None] + (1 + _NODES) / 2)).ravel()
    return Grid(roots**2, length * roots * np.tile(_WEIGHTS, panels) * np.exp(-interest * roots**2))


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


def time_at_depths(steps: Sequence[Steps], depths: Sequence[Ints]) -> Floats:
    """∫ Πᵢ P(Dᵢ(t) = dᵢ) dt, for each way to take one of every item's depths, the last fastest.

    If every order returns the family to S, that is a cycle's mean time in each state.
    """
    spans = [int(asked.max()) + 1 for asked in depths]
    # Outlasting the first item to leave gives rare states their digits. In periods it is too long.
    times, weights = grid_for(steps, spans, spare_one=len(steps) > 1 and not steps[0].period)
    members = zip(steps, spans, depths, strict=True)
    tables = [counts(step, times, span)[:, asked] for step, span, asked in members]
    # Two groups of items with about as many states each make the sum over time a matrix product.
    sizes = np.cumprod([len(asked) for asked in depths])
    cut = int(np.argmin(sizes + sizes[-1] // sizes)) + 1
    found = np.zeros((sizes[cut - 1], sizes[-1] // sizes[cut - 1]))
    block = max(_BLOCK_ENTRIES // sum(found.shape), 1)
    for first in range(0, len(times), block):
        rows, scale = (
            [x[first : first + block] for x in tables],
            weights[first : first + block, None],
        )
        left = reduce(outer_by_time, rows[:cut], scale)
        found += left.T @ reduce(outer_by_time, rows[cut:], np.ones_like(scale))
    return found.ravel()


def outer_by_time(left: Floats, right: Floats) -> Floats:
    """The outer product of two tables at each time."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
