"""The verb `simulate`."""

from collections.abc import Iterable

import numpy as np

from mdp_inv._model.item import item_names, items_of, lone_subject
from mdp_inv._model.results import Simulation
from mdp_inv._model.states import State
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.run import read_precision, read_seed, run
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.labelled import in_order_of
from mdp_inv._systems.registry import kind_of


def simulate(
    system: object,
    policy: object,
    *,
    seed: int | None = None,
    precision: float = 1e-3,
    start: int | Iterable[int] | None = None,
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
    kind = kind_of(system)
    if kind.scenario is None and kind.simulator is None:
        raise InputTypeError(f"a {type(system).__name__} cannot be simulated; use evaluate")
    with checks.about(lone_subject(system)):
        checked, positions = kind.read_policy(system, policy), _read_start(start, system)
        if kind.simulator:
            return run(kind.simulator(system, checked, seed, positions), checked, seed, precision)
        return run(
            Replications(scenario_of(system, checked), seed, positions), checked, seed, precision
        )


def scenario_of(system: object, policy: object) -> Scenario:
    if (kind := kind_of(system)).scenario is None:
        raise InputTypeError(f"a {type(system).__name__} has no simulated path")
    return kind.scenario(system, kind.read_policy(system, policy))


def _read_start(start: object, system: object) -> State | None:
    if start is None:
        return None
    names = item_names(items_of(system)) or ("1",)
    given = [start] * len(names) if np.isscalar(start) else in_order_of(names, start)
    positions = checks.listed("start", given, "positions")
    if len(positions) != len(names):
        raise InputError(f"start must have {len(names)} position(s), got {checks.show(start)}")
    return tuple(checks.whole("start", position) for position in positions)
