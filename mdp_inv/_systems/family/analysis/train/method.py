"""The method "tensor-train": the cost of any can-order policy, to a tolerance."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import COST_PARTS, Evaluation
from mdp_inv._model.states import State
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, OverBudgetError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.analysis.decomposition import (
    assemble_family,
    assemble_reviewed,
    stocks_of,
)
from mdp_inv._systems.family.analysis.exact.joint import joint_chain
from mdp_inv._systems.family.analysis.reviews.on_table import OnTable
from mdp_inv._systems.family.analysis.space import CanOrderSpace, still_owed
from mdp_inv._systems.family.look_ahead import on_levels
from mdp_inv._systems.family.periodic import Periodic
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock, later_purchases
from mdp_inv._systems.item.policies import FamilyLevels, Levels

from .axes import Axis
from .solver import Trains

_LEAST_STAGES, _MOST_STAGES = 4, 22
_FLOOR = 2e-13  # of the estimate, for the grid and for rounding
_MOST_WORK = 3e11  # some minutes
_SET_UP_WORK = 3e4
_PAIR_WORK = 4e5  # the rank that is needed grows with the items
_LOOK_UP_WORK = 2e9  # a few seconds
_LOOK_UP_TOLERANCE = 3e-8


class _Effort(NamedTuple):
    rank: int
    stages: int


CanOrderPolicy = Levels | Periodic


def evaluate_train(
    family: Family, policy: CanOrderPolicy, *, tolerance: float = 1e-8
) -> Evaluation:
    """`tolerance` is relative, and bears on the cost."""
    return _evaluated(
        family,
        policy,
        Budget(_MOST_WORK + _PAIR_WORK * len(family.items) ** 2),
        *[_read_tolerance(tolerance)] * 2,
    )


def best_within(family: Family, policy: CanOrderPolicy, budget: Budget) -> Evaluation:
    """To the usual tolerance if the budget allows, and in any case better than a simulation."""
    return _evaluated(family, policy, budget, 1e-8, 1e-5)


def _read_tolerance(given: float) -> float:
    tolerance = checks.fraction("tolerance", checks.positive("tolerance", given))
    if tolerance < 5 * _FLOOR:
        raise ConvergenceError(
            f"the tensor train cannot reach a tolerance below {5 * _FLOOR:g}, got {tolerance:g}"
        )
    return tolerance


def _set_up(family: Family, policy: CanOrderPolicy, budget: Budget) -> tuple[Levels, list[Stock]]:
    levels = policy.policy if isinstance(policy, Periodic) else policy
    assert isinstance(levels, Levels)
    size = sum(S - s + 10 * (S - c) + 100 for s, c, S in levels)
    budget.spend(_SET_UP_WORK * size + _PAIR_WORK * len(levels) ** 2, "the tensor train")
    return levels, stocks_of(family, getattr(policy, "review_period", None))


def _evaluated(
    family: Family, policy: CanOrderPolicy, budget: Budget, wanted: float, needed: float
) -> Evaluation:
    levels, stocks = _set_up(family, policy, budget)
    purchases = math.fsum(stock.item.unit_cost * stock.demand_rate for stock in stocks)
    with quiet_blas():
        trains = trains_of(family.major_cost, stocks, levels, [own.S for own in levels])
        cost, error = _converge(
            trains,
            lambda: (
                trains.cost / trains.unit + purchases,
                trains.accuracy**2 * trains.cost / trains.unit,
            ),
            budget,
            wanted,
            needed,
        )
        times = trains.times_by_depth()
    space, figures = _Space(family, levels, stocks, trains), _Effort(trains.rank, len(trains.costs))
    if isinstance(policy, Periodic):
        cycle = trains.length * trains.unit
        result = assemble_reviewed(
            family, stocks, times, cycle, levels, space, "tensor-train", math.inf, figures
        )
    else:
        marginals = list(map(can_order_marginal, stocks, levels, times))
        result = assemble_family(family, marginals, space, "tensor-train", math.inf, figures)
    return with_cost(replace(result, policy=policy), cost, error)


def train_totals(
    family: Family,
    policy: Periodic,
    rate: float,
    budget: Budget | None = None,
    *,
    tolerance: float = 1e-8,
) -> TotalFrom:
    """The discounted cost. On a budget, any tolerance that beats a simulation will do."""
    wanted, needed = _read_tolerance(tolerance), 1e-5 if budget else tolerance
    levels, plain = _set_up(family, policy, budget or Budget(_MOST_WORK))
    stocks = [stock.discounted(rate) for stock in plain]

    @quiet_blas()
    def total_from(start: State) -> Total:
        units = policy._order(start)
        after = tuple(map(int.__add__, start, units))
        tops = [max(x, own.S) for x, own in zip(after, levels, strict=True)]
        members = zip(family.items, levels, start, strict=True)
        known = sum(item.order_cost * (x <= own.c) for item, own, x in members)
        known += family.major_cost * any(units) + later_purchases(stocks, rate, start)
        trains = trains_of(family.major_cost, stocks, levels, tops, rate)

        def measure() -> tuple[float, float]:
            level = trains.cost / -math.expm1(-rate * trains.unit)
            here = trains.value(np.subtract(tops, after).tolist())
            unseen = trains.accuracy * (trains.accuracy * level + trains.cost * trains.length)
            return known + here + level, unseen

        return Total(*_converge(trains, measure, budget or Budget(_MOST_WORK), wanted, needed))

    return total_from


def with_cost(result: Evaluation, cost: float, error: float) -> Evaluation:
    """The cost has about twice the digits of its parts, which are scaled to sum to it."""
    factor = (cost - result.purchase_cost) / (result.cost - result.purchase_cost or 1)
    parts = {part: factor * getattr(result, part) for part in COST_PARTS if part != "purchase_cost"}
    return replace(result, cost=cost, error_estimate=error, **parts)


def trains_of(
    major_cost: float,
    stocks: Sequence[Stock],
    levels: FamilyLevels,
    tops: Sequence[int],
    rate: float = 0,
) -> Trains:
    members = zip(stocks, levels, tops, strict=True)
    return Trains([Axis(x, own, major_cost, top, rate) for x, own, top in members], major_cost)


def _converge(
    trains: Trains,
    measure: Callable[[], tuple[float, float]],
    budget: Budget,
    wanted: float,
    needed: float,
) -> tuple[float, float]:
    """Returns the measure and its estimated error.

    That is from the last three changes, since one or two can be small by chance. Parts that the
    trains have dropped so far change nothing, so the measure comes with their likely size.
    """
    error, found = math.inf, [1.0]
    with suppress(OverBudgetError):
        while len(found) <= _MOST_STAGES and not error <= wanted * abs(found[-1]):
            trains.refine(budget)
            cost, dropped = measure()
            found.append(cost)
            if len(found) > _LEAST_STAGES:
                error = float(np.abs(np.diff(found[-4:])) @ (0.02, 0.25, 1.5))
                error += _FLOOR * abs(cost) + 0.002 * abs(dropped)
            progress.report(f"rank {trains.rank}, at {cost:.10g}")
    if not error <= needed * abs(found[-1]):
        raise ConvergenceError(
            f"the tensor train stopped at rank {trains.rank} with an estimated error of "
            f"{error / abs(found[-1]):.1e}, above the tolerance {needed:g}. Ask for less, "
            "or simulate"
        )
    return found[-1], error


class _Space(CanOrderSpace):
    """Look-ups come from the trains. An array over all states fits only if the joint chain does."""

    def __init__(
        self, family: Family, levels: FamilyLevels, stocks: Sequence[Stock], trains: Trains
    ) -> None:
        super().__init__(family, levels)
        self._stocks, self._rough, self._tops = stocks, trains, tuple(own.S for own in levels)
        self._above: tuple[State, Trains] | None = None

    @cached_property
    def _trains(self) -> Trains:
        return self._refined(self._rough)

    @quiet_blas()
    def _refined(self, trains: Trains) -> Trains:
        """One state's figures have half the digits of the cost, so they get more stages."""
        axes = sorted(zip(trains.order, (item.axis for item in trains.items), strict=True))
        probes = [[int(share * (axis.size - 1)) for _, axis in axes] for share in (0, 0.3, 0.7)]
        budget, values = Budget(_LOOK_UP_WORK), []
        while len(trains.costs) < _LEAST_STAGES:
            trains.refine(Budget())
        with suppress(OverBudgetError):
            for _ in range(len(trains.costs), _MOST_STAGES):
                gaps = np.diff([trains.value(probe) for probe in probes])
                scale = np.abs(gaps).max() + trains.cost * trains.length
                values.append([*gaps, scale * trains.probability(probes[0])])
                if len(values) > 2 and np.ptp(values[-3:], 0).max() <= _LOOK_UP_TOLERANCE * scale:
                    break
                trains.refine(budget)
        return trains

    def probability(self, state: State) -> float:
        return (
            self._trains.probability(np.subtract(self._tops, state).tolist())
            if self.holds(state)
            else 0.0
        )

    def waiting_value(self, state: State) -> float:
        tops, trains = self._tops, self._trains
        if any(map(int.__gt__, state, tops)):
            if self._above is None or any(map(int.__gt__, state, self._above[0])):
                tops = tuple(map(max, state, self._above[0] if self._above else tops))
                self._above = (
                    tops,
                    self._refined(
                        trains_of(self.family.major_cost, self._stocks, self.levels, tops)
                    ),
                )
            tops, trains = self._above
        here, home = (trains.value(np.subtract(tops, x).tolist()) for x in (state, self._tops))
        members = zip(self.family.items, self.levels, state, strict=True)
        return here - home + sum(float(still_owed(*member)) for member in members)

    @cached_property
    def _chain(self) -> CanOrderSpace:
        self.require_room(32)
        if period := self._stocks[0].period:
            return OnTable(self.family, on_levels(self.levels, period), self.levels, None)
        return joint_chain(self.family, self._stocks, self.levels)

    def stationary(self) -> Floats:
        return self._chain.stationary()

    def relative_values(self) -> Floats:
        return self._chain.relative_values()
