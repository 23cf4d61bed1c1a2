"""The methods "optimal" and "myopic", which fill in a table of all states.

With no order cost and with period-end charging, the best position is at most the base stock for
the lead time and a period, and the best order at most that for one period (Morton, 1969). Those
size the box. It grows if the policy touches its walls, which covers the other cases.

The long-run mean has a kernel of its own, which skips the states above the highest position. A
discount goes through the `Model`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import lost_sales
from mdp_inv._model.discounting import Start, read_rate, read_start
from mdp_inv._model.item import ItemData, read_review_period
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints, Targets, combine
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.loops import at_most
from mdp_inv._support.machine import count_text, require_memory, thread_count
from mdp_inv._support.time_limit import warn_if_long
from mdp_inv._systems.item.analysis.demand_laws import convolve
from mdp_inv._systems.lost_sales.policies import PipelineTable, read_pipeline
from mdp_inv._systems.model.analysis.optimum import optimize_model

from .chain import Chain
from .events import model_on
from .period import Period, never_stock_error
from .table_law import TableLaw

_TOLERANCE = 2e-12
_UNDAMPED_STEPS, _USUAL_STEPS = 80, 60
_MOST_WIDE = 200_000  # positions; a step on one row is not interrupted
_QUICK_STEP = 3e6  # work, at which the optimum takes a fraction of a second


class _Bracket(NamedTuple):
    bounds: tuple[float, float]
    bounds_hold_for: str
    highest_position: int
    largest_order: int


class Box:
    """Positions up to `top`, and orders up to `largest`."""

    def __init__(self, period: Period, top: int, largest: int, bytes_per_state: int = 32) -> None:
        self.top, self.largest = top, min(largest, top)
        count = (self.largest + 1) ** (period.width - 1) * (top + 1)
        job = (
            f"with a lead time of {period.lead} periods, the box has {count_text(count)} states and"
        )
        require_memory(bytes_per_state * count, job, "Simulate a CappedBaseStock instead.")
        if top > _MOST_WIDE or period.width > 32:
            raise TooLargeError(f"the box reaches the position {top:,}; count in larger units")
        self.shape = (*(self.largest + 1,) * (period.width - 1), top + 1)
        sizes = [np.zeros(1, np.int64), *[np.arange(self.largest + 1)] * (period.width - 1)]
        self.rooms: Ints = top + 1 - combine(np.add, sizes)  # of each row
        self.work = float(count) * (self.largest + top / 4)  # of one step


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


def _first_box(period: Period) -> tuple[int, int]:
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
    top, largest = _first_box(period)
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
    solved = _solve(period, *_first_box(period), budget or Budget())
    if not solved.units.flat[0]:
        raise never_stock_error()
    chain, purchases = (
        TableLaw(period, solved.units, solved.box.rooms),
        item.unit_cost * period.stock.demand_rate,
    )
    lower, upper = (own / period.length + purchases for own in solved.bounds)
    result = chain.result(_Optimal(period, solved, chain), upper - lower)
    error = max(upper, result.cost) - min(lower, result.cost)
    result = replace(result, error_bound=max(result.error_bound, error))
    holds_for = "all policies" if _is_proved(item) else "the box"
    figures = _Bracket((lower, upper), holds_for, solved.box.top, solved.box.largest)
    return chosen(result, "optimal", [Step(result.policy, result.cost)], figures=figures)


def _discounted(period: Period, rate: float, start: State, budget: Budget) -> Optimization:
    top, largest = _first_box(period)
    solved = _solve(period, max(top, start[0]), largest, budget, rate)
    if not solved.units.flat[0]:
        raise never_stock_error()
    chain = TableLaw(period, solved.units, solved.box.rooms)
    space = _Optimal(period, solved, chain, rate)
    total = space.value(start)
    lower, upper = (total + x - sum(solved.bounds) / 2 for x in solved.bounds)
    result = chain.result(space, 0)
    error = result.error_bound + max(abs(x / period.length - result.cost) for x in solved.means)
    result = replace(result, error_bound=error, discounted_cost=total)
    figures = _Bracket((lower, upper), "the box", solved.box.top, solved.box.largest)
    note = "cost is this policy's long-run mean; value(state) is the total discounted cost."
    history = [Step(result.policy, result.cost)]
    return chosen(result, "optimal", history, notes=(note,), figures=figures)


def _solve(period: Period, top: int, largest: int, budget: Budget, rate: float = 0) -> Solved:
    for _ in at_most(40, "the growth of the box"):
        box = Box(period, top, largest)
        solved = _by_model(period, box, budget, rate) if rate else _iterate(period, box, budget)
        rows = solved.units.reshape(len(box.rooms), -1)
        at_top = (
            (rows > 0) & (rows + np.arange(top + 1, dtype=np.int32) >= box.rooms[:, None] - 1)
        ).any()
        if not (at_top or rows.max() >= box.largest):
            return solved
        top, largest = (
            top + (1 + top // 8) * bool(at_top),
            largest + (1 + largest // 4) * bool(rows.max() >= largest),
        )
    raise AssertionError


def _by_model(period: Period, box: Box, budget: Budget, rate: float) -> Solved:
    """As those of `_iterate`, the values do not count what the position cost to buy."""
    model = model_on(period, box.top, box.largest)
    best = optimize_model(model, budget, discount_rate=rate * period.length)
    values, units = (
        np.moveaxis(x.reshape(list(map(len, model.box))), 0, -1).reshape(len(box.rooms), -1)
        for x in (best.relative_values, best.policy._orders)
    )
    positions = np.arange(box.top + 1) + (box.top + 1 - box.rooms[:, None])
    values = values + period.item.unit_cost * positions
    table = (units * (positions <= box.top)).astype(np.int32).reshape(box.shape)
    means = best.cost - best.error_bound, best.cost + best.error_bound
    return Solved(box, values.reshape(box.shape), table, best.details["bounds"], means)


def _iterate(period: Period, box: Box, budget: Budget) -> Solved:
    """Relative value iteration. It is damped where orders may come in a fixed rhythm."""
    budget.require(_USUAL_STEPS * box.work, "the optimum")
    warn_if_long(_USUAL_STEPS * box.work / 1e9, "The optimum")
    levels, fixed = np.arange(box.top + 1), period.item.order_cost
    costs, tails = period.costs(levels), period.tails(levels)
    values, better = np.zeros((2, len(box.rooms), box.top + 1))
    middles = box.rooms[: len(box.rooms) // (box.largest + 1) if period.lead > 1 else 0]
    threads = thread_count() if box.work > 1e6 else 1

    def step(units: Targets | None) -> None:
        if period.lead:
            lost_sales.step(
                values.ravel(),
                better.ravel(),
                units,
                costs,
                tails,
                fixed,
                box.largest + 1,
                middles,
                threads,
            )
        else:
            better[0] = _at_once(period, costs, values[0], units)

    for count in at_most(100_000, "value iteration"):
        budget.spend(box.work, "the optimum")
        step(None)
        share = 1 if count < _UNDAMPED_STEPS and not fixed else 0.75
        least, most, size = lost_sales.settle(values, better, box.rooms, share)
        progress.report(f"value iteration {count + 1}, between {least:.9g} and {most:.9g}")
        if most - least <= _TOLERANCE * abs(most) + (rounding := 4 * box.top * EPSILON * size):
            break
    step(units := np.zeros(values.size, np.int32))
    least, most, _ = lost_sales.settle(values, better, box.rooms, 0)
    return Solved(
        box,
        values.reshape(box.shape),
        units.reshape(box.shape),
        (least - rounding - 1e-12 * size, most + rounding),
    )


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


class _Optimal(StateSpace):
    """All states of the box. For one outside, the problem is solved again on a larger one."""

    lowest = 0

    def __init__(self, period: Period, solved: Solved, chain: Chain, rate: float = 0) -> None:
        super().__init__([range(solved.box.top + 1), *map(range, solved.box.shape[:-1])])
        self._period, self._own, self._widest, self._chain = period, solved, solved, chain
        self.count, self.home = int(solved.box.rooms.clip(0).sum()), chain.home
        self._rate = rate

    def read(self, given: object) -> State:
        return read_pipeline(given, self._period.width)

    def states(self) -> Ints:
        self.require_room(24 * len(self.axes))
        box = self._own.box
        inside = (np.arange(box.top + 1) < box.rooms[:, None]).reshape(box.shape)
        return np.argwhere(np.moveaxis(inside, -1, 0))

    def stationary(self) -> Floats:
        return self._chain.probabilities(self.states())

    def probability(self, state: State) -> float:
        return self._chain.probability(state)

    def relative_values(self) -> Floats:
        states = self.states()
        bought = self._period.item.unit_cost * states.sum(axis=1)
        return self._own.values[(*states[:, 1:].T, states[:, 0])] - bought

    def _over(self, state: State) -> Solved:
        box, largest = self._widest.box, max(state[1:], default=0)
        if sum(state) > box.top or largest > box.largest:
            top, largest = max(sum(state), box.top), max(largest, box.largest)
            self._widest = _solve(self._period, top, largest, Budget(), self._rate)
        return self._widest

    def value(self, state: State) -> float:
        own = float(self._over(state).values[(*state[1:], state[0])])
        return own - self._period.item.unit_cost * sum(state)

    def order(self, state: State) -> State:
        return (int(self._over(state).units[(*state[1:], state[0])]),)


def optimize_myopic(
    item: ItemData,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
) -> Optimization:
    """Each order makes least the cost of the period in which it arrives, its own cost aside.

    So a discount does not change the rule.
    """
    period = reviewed(item, review_period)
    _first_box(period)
    largest = int(period.costs(np.arange(period.stock.last + 1)).argmin())
    box = Box(
        period,
        max(
            period.fractile(period.lead + 1),
            largest * (period.lead + 1) * (item.charge != "period-end"),
            1,
        ),
        largest,
        48,
    )
    if not largest:
        raise never_stock_error()
    (budget or Budget()).spend(box.work * box.top / 8, "the myopic rule")
    require_memory(24 * (box.top + 1) ** 2 * (box.largest + 2), "the myopic rule")
    levels = np.arange(box.top + 1)
    # The chance of each amount left at a period's end, by the stock at its start.
    left = np.triu(period.stock.steps.whole_law().take(levels - levels[:, None], mode="clip"))
    left *= levels - levels[:, None] <= period.demand.last
    left[0] = period.tails(levels)
    shifts = np.minimum(levels + np.arange(box.largest + 1)[:, None], box.top)
    least, units = np.full(box.shape, np.inf), np.zeros(box.shape, np.int32)
    for quantity in range(box.largest + 1):
        progress.report("the myopic rule", quantity / (box.largest + 1))
        costs = period.costs(levels + quantity)
        costs = costs @ left if period.lead else costs
        for _ in range(period.lead - 1):  # one more order comes before
            costs = np.moveaxis(costs[..., shifts] @ left, -2, 0)
        wins = (costs < least * (1 - 1e-12)) & (levels + quantity < box.rooms[:, None]).reshape(
            box.shape
        )
        least[wins], units[wins] = costs[wins], quantity
    chain = Chain(period, PipelineTable(period.length, units), budget)
    result = chain.result(chain)
    return chosen(result, "myopic", [Step(result.policy, result.cost)])
