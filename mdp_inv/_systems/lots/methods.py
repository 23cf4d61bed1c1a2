"""The methods of `optimize`."""

from functools import partial
from typing import NamedTuple

from mdp_inv._model.discounting import read_rate
from mdp_inv._model.results import Optimization, chosen
from mdp_inv._support.errors import InputError

from .analysis.known import cheapest_plan, silver_meal_plan
from .analysis.results import evaluate_horizon
from .analysis.scarf import TIE, best_levels
from .policies import ByPeriod, Plan
from .system import LotSizing


class _Bounds(NamedTuple):
    bounds: tuple[float, float]
    bounds_hold_for: str = "all policies"


def optimize_optimal(system: LotSizing, *, discount_rate: float | None = None) -> Optimization:
    rate, periods = read_rate(discount_rate), len(system.demands)
    planner = None if system._random else partial(cheapest_plan, system, rate)
    if planner:
        policy: ByPeriod = planner((0, system._start))
    else:  # where waiting is free, no stock is low enough to order at
        policy = best_levels(system, rate) if system.backorder_cost else Plan([0] * periods)
    result = evaluate_horizon(system, policy, planner, rate)
    cost = result.discounted_cost if rate else result.cost
    error = result.error_bound * (periods if rate else 1)
    ties = TIE * periods * (cost + system.order_cost)
    return chosen(result, "optimal", figures=_Bounds((max(cost - error - ties, 0.0), cost + error)))


def optimize_silver_meal(system: LotSizing) -> Optimization:
    if system._random:
        raise InputError("'silver-meal' is for known demands; 'optimal' takes random ones")
    planner = partial(silver_meal_plan, system)
    return chosen(evaluate_horizon(system, planner((0, system._start)), planner), "silver-meal")
