"""The verb `simulate`."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any, TypedDict, Unpack, overload

from mdp_inv._model.discounting import Start, rate_of, read_discounting, read_rate, read_start
from mdp_inv._model.item import ItemData, ItemGroup, lone_subject
from mdp_inv._model.results import Simulation
from mdp_inv._model.states import State
from mdp_inv._simulation.path import Path
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.run import Simulator, read_precision, read_seed, run
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputTypeError
from mdp_inv._support.progress_display import showing_progress
from mdp_inv._systems.kind import Kind
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.decisions import Simulated, mdp_path, simulate_mdp
from mdp_inv._verbs.discounting import simulated_total
from mdp_inv.markov import MDP


class _Settings(TypedDict, total=False):
    seed: int | None
    precision: float
    discount_rate: float | None
    discount: float | None
    progress: bool


class _Keywords(_Settings, total=False):
    start: Start


@overload
def simulate(system: ItemData, policy: object, **given: Unpack[_Keywords]) -> Simulation[float]: ...
@overload
def simulate(
    system: ItemGroup, policy: object, **given: Unpack[_Keywords]
) -> Simulation[Floats]: ...
@overload
def simulate(  # type: ignore[overload-overlap]
    system: MDP, policy: object, *, start: Any = None, **given: Unpack[_Settings]
) -> Simulated: ...
@overload
def simulate(system: object, policy: object, **given: Unpack[_Keywords]) -> Simulation: ...
def simulate(
    system: object,
    policy: object,
    *,
    seed: int | None = None,
    precision: float = 1e-3,
    start: Any = None,
    discount_rate: float | None = None,
    discount: float | None = None,
    progress: bool = True,
) -> Simulation | Simulated:
    """Simulate the physical stock under a policy, until the cost is known well enough.

    Parameters
    ----------
    system, policy
        As for `evaluate`.
    seed : int, optional
        The same seed gives the same result at any number of threads. By default one is drawn.
    precision : float
        The half-width of the cost's 95 % interval, as a share of the cost. Where a `Model`'s
        gains and losses nearly cancel, to under a tenth of either, it is a share of those.
    start : int or sequence of int, optional
        The position at time 0, or for a family those of its items. By default it is random,
        or 0 for the discounted cost. For an `MDP`, a state, by default the first.
    discount_rate : float, optional
        For a unit of time. The result then has a `discounted_cost`, to the same precision.
    discount : float, optional
        In its place, the factor of one period, such as 0.99. A factor of 1 is the long-run mean.
    progress : bool
        Whether a run that takes over a second reports on standard error.

    Returns
    -------
    Simulation
        For an `MDP`, only `cost`, `discounted_cost` and their `half_width`.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> round(mi.simulate(item, mi.SS(3, 11), seed=1).cost)
    8
    """
    seed, precision = read_seed(seed), read_precision(precision)
    shown = showing_progress() if progress else nullcontext()
    if isinstance(system, MDP):
        with shown:
            return simulate_mdp(system, policy, seed, precision, discount_rate, discount, start)
    kind = _simulated_kind(system)
    with shown, checks.about(lone_subject(system)):
        checked, positions = kind.checked(system, policy), read_start(start, system)
        rate = rate_of(system, discount, discount_rate, getattr(checked, "review_period", None))
        total = None
        if read_rate(rate) and (own := read_discounting(system, rate, start)):
            total, positions = simulated_total(system, checked, own, seed + 1, precision), own.start
        result = run(simulator_of(system, checked, seed, positions), checked, seed, precision)
    if total is None:
        return result
    widths = replace(result.half_width, discounted_cost=total.half_width)
    return replace(result, discounted_cost=total.cost, half_width=widths)


def _simulated_kind(system: object) -> Kind[Any]:
    if (kind := kind_of(system)).scenario is None and kind.simulator is None:
        raise InputTypeError(
            f"a {type(system).__name__} has nothing random, and cannot be simulated; use evaluate"
        )
    return kind


def simulator_of(system: object, policy: object, seed: int, start: State | None) -> Simulator:
    if (kind := kind_of(system)).simulator:
        return kind.simulator(system, policy, seed, start)
    assert kind.scenario
    return Replications(kind.scenario(system, kind.checked(system, policy)), seed, start)


def path_of(system: object, policy: object, seed: int, duration: float | None) -> Path:
    if isinstance(system, MDP):
        return mdp_path(system, policy, seed, duration)
    checked = (kind := kind_of(system)).checked(system, policy)
    if kind.path:
        return kind.path(system, checked, duration)
    if kind.scenario:  # one lane is enough, and a cost that depends on the start is no obstacle
        scenario = replace(kind.scenario(system, checked), lanes=1)
        return Replications(scenario, seed, None).path(duration)
    return simulator_of(system, checked, seed, None).path(duration)
