"""The method "tensor-train": the cost of any can-order policy, to a tolerance."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import COST_PARTS, Evaluation
from mdp_inv._model.states import State
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, OverBudgetError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.analysis.decomposition import assemble_family, stocks_of
from mdp_inv._systems.family.analysis.exact.joint import JointChain, joint_chain
from mdp_inv._systems.family.analysis.space import CanOrderSpace, still_owed
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .axes import Axis
from .solver import Trains

_LEAST_STAGES, _MOST_STAGES = 4, 22
_FLOOR = 2e-13  # of the estimate, for the grid and for rounding
_MOST_WORK = 3e11  # some minutes
_SET_UP_WORK = 3e4
_LOOK_UP_WORK = 2e9  # a few seconds
_LOOK_UP_TOLERANCE = 3e-8


class _Effort(NamedTuple):
    rank: int
    stages: int


def evaluate_train(family: Family, levels: FamilyLevels, *, tolerance: float = 1e-8) -> Evaluation:
    """`tolerance` is relative, and bears on the cost."""
    tolerance = checks.fraction("tolerance", checks.positive("tolerance", tolerance))
    if tolerance < 5 * _FLOOR:
        raise ConvergenceError(
            f"the tensor train cannot reach a tolerance below {5 * _FLOOR:g}, got {tolerance:g}"
        )
    return _evaluated(family, levels, Budget(_MOST_WORK), tolerance, tolerance)


def best_within(family: Family, levels: FamilyLevels, budget: Budget) -> Evaluation:
    """To the usual tolerance if the budget allows, and in any case better than a simulation."""
    return _evaluated(family, levels, budget, 1e-8, 1e-5)


def _evaluated(
    family: Family, levels: FamilyLevels, budget: Budget, wanted: float, needed: float
) -> Evaluation:
    stocks = stocks_of(family)
    budget.spend(
        _SET_UP_WORK * sum(S - s + 10 * (S - c) + 100 for s, c, S in levels), "the tensor train"
    )
    purchases = math.fsum(stock.item.unit_cost * stock.demand_rate for stock in stocks)
    with quiet_blas():
        trains = trains_of(family.major_cost, stocks, levels, [own.S for own in levels])
        error = _converge(trains, budget, purchases, wanted, needed)
        marginals = list(map(can_order_marginal, stocks, levels, trains.times_by_depth()))
    space = _Space(family, levels, stocks, trains)
    figures = _Effort(trains.rank, len(trains.costs))
    result = assemble_family(family, marginals, space, "tensor-train", math.inf, figures)
    return with_cost(result, trains.cost + purchases, error)


def with_cost(result: Evaluation, cost: float, error: float) -> Evaluation:
    """The cost has about twice the digits of its parts, which are scaled to sum to it."""
    factor = (cost - result.purchase_cost) / (result.cost - result.purchase_cost or 1)
    parts = {part: factor * getattr(result, part) for part in COST_PARTS if part != "purchase_cost"}
    return replace(result, cost=cost, error_estimate=error, **parts)


def trains_of(
    major_cost: float, stocks: Sequence[Stock], levels: FamilyLevels, tops: Sequence[int]
) -> Trains:
    members = zip(stocks, levels, tops, strict=True)
    return Trains([Axis(stock, own, major_cost, top) for stock, own, top in members])


def estimated_error(trains: Trains) -> float:
    """From the last three changes, since one or two can be small by chance.

    Parts that both trains have dropped so far change nothing, and get a term of their own.
    """
    if len(trains.costs) < _LEAST_STAGES:
        return math.inf
    unseen = (_FLOOR + 0.002 * trains.accuracy**2) * abs(trains.cost)
    return float(np.abs(np.diff(trains.costs[-4:])) @ (0.02, 0.25, 1.5)) + unseen


def _converge(
    trains: Trains, budget: Budget, purchases: float, wanted: float, needed: float
) -> float:
    """Returns the estimated error."""
    error, cost = math.inf, 1.0
    with suppress(OverBudgetError):
        while len(trains.costs) < _MOST_STAGES and not error <= wanted * cost:
            trains.refine(budget)
            error, cost = estimated_error(trains), abs(trains.cost + purchases)
            progress.report(f"rank {trains.rank}, at {cost:.10g}")
    if not error <= needed * cost:
        raise ConvergenceError(
            f"the tensor train stopped at rank {trains.rank} with an estimated error of "
            f"{error / cost:.1e}, above the tolerance {needed:g}. Ask for less, or simulate"
        )
    return error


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
                values.append(np.diff([trains.value(probe) for probe in probes]))
                scale = np.abs(values[-1]).max() + trains.cost * trains.length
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
    def _chain(self) -> JointChain:
        self.require_room(32)
        return joint_chain(self.family, self._stocks, self.levels)

    def stationary(self) -> Floats:
        return self._chain.stationary()

    def relative_values(self) -> Floats:
        return self._chain.relative_values()
