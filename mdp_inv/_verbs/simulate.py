"""The verb `simulate`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_inv._model.contracts import Contract
from mdp_inv._model.echelons import TwoEchelon, read_echelons
from mdp_inv._model.policies import RQ, check_one_class
from mdp_inv._model.results import Simulation
from mdp_inv._model.supplier import SupplierInformation, read_reorder_points
from mdp_inv._model.systems import Family, Item, OpportunityModel
from mdp_inv._simulation.network import Network
from mdp_inv._simulation.plan import Plan, plan_family, plan_item, plan_opportunities
from mdp_inv._simulation.production_runs import ProductionRuns
from mdp_inv._simulation.run import read_precision, read_seed, run
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

from .contracts import plan_contract, simulator_of
from .methods import POLICY_READERS, System, entry_for, lone_subject

_PLANNERS: dict[type, Callable[[Any, Any], Plan]] = {
    Item: plan_item,
    OpportunityModel: plan_opportunities,
    Family: plan_family,
    Contract: plan_contract,
}


def simulate(
    system: System,
    policy: Any,
    *,
    seed: int | None = None,
    precision: float = 1e-3,
    start: Any = None,
) -> Simulation:
    """Simulate the physical stock under a policy, until the cost is known well enough.

    Parameters
    ----------
    system, policy
        As for `evaluate`.
    seed : int, optional
        The same seed gives the same result at any number of threads. By default one is drawn.
    precision : float
        The half-width of the cost's 95 % interval, as a share of the cost.
    start : int or sequence of int, optional
        The position at time 0, or for a family those of its items. By default it is random.
    """
    seed, precision = read_seed(seed), read_precision(precision)
    if isinstance(system, SupplierInformation):
        points = read_reorder_points(system, policy)
        return run(
            ProductionRuns(system, points, seed, _read_start(start, 1)), points, seed, precision
        )
    if isinstance(system, TwoEchelon):
        levels = read_echelons(system, policy)
        network = Network(system, levels, seed, _read_start(start, len(levels.retailers)))
        return run(network, levels, seed, precision)
    plan = plan_for(system, policy)
    with checks.about(lone_subject(system)):
        if start is None and isinstance(policy, RQ):
            check_one_class(plan.items[0], policy)
        simulator = simulator_of(plan, seed, _read_start(start, len(plan.items)))
        return run(simulator, plan.policy, seed, precision)


def plan_for(system: System, policy: Any) -> Plan:
    planner = entry_for(system, _PLANNERS)
    with checks.about(lone_subject(system)):
        return planner(system, entry_for(system, POLICY_READERS)(system, policy))


def _read_start(start: Any, count: int) -> list[int] | None:
    if start is None:
        return None
    positions = (
        [start] * count if np.isscalar(start) else checks.listed("start", start, "positions")
    )
    if len(positions) != count:
        raise InputError(f"start must have {count} position(s), got {checks.show(start)}")
    return [checks.whole("start", position) for position in positions]
