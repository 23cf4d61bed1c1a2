"""The best reorder points, the two-moment rule, and the value of the supplier's information."""

import heapq
import math
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Figures, Optimization, Step, chosen
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.analysis.best_levels import (
    allowed_short,
    never_order_error,
    require_holding_cost,
)
from mdp_inv._systems.item.analysis.continuous_laws import tails
from mdp_inv._systems.supplier.policies import ReorderPoints
from mdp_inv._systems.supplier.system import SupplierInformation

from .chain import Cycles, evaluate_points

_MOST_TRIALS = 40_000
_LEAST_GAIN = 1 - 1e-10

Points = tuple[int, ...]


class _Search:
    """Raising any reorder point raises the stock on every path. So in a box of policies, holding
    costs at least what it does at the lowest corner, and shortages what they do at the highest."""

    def __init__(self, system: SupplierInformation) -> None:
        require_holding_cost(system.item)
        self.system, self.cycles = system, Cycles(system)
        self.allowed = allowed_short(system.item, self.cycles.stock.demand_rate)
        self.parts = cache(self._parts)

    def _parts(self, points: Points) -> tuple[float, float]:
        """The holding cost; and the cost of shortages, which is infinite past the target."""
        item, law = self.system.item, self.cycles.stationary(points)
        on_hand, backorders, short, _ = (
            x @ law for x in self.cycles.stock.rates(self.cycles.levels(points))
        )
        penalty = item.backorder_cost * backorders + item.shortage_cost * short
        return float(item.holding_cost * on_hand), float(
            penalty
        ) if short <= self.allowed else math.inf

    def best(self, free: bool, start: Step | None = None) -> tuple[list[Step], bool]:
        """Branch and bound. Returns the improving steps, and whether the last is proved best."""
        count, stock = self.system.cycle, self.cycles.stock
        lowest, highest = stock.first - self.system.Q, 2 * stock.last
        history = [start or Step(None, math.inf)]
        floors = (lowest - self.cycles.depths * free,) * (count - 1)
        boxes = [(0.0, (*floors, lowest), (highest,) * count)]
        while boxes and boxes[0][0] < history[-1].cost * _LEAST_GAIN:
            if self.parts.cache_info().currsize > _MOST_TRIALS:
                return history, False
            progress.report(f"reorder points, at {history[-1].cost:.6g}")
            _, low, high = heapq.heappop(boxes)
            for child_low, child_high in self._halves(low, high, free):
                for corner in (child_high, child_low):
                    if (cost := sum(self.parts(corner))) < history[-1].cost * _LEAST_GAIN:
                        history.append(Step(ReorderPoints(corner), cost))
                if child_low != child_high:
                    bound = self.parts(child_low)[0] + self.parts(child_high)[1]
                    heapq.heappush(boxes, (bound, child_low, child_high))
        return history, True

    def _halves(self, low: Points, high: Points, free: bool) -> list[tuple[Points, Points]]:
        """Split the latest reorder point that is still open. No earlier one may exceed it."""
        axis = max(t for t in range(len(low)) if low[t] < high[t])
        middle = (low[axis] + high[axis]) // 2
        if not free:
            return [(low, (middle,) * len(low)), ((middle + 1,) * len(low), high)]
        lower = (*(min(x, middle) for x in high[: axis + 1]), *high[axis + 1 :])
        return [(low, lower), ((*low[:axis], middle + 1, *low[axis + 1 :]), high)]

    def _tidied(self, step: Step) -> ReorderPoints:
        """Raise any reorder point that is too low to be reached, for as long as that holds."""
        points = list(step.policy)
        for t in reversed(range(len(points) - 1)):
            while points[t] < points[t + 1]:
                raised = (*points[:t], points[t] + 1, *points[t + 1 :])
                if sum(self.parts(raised)) * _LEAST_GAIN > step.cost:
                    break
                points[t] += 1
        return ReorderPoints(points)

    def result(
        self, method: str, history: list[Step], figures: Figures | None = None, proved: bool = True
    ) -> Optimization:
        item, steps = self.system.item, [step for step in history if step.policy]
        found = evaluate_points(self.system, self._tidied(steps[-1]))
        idle = item.shortage_cost * self.cycles.stock.demand_rate
        if (
            not (item.backorder_cost or item.fill_rate)
            and found.cost - found.purchase_cost >= idle * _LEAST_GAIN
        ):
            raise never_order_error(idle)
        fixed = found.ordering_cost + found.purchase_cost
        notes = ("The search was cut short, so better reorder points may exist.",) * (not proved)
        steps = [Step(policy, cost + fixed) for policy, cost in steps]
        return chosen(found, method, steps, converged=proved, notes=notes, figures=figures)


class _Value(NamedTuple):
    value_of_information: float
    reorder_point_effect: float
    lead_time_law_effect: float | None = None
    uninformed_cost: float | None = None
    uninformed_fill_rate: float | None = None


def optimize_constant(system: SupplierInformation) -> Optimization:
    """The best single reorder point, for the true law of the lead time."""
    search = _Search(system)
    return search.result("constant", search.best(free=False)[0])


def optimize_informed(
    system: SupplierInformation, *, uninformed: int | None = None
) -> Optimization:
    """The value is measured against the reorder point `uninformed`, or the two-moment rule's."""
    search = _Search(system)
    constant = search.best(free=False)[0][-1]
    history, proved = search.best(free=True, start=constant)
    saved = constant.cost - history[-1].cost
    figures = _Value(saved, saved)
    if uninformed is not None or system.item.fill_rate:
        point = (
            _two_moment_point(system)
            if uninformed is None
            else checks.whole("uninformed", uninformed)
        )
        plain = evaluate_points(system, ReorderPoints((point,) * system.cycle))
        by_law = plain.cost - plain.ordering_cost - plain.purchase_cost - constant.cost
        figures = _Value(saved + by_law, saved, by_law, plain.cost, plain.fill_rate)
    return search.result("informed", history, figures, proved)


def optimize_two_moment(system: SupplierInformation) -> Optimization:
    """The reorder point is an approximation's, and may miss the target. Its cost is exact."""
    points = ReorderPoints((_two_moment_point(system),) * system.cycle)
    return chosen(evaluate_points(system, points), "two-moment")


def _two_moment_point(system: SupplierInformation) -> int:
    """After Tijms and Groenevelt: the units short in a cycle are (1 − β) Q, where they are
    [E((D(L + 1) − s)⁺)² − E((D(L) − s)⁺)²] / 2μ. The lead time L is the thesis's (8.8)."""
    item, cycle = system.item, system.cycle
    if not item.fill_rate:
        raise InputError("the two-moment rule needs a fill_rate")
    still_open = np.append(np.cumprod(1 - np.array(system.fill_up[::-1]))[::-1], 1)
    chances, times = np.append(still_open, 1 - still_open) / cycle, np.arange(1, 2 * cycle + 1)
    wait = float(chances @ times)
    mean, spread = item.demand.mean, float(chances @ (times - wait) ** 2) * item.demand.mean**2
    moments = [(t * mean, t * item.demand.variance + spread) for t in (wait + 1, wait)]
    kind = "normal" if moments[0][1] <= 0.25 * moments[0][0] ** 2 else "gamma"

    def enough(point: int) -> bool:
        longer, shorter = (tails(kind, *own, point).second_loss for own in moments)
        return bool((longer - shorter) / mean <= (1 - (item.fill_rate or 0)) * system.Q)

    points = range(-system.Q, math.ceil(moments[0][0] + 60 * math.sqrt(moments[0][1])) + 2)
    return points[min(bisect_left(points, True, key=enough), len(points) - 1)]
