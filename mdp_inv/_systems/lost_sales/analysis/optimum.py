"""The method "optimal", which fills in a table of all states.

With no order cost and with period-end charging, the best position is at most the base stock for
the lead time and a period, and the k latest orders together are at most that for k periods (Morton,
1969; Zipkin, 2008). Those size the box. It grows if the policy touches its walls, which covers the
other cases.

The long-run mean has a kernel of its own, which skips the states past those limits. A discount goes
through the `Model`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import lost_sales
from mdp_inv._model.discounting import Start, read_rate, read_start
from mdp_inv._model.item import ItemData, read_review_period
from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._model.states import ArraySpace, State, chances_at
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints, Targets
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError
from mdp_inv._support.loops import at_most
from mdp_inv._support.time_limit import warn_if_long
from mdp_inv._systems.item.analysis.demand_laws import convolve
from mdp_inv._systems.lost_sales.policies import PipelineTable, read_pipeline
from mdp_inv._systems.model.analysis.optimum import optimize_model

from .box import Box
from .chain import Chain
from .events import model_on
from .period import Period, never_stock_error
from .results import result_at_reviews
from .table_law import TableChain

_TOLERANCE = 2e-12
_UNDAMPED_STEPS, _USUAL_STEPS = 80, 60
_WORK_PER_SECOND = 4e9  # on two cores
_ROOMY = 10**6  # states, up to which a table may as well cover some that the optimum never meets
_QUICK_STEP = 3e6  # work, at which the optimum takes a fraction of a second


class _Bracket(NamedTuple):
    bounds: tuple[float, float]
    bounds_hold_for: str
    highest_position: int
    largest_order: int


class Solved(NamedTuple):
    box: Box
    values: Floats
    units: Targets
    bounds: tuple[float, float]
    means: tuple[float, float] = (0, math.inf)  # under a discount: bounds on its long-run cost


def reviewed(item: ItemData, review_period: object) -> Period:
    if (length := read_review_period(review_period)) is None:
        raise InputError("with lost sales this method needs a review_period")
    return Period(item, length)


def first_box(period: Period) -> tuple[int, int]:
    item = period.item
    if item.fill_rate:
        raise InputError(
            "this method takes no fill_rate; shortage_cost is the price of a lost unit"
        )
    batch = math.ceil(
        1.2 * math.sqrt(2 * item.order_cost * period.stock.demand_rate / (item.holding_cost or 1))
    )
    return period.fractile(period.lead + 1) + batch + 1, period.fractile(1) + batch + 1


def box_of_optimum(period: Period) -> tuple[int, int]:
    """The highest position and the largest order, with no large problem solved."""
    top, largest = first_box(period)
    if _is_proved(period.item):
        return top, largest
    if (largest + 1) ** (period.width - 1) * (top + 1) * (4 * largest + top) > 4 * _QUICK_STEP:
        return top + 1 + top // 8, largest + 1 + largest // 4
    box = _solve(period, top, largest, Budget()).box
    return box.top, box.largest


def _is_proved(item: ItemData) -> bool:
    return not item.order_cost and item.charge == "period-end"


def optimize_optimal(
    item: ItemData,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> Optimization:
    period = reviewed(item, review_period)
    if rate := read_rate(discount_rate):
        (stock,) = read_start(start, item) or (0,)
        return _discounted(period, rate, read_pipeline(stock, period.width), budget or Budget())
    solved = _solve_usual(period, budget or Budget())
    lower, upper = map(period.cost_rate, solved.bounds)
    holds_for = "all policies" if _is_proved(item) else "the box"
    figures = _Bracket((lower, upper), holds_for, solved.box.top, solved.box.largest)
    return chosen(_Optimal(period, solved).result(lower, upper), "optimal", figures=figures)


def _discounted(period: Period, rate: float, start: State, budget: Budget) -> Optimization:
    top, largest = first_box(period)
    solved = _solve(period, max(top, start[0]), largest, budget, rate)
    space = _Optimal(period, solved, rate)
    total = space.value(start)
    lower, upper = (total + x - sum(solved.bounds) / 2 for x in solved.bounds)
    result = space.result(*(x / period.length for x in solved.means))
    figures = _Bracket((lower, upper), "the box", solved.box.top, solved.box.largest)
    note = "cost is this policy's long-run mean; value(state) is the total discounted cost."
    return chosen(replace(result, discounted_cost=total), "optimal", notes=(note,), figures=figures)


def _solve_usual(period: Period, budget: Budget) -> Solved:
    top, largest = first_box(period)
    if not _is_proved(period.item) or Box(period, top, largest).count <= _ROOMY:
        return _solve(period, top, largest, budget)
    sums = [period.fractile(periods) for periods in range(1, period.lead + 2)]
    return _iterate(period, Box(period, sums[-1], sums[0], sums), budget)


def _solve(period: Period, top: int, largest: int, budget: Budget, rate: float = 0) -> Solved:
    for _ in at_most(40, "the growth of the box"):
        box = Box(period, top, largest)
        solved = _by_model(period, box, budget, rate) if rate else _iterate(period, box, budget)
        at_top = any(_reaches_the_top(box, solved.units, piece) for piece in box.pieces())
        at_largest = bool(solved.units.max() >= box.largest)
        if not (at_top or at_largest):
            return solved
        top, largest = top + (1 + top // 8) * at_top, largest + (1 + largest // 4) * at_largest
    raise AssertionError


def _reaches_the_top(box: Box, units: Targets, piece: slice) -> bool:
    places = piece.start + np.flatnonzero(units[piece])
    return bool((box.describe(places)[2] + units[places] >= box.top).any())


def _by_model(period: Period, box: Box, budget: Budget, rate: float) -> Solved:
    """As those of `_iterate`, the values do not count what the position cost to buy."""
    box.require_room()
    model = model_on(period, box.top, box.largest)
    best = optimize_model(model, budget, discount_rate=rate * period.length)
    values, units = (
        np.moveaxis(x.reshape(list(map(len, model.box))), 0, -1)[box.inside()]
        for x in (best.relative_values, best.policy._orders)
    )
    positions = box.describe(np.arange(box.count))[2]
    means = best.cost - best.error_bound, best.cost + best.error_bound
    units = np.minimum(units, box.top - positions).astype(np.int32)
    return Solved(
        box, values + period.item.unit_cost * positions, units, best.details["bounds"], means
    )


def _iterate(period: Period, box: Box, budget: Budget) -> Solved:
    """Relative value iteration. It is damped where orders may come in a fixed rhythm."""
    box.require_room()
    budget.require(_USUAL_STEPS * box.work, "the optimum")
    warn_if_long(_USUAL_STEPS * box.work / _WORK_PER_SECOND, "The optimum")
    levels, fixed = np.arange(box.top + 1), period.item.order_cost
    costs, tails = period.costs(levels), period.tails(levels)
    values, better, gain = np.zeros(box.count), np.empty(box.count), 0.0

    def step(units: Targets | None, share: float) -> tuple[float, float, float]:
        """Returns the least and the greatest rise, and the largest value."""
        if period.lead > 1:
            arrays = values, better, units, costs, tails
            return lost_sales.step(box.starts, box.sizes, *arrays, fixed, gain, share, box.threads)
        if period.lead:
            rises = costs + lost_sales.next_period(values, units, tails, fixed, box.sizes) - values
        else:
            rises = _at_once(period, costs, values, units) - values
        better[:] = values + share * (rises - gain)
        return rises.min(), rises.max(), np.abs(better).max()

    for count in at_most(100_000, "value iteration"):
        budget.spend(box.work, "the optimum")
        least, most, size = step(None, 1 if count < _UNDAMPED_STEPS and not fixed else 0.75)
        values, better = better, values
        gain = (least + most) / 2 + values[0] / 2  # any will do; this draws the first value to 0
        progress.report(f"value iteration {count + 1}, between {least:.9g} and {most:.9g}")
        if most - least <= _TOLERANCE * abs(most) + (rounding := 4 * box.top * EPSILON * size):
            break
    values -= values[0]
    least, most, _ = step(units := np.zeros(box.count, np.int32), 0)
    bounds = float(least - rounding - 1e-12 * size), float(most + rounding)
    return Solved(box, values, units, bounds)


def _at_once(period: Period, costs: Floats, values: Floats, units: Targets | None) -> Floats:
    """A step with no lead time."""
    chances, shifted = period.stock.steps.whole_law(), values - values.min()
    stocked = costs + values.min() + convolve(shifted, chances)[: len(values)]
    stocked += period.tails(np.arange(len(values)) + 1) * shifted[0]
    raised = period.item.order_cost + np.minimum.accumulate(stocked[::-1])[::-1]
    if units is not None:
        levels = np.arange(len(values))
        best = np.where(stocked + period.item.order_cost <= raised, levels, len(values))
        units[:] = (np.minimum.accumulate(best[::-1])[::-1] - levels) * (raised < stocked)
    return np.minimum(stocked, raised)


class _Optimal(ArraySpace):
    """All states of the box. For one outside, the problem is solved again on a larger one."""

    lowest = 0

    def __init__(self, period: Period, solved: Solved, rate: float = 0) -> None:
        if not solved.units[0]:
            raise never_stock_error()
        super().__init__([range(solved.box.top + 1), *map(range, solved.box.shape[:-1])])
        self._period, self._own, self._widest, self._rate = period, solved, solved, rate
        self.count, self.home = solved.box.count, (0,) * period.width
        self._chain = TableChain(period, solved.box, solved.units, Budget())
        law = self._chain.law() if period.lead > 1 else None
        if law is None:
            chain, law = Chain(period, self._policy()), np.zeros(self.count)
            law[solved.box.places(chain.states())] = chain.stationary()
        self._law = law

    def _policy(self) -> PipelineTable:
        return PipelineTable(self._period.length, self._own.box.table(self._own.units))

    def result(self, lower: float, upper: float) -> Evaluation:
        """Its long-run cost is known to lie between these."""
        visits = self._chain.visits(self._law)
        result = result_at_reviews(self._period, self._policy(), visits, self, 0)
        error = max(upper, result.cost) - min(lower, result.cost)
        return replace(result, error_bound=result.error_bound + error)

    def read(self, given: object) -> State:
        return read_pipeline(given, self._period.width)

    def states(self) -> Ints:
        self.require_room(24 * len(self.axes))
        return np.argwhere(np.moveaxis(self._own.box.inside(), -1, 0))

    def stationary(self) -> Floats:
        return self._law[self._own.box.places(self.states())]

    def probabilities_at(self, states: Ints) -> Floats:
        return chances_at(self._law, self._own.box.places(states))

    def relative_values(self) -> Floats:
        states = self.states()
        bought = self._period.item.unit_cost * states.sum(axis=1)
        return self._own.values[self._own.box.places(states)] - bought

    def _over(self, states: Ints) -> tuple[Solved, Ints]:
        if (places := (box := self._widest.box).places(states)).min() >= 0:
            return self._widest, places
        top = int(states.sum(axis=1).max(initial=box.top))
        largest = int(states[:, 1:].max(initial=box.largest))
        self._widest = _solve(self._period, top, largest, Budget(), self._rate)
        return self._widest, self._widest.box.places(states)

    def values_at(self, states: Ints) -> Floats:
        solved, places = self._over(states)
        return np.asarray(solved.values[places] - self._period.item.unit_cost * states.sum(axis=1))

    def orders_at(self, states: Ints) -> Ints:
        solved, places = self._over(states)
        return solved.units[places, None].astype(np.int64)
