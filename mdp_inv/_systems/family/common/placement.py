"""Choosing S once the law of the depth below S is known. It is a separate choice for each item."""

from collections.abc import Iterable, Sequence

import numpy as np

from mdp_inv._model.item import subject
from mdp_inv._model.results import Evaluation, Step
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, convolved
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.best_levels import allowed_short, never_order_error
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

Floors = tuple[int | None, ...]
MinS = int | Iterable[int | None] | None  # as a user gives them


def best_tops(stock: Stock, shares: Floats, floor: int | None = None) -> tuple[Floats, Floats]:
    """For each row of shares by depth: the cheapest S that meets the target, and its mean G."""
    span = shares.shape[1]
    lowest = stock.first if floor is None else max(stock.first, floor + span)
    highest = max(lowest, stock.last + span)
    if stock.falls_then_rises:  # S is then within a span of the cheapest position within the target
        rates, short = stock.tables()
        meeting = int((short <= allowed_short(stock.item, stock.demand_rate)).argmax())
        dip = stock.first + max(int(rates.argmin()), meeting)
        lowest, highest = max(lowest, dip), max(lowest, dip + span)
    positions = np.arange(lowest - span + 1, highest + 1)

    def means(rates: Floats) -> Floats:
        if len(shares) == 1:
            return np.convolve(rates, shares[0], "valid")[None]
        if span > 50 * len(shares):
            return convolved(shares, rates, len(rates))[:, span - 1 :]
        return shares @ np.lib.stride_tricks.sliding_window_view(rates, span)[:, ::-1].T.copy()

    costs = means(stock.cost_rates(positions))
    if stock.item.fill_rate:
        shorts = means(stock.rates(positions).short)
        costs[shorts > allowed_short(stock.item, stock.demand_rate)] = np.inf
    return lowest + costs.argmin(axis=1), costs.min(axis=1)


def placed(stock: Stock, levels: CanOrder, times: Floats, floor: int | None) -> CanOrder:
    """The same shape at its best S, given its time at each depth."""
    lift = int(best_tops(stock, (times / times.sum())[None], floor)[0][0]) - levels.S
    return CanOrder(levels.s + lift, levels.c + lift, levels.S + lift)


def all_placed(
    stocks: Sequence[Stock], levels: FamilyLevels, times: Sequence[Floats], floors: Floors
) -> FamilyLevels:
    return tuple(map(placed, stocks, levels, times, floors))


def times_by_depth(result: Evaluation) -> list[Floats]:
    """Each item's share of the time at each depth below its S."""
    return [laws.position.probabilities[::-1] for laws in result._laws]


def cheapest_placed(
    major_cost: float,
    stocks: Sequence[Stock],
    floors: Floors,
    times: Sequence[Floats],
    join_depths: Ints,
) -> Step:
    """The best of some policies with the same spans, from their times by depth and each S − c."""
    costs, tops = np.zeros(len(join_depths)), []
    for stock, floor, rows, join_depth in zip(stocks, floors, times, join_depths.T, strict=True):
        shares, depths = rows / rows.sum(axis=1, keepdims=True), np.arange(rows.shape[1])
        joins = stock.steps.reaching(join_depth[:, None] - depths) * (depths < join_depth[:, None])
        ordering = major_cost * stock.steps.reaching(len(depths) - depths)
        ordering = ordering + stock.item.order_cost * joins
        item_tops, stocking = best_tops(stock, shares, floor)
        costs += stocking + stock.steps.rate * (shares * ordering).sum(axis=1)
        tops.append(item_tops)
    best = int(costs.argmin())
    members = zip(times, join_depths[best], np.transpose(tops)[best], strict=True)
    levels = (CanOrder(S - rows.shape[1], S - join_depth, S) for rows, join_depth, S in members)
    return Step(tuple(levels), float(costs[best]))


def idle_costs(family: Family, floors: Floors | None = None) -> Floats:
    """What each item would cost, purchases aside, if never ordered; infinite if it must be."""
    return np.array(
        [
            np.inf
            if item.backorder_cost or item.fill_rate or floor is not None
            else item.shortage_cost * item.demand.mean
            for item, floor in zip(family.items, floors or [None] * len(family.items), strict=True)
        ]
    )


def refuse_if_all_idle(family: Family, cost: float, floors: Floors | None = None) -> None:
    if cost >= (idle := float(idle_costs(family, floors).sum())):
        raise never_order_error(idle)


def refuse_idle_items(family: Family, result: Evaluation, floors: Floors | None = None) -> None:
    """Say so if the policy found is worse than leaving an item, or the family, without stock."""
    refuse_if_all_idle(family, result.cost - result.purchase_cost, floors)
    for index, (item, idle) in enumerate(
        zip(family.items, idle_costs(family, floors), strict=True)
    ):
        stocking = item.holding_cost * result.on_hand[index]
        stocking += item.order_cost * result.item_order_rate[index]
        if np.isfinite(idle) and stocking >= idle * result.fill_rate[index]:
            with checks.about(subject(item, index)):
                raise never_order_error(idle)
