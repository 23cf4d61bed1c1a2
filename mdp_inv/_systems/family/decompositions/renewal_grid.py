"""The renewal kernel, set up with tables that hold spans up to a widest one for each item."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.renewal import ShapeMoves
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.family.common.placement import Floors
from mdp_inv._systems.family.common.shapes import shapes_of
from mdp_inv._systems.family.common.time_grid import Accuracy, counts, grid_for, require_tables
from mdp_inv._systems.item.analysis.best_levels import NO_FLOOR, allowed_short
from mdp_inv._systems.item.analysis.stock import Steps, Stock
from mdp_inv._systems.item.policies import FamilyLevels

_MOST_PASSES = 20_000  # only to end an iteration that does not settle
_UNUSED = np.zeros(1)  # the kernel takes the address of every table


class Member(NamedTuple):
    """One item's tables; see ext/renewal.pyx. Only a search needs those from `order_cost` on."""

    steps: Steps
    exactly: Floats
    at_most: Floats
    order_cost: float = 0.0
    allowed: float = 0.0
    beyond: Floats = _UNUSED
    highest: int = 0
    lowest_top: int = 0
    lowest_s: int = 0
    costs: Floats = _UNUSED
    shorts: Floats = _UNUSED


class RenewalGrid:
    """With `floors`, the kernel can also price shapes and search over them."""

    def __init__(
        self,
        stocks: Sequence[Stock],
        widest_spans: Sequence[int],
        accuracy: Accuracy,
        *,
        spare_one: bool = False,
        major_cost: float = 0.0,
        floors: Floors | None = None,
    ) -> None:
        self.widest_spans = np.array(widest_spans)
        self.grid = grid_for([stock.steps for stock in stocks], widest_spans, accuracy, spare_one)
        require_tables(len(self.grid.times), sum(widest_spans))
        members = []
        for index, (stock, widest) in enumerate(zip(stocks, widest_spans, strict=True)):
            exactly = np.ascontiguousarray(counts(stock.steps, self.grid.times, widest).T)
            member = Member(_restarting(stock.steps), exactly, exactly.cumsum(axis=0))
            members.append(member if floors is None else _priced(member, stock, floors[index]))
        self.kernel = ShapeMoves(members, self.grid.weights, major_cost, bool(stocks[0].period))

    def solve(self, levels: FamilyLevels, tolerance: float) -> None:
        if not self.kernel.solve(shapes_of(levels), tolerance, _MOST_PASSES):
            raise ConvergenceError("the items' laws just after an order did not settle")


def _restarting(steps: Steps) -> Steps:
    """A discount acts like one more stream of demands, each of which ends the cycle."""
    if not steps.interest:
        return steps
    rate = steps.kept * steps.rate + steps.interest
    return steps.with_chances(rate, steps.chances * steps.kept * steps.rate / rate)


def _priced(member: Member, stock: Stock, floor: int | None) -> Member:
    widest, lowest_s = len(member.exactly), NO_FLOOR if floor is None else floor
    highest, lowest_top = max(stock.last, lowest_s) + widest, max(stock.first, lowest_s)
    positions = np.arange(highest, lowest_top - widest, -1)
    return member._replace(
        order_cost=stock.item.order_cost,
        allowed=allowed_short(stock.item, stock.demand_rate),
        beyond=stock.steps.reaching(np.arange(widest, 0, -1)),
        highest=highest,
        lowest_top=lowest_top,
        lowest_s=lowest_s,
        costs=stock.cost_rates_from(lowest_top - widest + 1, highest)[::-1].copy(),
        shorts=stock.tables()[1].take(positions - stock.first, mode="clip"),
    )


def widened(spans: Ints, packs: Ints | int = 1) -> list[int]:
    """Spans for the tables, wide enough that a search seldom has to make them anew."""
    return (spans + spans // 2 + 8 * packs).tolist()
