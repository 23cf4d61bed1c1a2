"""The cheapest (s, c, S) of one item, or its cheapest (s, S) where there are no opportunities.

Policy iteration tailored to these levels, after Federgruen, Groenevelt and Tijms (1984), finds
them when G falls and then rises. Under a fill-rate target it runs with a price on each unit
short, which gives good levels and a lower bound but can miss the best. A branch-and-bound
search then finds any cheaper levels or proves that there are none, whatever the shape of G.

Under a discount the same search finds the least discounted cost of a cycle over its discounted
length. Those levels are the best from every start (Veinott and Wagner, 1965).
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.level_search import LevelSearch
from mdp_inv._model.item import FILL_TOLERANCE, ItemData
from mdp_inv._model.results import Step
from mdp_inv._support.errors import InputError, NeverOrderError, with_advice
from mdp_inv._support.loops import at_most
from mdp_inv._systems.item.policies import CanOrder

from .cycle import Setting, require_levels

NO_FLOOR = -(2**60)
_JUST_UNDER = 1 - 1e-9
_MOST_PRICES = 50
_MOST_POLICIES = 100_000
WIDE_SPAN = 100  # past it there are so many levels that some come very near the bound
_AIMS = (1 / 64, 1 / 16, 1 / 4, 1)  # as shares of the way from that bound to the best levels so far

_Levels = tuple[int, int, int]


class _Measured(NamedTuple):
    cost: float  # without purchases or the price
    short: float
    levels: _Levels

    def at(self, price: float) -> float:
        return self.cost + price * self.short


def best_levels(
    setting: Setting,
    min_s: int | None = None,
    start: CanOrder | None = None,
    exhaustive: bool = True,
) -> list[Step]:
    """The levels that the search passed through, with the best one last.

    Unless it is `exhaustive`, it may stop at levels that policy iteration cannot improve.
    """
    require_holding_cost(setting.stock.item)
    search = _Search(setting, min_s)
    first = search.measure(start or search.economic_levels())
    best = (
        search.with_target(first, exhaustive)
        if setting.stock.item.fill_rate
        else search.without_target(first, exhaustive)
    )
    if not search.history or search.history[-1] != best:
        search.history.append(best)
    purchases = setting.stock.item.unit_cost * setting.stock.demand_rate
    steps = search.history if start is None else search.history[-1:]
    return [Step(CanOrder(*step.levels), step.cost + purchases) for step in steps]


def require_holding_cost(item: ItemData) -> None:
    if item.holding_cost == 0:
        raise InputError(
            "holding_cost must be above 0 to optimize, got 0: more stock would always be better"
        )


def allowed_short(item: ItemData, demand_rate: float) -> float:
    """The most units short per unit of time that meet the item's target."""
    return (1 - item.fill_rate + FILL_TOLERANCE) * demand_rate if item.fill_rate else math.inf


def never_order_error(cost: float) -> NeverOrderError:
    error = NeverOrderError(
        f"never ordering is best, at a cost of {cost:.6g}: backorder_cost is 0, and the shortages "
        "cost less than any stock. Give a backorder_cost or a higher shortage_cost"
    )
    return with_advice(error, min_s="Or put a floor under the reorder point, with min_s")


class _Search:
    def __init__(self, setting: Setting, min_s: int | None) -> None:
        self.setting, self.stock, self.item = setting, setting.stock, setting.stock.item
        self.floor = NO_FLOOR if min_s is None else min_s
        self.allowed = allowed_short(self.item, self.stock.demand_rate)
        self.history: list[_Measured] = []
        self.costs, shorts = self.stock.tables()
        self.kernel = LevelSearch(
            self.stock.restarting_steps(),
            setting.rate,
            setting.phases,
            self.stock.first,
            self.costs,
            shorts,
            self.item.holding_cost,
            self.item.backorder_cost,
            setting.major_cost,
            self.item.order_cost,
            self.floor,
            require_levels,
        )

    def measure(self, levels: _Levels) -> _Measured:
        return _Measured(*self.kernel.measure(*levels), tuple(levels))  # type: ignore[arg-type]

    def economic_levels(self) -> _Levels:
        """A start: the economic order quantity, above the cheapest position."""
        fixed = self.setting.major_cost + self.item.order_cost
        quantity = math.sqrt(2 * fixed * self.stock.demand_rate / self.item.holding_cost)
        span = max(round(quantity), 1)
        require_levels(span, self.setting.phases)
        s = max(self.stock.first + int(self.costs.argmin()) - 1, self.floor)
        return s, s, s + span

    def iterate(
        self, current: _Measured, price: float, floor: int, ceiling: float = math.inf
    ) -> _Measured:
        """Policy iteration at a price, aiming below `ceiling` from the first step."""
        self.kernel.set_price(price)
        for _ in at_most(_MOST_POLICIES, "policy iteration on the levels"):
            gain = min(current.at(price), ceiling)
            improved = self.measure(self.kernel.improve(gain, floor))
            # The last step still counts: it settles an s that is too rarely reached to show.
            if improved.levels != current.levels and improved.at(price) <= gain * (1 + 1e-13):
                current = improved
                self.history.append(current)
            if current.at(price) >= gain * (1 - 1e-13):
                break
        return current

    def without_target(self, start: _Measured, exhaustive: bool) -> _Measured:
        endless = self.item.backorder_cost == 0 and self.floor == NO_FLOOR
        never = float(self.costs[0]) if endless else math.inf
        if never * _JUST_UNDER <= self.costs.min():
            raise never_order_error(never)
        self.history.append(start)
        best = self.iterate(start, 0, self.floor, never * _JUST_UNDER)
        if not exhaustive and best.cost < never * _JUST_UNDER:
            return best
        better = self.kernel.exhaust(min(best.cost, never * _JUST_UNDER), math.inf)
        if better is None and best.cost >= never * _JUST_UNDER:
            raise never_order_error(never)
        return best if better is None else self.measure(better)

    def with_target(self, start: _Measured, exhaustive: bool) -> _Measured:
        """Each set of levels is a line in the price. The next price is where the least is most."""
        lines = self.lifted(start)
        best = lines[0]
        # Staying deep in backlog stands in for levels that miss the target. It keeps the price
        # above the point where, with little or no backorder cost, s would sink without end.
        span = start.levels[2] - start.levels[0]
        deep = self.stock.first - 4 * span - 16 * self.stock.steps.law.last
        idle_cost = float(self.stock.cost_rates(np.array([deep]))[0])
        idle = _Measured(idle_cost, self.stock.demand_rate, start.levels)
        floor = max(self.floor, 8 * deep - 7 * self.stock.first)
        price, meeting = 0.0, best
        for _ in range(_MOST_PRICES):
            if idle.short <= self.allowed:
                break
            missing = [idle, *(line for line in lines if line.short > self.allowed)]
            price, meeting = min(
                (max((x.cost - y.cost) / (y.short - x.short) for y in missing), x)
                for x in lines
                if x.short <= self.allowed
            )
            price = max(price, 0) / _JUST_UNDER
            found = self.iterate(meeting, price, floor)
            least = min(line.at(price) for line in (idle, *lines))
            shifted = self.lifted(found)
            best, lines = min(best, shifted[0]), [*lines, found, *shifted]
            if found.at(price) >= least * (1 - 1e-7):
                break
        best = min(best, self.deepened(best), self.deepened(meeting))
        if not exhaustive:
            return best
        room = max(idle.short - self.allowed, idle.short * FILL_TOLERANCE)
        self.kernel.set_price(max(price, (best.cost - idle.cost) / room * (1 + 1e-6)))
        # The work grows with the room above the bound, and any levels found below an aim are best.
        gap = best.cost - min(line.at(price) for line in lines) + price * self.allowed
        for share in _AIMS if span > WIDE_SPAN and gap > 0 else (1,):
            aim = best.cost - (1 - share) * gap
            if better := self.kernel.exhaust(aim, min(self.allowed, idle.short - room)):
                return self.measure(better)
        return best

    def lifted(self, measured: _Measured) -> list[_Measured]:
        """The same shape at the lowest S that meets the target, and one unit lower.

        Levels that meet it stay as they are if a lower S costs more.
        """
        s, c, S = measured.levels

        def raised(lift: int) -> _Measured:
            return self.measure((s + lift, c + lift, S + lift))

        least = max(self.stock.first - S, self.floor - s)
        if measured.short <= self.allowed and (least >= 0 or raised(-1).cost >= measured.cost):
            return [measured]
        lifts = range(least, max(self.stock.last - s, 0) + 1)
        lift = least + bisect_left(lifts, True, key=lambda x: raised(x).short <= self.allowed)
        return [raised(lift), raised(max(lift - 1, least))]

    def deepened(self, measured: _Measured) -> _Measured:
        """The same levels with s lowered, for as long as that pays and meets the target."""
        step, growing = 1, True
        for _ in at_most(_MOST_POLICIES, "the search for a lower s"):
            if not step:
                break
            s, c, S = measured.levels
            s = max(s - step, self.floor)
            trial = self.measure((s, c if self.setting.rate else s, S))
            if trial.short <= self.allowed and trial.cost < measured.cost * (1 - 1e-12):
                measured = trial
            else:
                growing = False
            step = 2 * step if growing else step // 2
        return measured
