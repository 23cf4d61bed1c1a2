"""Laws of an echelon's stock as weights on points: whole numbers, or the nodes of a quadrature."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._model.distribution import Distribution
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.item.analysis.continuous_laws import tails
from mdp_inv._systems.item.analysis.demand_laws import (
    NO_DEMAND,
    convolve,
    period_demand,
    require_law_memory,
    sums_from,
)

from .data import Demand

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PANEL = 2  # deviations of one period's demand, over which 12 nodes are good to rounding
REACH = 9  # deviations, past which a normal tail is below rounding
_MOST_PANELS = 4000  # the work goes as their square


class Points(NamedTuple):
    places: Floats
    weights: Floats

    def merged(self) -> "Points":
        rounded = np.round(self.places / (np.abs(self.places).max() or 1), 13)
        _, firsts, groups = np.unique(rounded, return_index=True, return_inverse=True)
        return Points(self.places[firsts], np.bincount(groups, self.weights).astype(np.float64))


def quadrature(edges: Sequence[float] | Floats, deviation: float) -> Points:
    """Nodes and weights from the first edge to the last, with no panel across one."""
    widths = np.diff(edges)
    counts = np.maximum(np.ceil(widths / (_PANEL * deviation) - 1e-9), 1)
    require_panels(counts.sum())
    counts = counts.astype(np.int64)
    lengths = np.repeat(widths / counts, counts)
    starts = np.repeat(edges[:-1], counts) + lengths * (
        np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    )
    return Points(
        (starts[:, None] + np.outer(lengths, (1 + _NODES) / 2)).ravel(),
        np.outer(lengths, _WEIGHTS / 2).ravel(),
    )


def require_panels(count: float) -> None:
    if count > _MOST_PANELS:
        raise TooLargeError(
            "the batches are too small or too large beside the demand's deviation; use simulate"
        )


def smoothed(points: Points, at: Floats, deviation: float) -> Floats:
    """Σ weight · φ(at − place), with φ a normal density."""
    found, rows = np.empty(len(at)), max(2**20 // len(points.places), 1)
    for first in range(0, len(at), rows):
        gaps = (at[first : first + rows, None] - points.places) / deviation
        found[first : first + rows] = np.exp(np.maximum(-gaps * gaps / 2, -200)) @ points.weights
    return found / (deviation * math.sqrt(2 * math.pi))


def law_in(demand: Demand, periods: int) -> Distribution:
    assert not isinstance(demand, Normal)
    return period_demand(demand, 1, periods) if periods else NO_DEMAND


def after_demand(
    position: Points, demand: Demand, periods: int, cuts: Callable[[float, float], Floats]
) -> Points:
    """`cuts` gives the places in a range at which what is done next has a kink."""
    if not isinstance(demand, Normal):
        law, lowest = law_in(demand, periods), position.places.min()
        require_law_memory(int(np.ptp(position.places)) + law.last - law.first)
        dense = np.bincount((position.places - lowest).astype(np.int64), position.weights).astype(
            np.float64
        )
        weights = convolve(dense, law.probabilities[::-1])
        return Points(lowest - law.last + np.arange(len(weights), dtype=np.float64), weights)
    moved, deviation = (
        position._replace(places=position.places - periods * demand.mean),
        math.sqrt(periods * demand.variance),
    )
    if not deviation:
        return moved
    weighty = moved.places[moved.weights > 1e-18]
    low, high = weighty.min() - REACH * deviation, weighty.max() + REACH * deviation
    nodes, widths = quadrature([low, *cuts(low, high), high], math.sqrt(demand.variance))
    weights = widths * smoothed(moved, nodes, deviation)
    return Points(nodes, weights / weights.sum())  # an error in the sum would scale the levels


class Service(NamedTuple):
    """Of a stock point that meets the demand, under the names of `Measures`."""

    fill_rate: float
    ready_rate: float
    cycle_service: float
    on_hand: float
    backorders: float
    waiting_time: float


def service_of(position: Points, demand: Demand, lead_time: int) -> Service:
    """At the end of the period in which what is ordered now arrives."""
    places, weights = position
    empty, late, owed = (float(weights @ x) for x in tails_in(demand, lead_time + 1, places))
    short = owed - float(weights @ tails_in(demand, lead_time, places)[2])
    on_hand = float((places - demand.mean * (lead_time + 1)) @ weights) + owed
    return Service(1 - short / demand.mean, 1 - empty, 1 - late, on_hand, owed, owed / demand.mean)


def tails_in(demand: Demand, periods: int, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """As `law_tails`, for the demand of so many periods."""
    if not isinstance(demand, Normal):
        return law_tails(law_in(demand, periods), levels)
    beyond, loss, _ = tails("normal", periods * demand.mean, periods * demand.variance, levels)
    return beyond, beyond, loss


def law_tails(law: Distribution, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """P(D ≥ x), P(D > x) and E(D − x)⁺, at whole levels x."""
    at_least = np.append(sums_from(law.probabilities), 0)
    inside = levels.astype(np.int64) - law.first
    loss = np.append(sums_from(at_least[1:]), 0).take(inside, mode="clip") + np.maximum(-inside, 0)
    return at_least.take(inside, mode="clip"), at_least.take(inside + 1, mode="clip"), loss
