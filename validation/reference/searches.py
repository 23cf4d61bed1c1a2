"""Brute-force searches of five policy classes, for families of two or three small items.

Each tries every policy in a box, with tables of its own, and returns the cheapest that meets the
targets. The box is set by the family alone, never by the answer of the search under test.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import mdp_inv as mi

from .stock import Floats, demand_law, rates_at, size_law

_PERIODS = 2500  # 0.27 % apart, and then 100 times closer around the best


class Found(NamedTuple):
    cost: float
    policy: Any


def steady_cycle(family: Any) -> float:
    """The best time between joint orders if demand were steady, backorders allowed for."""
    fixed, stocking = family.major_cost, 0.0
    for item in family.items:
        served = max(
            item.backorder_cost / (item.backorder_cost + item.holding_cost),
            (item.fill_rate or 0) ** 2,
        )
        fixed += item.order_cost
        stocking += item.holding_cost * item.demand.mean * (served or 1)
    return math.sqrt(2 * fixed / stocking)


def _most_demand(item: Any, time: float, tail: float) -> int:
    return int(np.searchsorted(demand_law(item, time).cumsum(), 1 - tail))


def _powers(item: Any, width: int) -> Floats:
    """P(k customers take j units), by k and j."""
    table = np.zeros((width, width))
    table[0, 0] = 1
    for customers, (size, chance) in product(range(1, width), size_law(item).items()):
        table[customers, size:] += chance * table[customers - 1, : max(width - size, 0)]
    return table


def _beyond(item: Any, distances: Any) -> Any:
    """The rate of customers who take each distance or more."""
    return sum(item.demand.rate * p * (size >= distances) for size, p in size_law(item).items())


class _Stocking:
    """An item's cost rate and fill rate at each depth below each S, from `lowest` up."""

    def __init__(self, item: Any, depths: int, reach: int, lowest: int = 0) -> None:
        highest = _most_demand(item, item.lead_time, 1e-4) + max(size_law(item)) + reach
        rates = rates_at(item, range(lowest - depths + 1, highest + 1))
        self.costs, self.fills = (sliding_window_view(x, depths)[:, ::-1].T.copy() for x in rates)
        self.target = (item.fill_rate or 0) - 1e-12

    def cheapest(self, shares: Floats) -> tuple[Floats, Floats]:
        """For each law of the depth, the least cost rate that meets the target, and its S."""
        costs = np.where(shares @ self.fills >= self.target, shares @ self.costs, np.inf)
        return costs.min(axis=-1), costs.argmin(axis=-1)


def longest_spans(family: Any) -> list[list[int]]:
    """For each item the values of S − s to try. Others act like one of these, or are too long."""
    spans = []
    for item in family.items:
        most = _most_demand(item, 1.3 * steady_cycle(family), 0.02) + 2 * max(size_law(item))
        spans.append((np.flatnonzero(_powers(item, most + 1).any(axis=0)) + 1).tolist())
    return spans


def cheapest_periodic(family: Any, every_review: bool) -> Found:
    """`RS` if every item is to order at every review, and otherwise `PsS`."""
    periods = steady_cycle(family) * np.geomspace(1 / 200, 4, _PERIODS)
    period = _cheapest_among(family, periods, every_review).policy.review_period
    return _cheapest_among(family, period * np.geomspace(0.997, 1.003, 201), every_review)


def _cheapest_among(family: Any, periods: Floats, every_review: bool) -> Found:
    spans = [[1] if every_review else own for own in longest_spans(family)]
    tables = [_reviewed(item, periods, own) for item, own in zip(family.items, spans, strict=True)]
    best = Found(math.inf, None)
    for row, period in enumerate(periods.tolist()):
        costs, quiet, tops = zip(*([x[row] for x in table] for table in tables), strict=True)
        majors = family.major_cost * (1 - reduce(np.multiply.outer, quiet)) / period
        totals = reduce(np.add.outer, costs) + majors
        if totals.min() < best.cost:
            places = np.unravel_index(totals.argmin(), totals.shape)
            S = [int(own[place]) for own, place in zip(tops, places, strict=True)]
            s = [top - own[place] for top, own, place in zip(S, spans, places, strict=True)]
            policy = mi.RS(period, S) if every_review else mi.PsS(period, s, S)
            best = Found(float(totals.min()), policy)
    return best


def _reviewed(item: Any, periods: Floats, spans: list[int]) -> tuple[Floats, Floats, Floats]:
    """By period and span: the item's cost, its chance of no order at a review, and its S."""
    width = _most_demand(item, periods[-1], 1e-11) + spans[-1] + 1
    powers, means = _powers(item, width), item.demand.rate * periods[:, None]
    in_period = stats.poisson.pmf(np.arange(width), means) @ powers
    so_far = stats.poisson.sf(np.arange(width), means) / means @ powers
    stocking = _Stocking(item, width, _most_demand(item, periods[-1], 1e-3) + spans[-1], -spans[-1])
    cost_at, fill_at = so_far @ stocking.costs, so_far @ stocking.fills
    count = cost_at.shape[1] - spans[-1]
    reviews, moving = np.zeros((len(periods), spans[-1])), -np.expm1(-means[:, 0])
    costs, fills, found = np.zeros((len(periods), count)), np.zeros((len(periods), count)), []
    for depth in range(spans[-1]):
        inflow = (reviews[:, :depth] * in_period[:, depth:0:-1]).sum(axis=1)
        reviews[:, depth] = (inflow + (depth == 0)) / moving
        window = slice(spans[-1] - depth, spans[-1] - depth + count)
        costs += reviews[:, depth, None] * cost_at[:, window]
        fills += reviews[:, depth, None] * fill_at[:, window]
        if depth + 1 in spans:
            length = reviews.sum(axis=1)
            allowed = np.where(fills >= stocking.target * length[:, None], costs, np.inf)
            own = (allowed.min(axis=1) + item.order_cost / periods) / length
            found.append((own, 1 - 1 / length, allowed.argmin(axis=1)))
    own, quiet, tops = np.transpose(found, (1, 2, 0))
    return own, quiet, tops


def cheapest_total_demand(family: Any) -> Found:
    """`QS`, from the visits to each pair (the family's units, the item's own)."""
    most = 2 * sum(spans[-1] for spans in longest_spans(family))
    rate = sum(item.demand.rate for item in family.items)
    totals, tops = np.zeros(most), []
    for index, item in enumerate(family.items):
        visits = np.zeros((most, most))
        visits[0, 0] = 1
        for units, (other, member) in product(range(most), enumerate(family.items)):
            for size, chance in size_law(member).items():
                if units + size < most:
                    own = size * (other == index)
                    step = chance * member.demand.rate / rate
                    visits[units + size, own:] += step * visits[units, : most - own]
        times = visits.cumsum(axis=0) / rate
        lengths = times.sum(axis=1)
        costs, own_tops = _Stocking(item, most, most).cheapest(times / lengths[:, None])
        totals += costs + item.order_cost * item.demand.rate * times[:, 0] / lengths
        tops.append(own_tops)
    totals += family.major_cost / lengths
    best = int(totals.argmin())
    return Found(float(totals[best]), mi.QS(best + 1, [own[best] for own in tops]))


def ranked_can_order(family: Any, all_join: bool) -> Iterator[Found]:
    """Can-order policies by their cost in the renewal decomposition, from the cheapest up.

    With `all_join` every c is S − 1, and the decomposition is exact.
    """
    options = [
        [(span, keep) for span in spans for keep in spans if keep <= (1 if all_join else span)]
        for spans in longest_spans(family)
    ]
    places = np.indices([len(own) for own in options]).reshape(len(options), -1)
    shapes = [np.array(own)[place] for own, place in zip(options, places, strict=True)]
    totals, tops = np.zeros(places.shape[1]), []
    for item, shape, times in zip(family.items, shapes, _times(family, shapes), strict=True):
        lengths, depths = times.sum(axis=0), np.arange(len(times))
        stocking = _Stocking(item, len(times), len(times))
        costs, own_tops = stocking.cheapest(times.T / lengths[:, None])
        beyond = _beyond(item, np.arange(len(times) + 1))
        triggers = (times * beyond[np.maximum(shape[:, 0] - depths[:, None], 0)]).sum(axis=0)
        totals += costs + (item.order_cost + family.major_cost * triggers) / lengths
        tops.append(own_tops)
    for best in totals.argsort():
        members = [(int(S[best]), *shape[best]) for S, shape in zip(tops, shapes, strict=True)]
        yield Found(float(totals[best]), [(S - span, S - keep, S) for S, span, keep in members])


def _times(family: Any, shapes: Sequence[Floats]) -> list[Floats]:
    """For each item, by depth and policy: its time there between two of its own orders."""
    widths = [int(shape[:, 0].max()) for shape in shapes]
    members = list(zip(family.items, widths, strict=True))
    end = min(
        stats.gamma.isf(1e-10, -(-width // min(size_law(item)))) / item.demand.rate
        for item, width in members
    )
    nodes, weights = np.polynomial.legendre.leggauss(56)
    roots = (nodes + 1) / 2
    moments, weights = end * roots**2, end * roots * weights
    exactly = [
        _powers(item, width).T
        @ stats.poisson.pmf(np.arange(width)[:, None], item.demand.rate * moments)
        for item, width in members
    ]
    alive = [x.cumsum(axis=0)[own[:, 0] - 1].T for x, own in zip(exactly, shapes, strict=True)]
    for _ in range(200):
        change, laws = 0.0, []
        for index, (item, width) in enumerate(members):
            (spans, keeps), depths = shapes[index].T, np.arange(width)[:, None]
            quiet = reduce(np.multiply, alive[:index] + alive[index + 1 :])
            between = (exactly[index] * weights) @ quiet
            stops = -item.demand.rate * between
            for size, chance in size_law(item).items():
                stops[size:] += item.demand.rate * chance * between[: max(width - size, 0)]
            orders = np.zeros_like(between)
            for depth in range(int(keeps.max())):
                inflow = np.einsum("dp,dp->p", orders[:depth], stops[depth:0:-1]) + (depth == 0)
                orders[depth] = (depth < keeps) * inflow / -stops[0]
            laws.append((orders, between, depths < spans))
            by_room = np.take_along_axis(orders, (spans - 1 - depths) % width, axis=0)
            fresh = exactly[index].cumsum(axis=0).T @ (by_room / orders.sum(axis=0))
            change = max(change, float(np.abs(fresh[::7] - alive[index][::7]).max()))
            alive[index] = fresh
        if change < 1e-4:
            break
    return [
        inside * np.array([np.einsum("dp,dp->p", u[: j + 1], m[j::-1]) for j in range(len(inside))])
        for u, m, inside in laws
    ]
