"""The discounted cost of a policy, by a named method or by the best one that takes seconds."""

from contextlib import suppress

from mdp_inv._model.discounting import Discounting, Total, TotalFrom
from mdp_inv._model.states import State
from mdp_inv._simulation.discounted import simulate_total
from mdp_inv._support.budget import QUICK_WORK, Budget
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._systems.registry import kind_of


def totals_by(
    system: object, policy: object, method: str, rate: float, **options: object
) -> TotalFrom:
    known = _require_discounting(system)
    if method not in known:
        takers = ", ".join(name for name in known if name != "quick")
        raise InputError(f"method {method!r} takes no discount_rate; those that do are {takers}")
    return kind_of(system).discounters[method](system, policy, rate, **options)


def quick_totals(
    system: object, policy: object, rate: float, seed: int = 0, precision: float = 1e-3
) -> TotalFrom:
    method = "quick" if "quick" in _require_discounting(system) else "exact"

    def total_from(start: State) -> Total:
        budget = {"budget": Budget(QUICK_WORK)} if method == "quick" else {}
        with suppress(TooLargeError, ConvergenceError):
            return totals_by(system, policy, method, rate, **budget)(start)
        return simulated_total(system, policy, Discounting(rate, start), seed, precision)

    return total_from


def simulated_total(
    system: object, policy: object, discounting: Discounting, seed: int, precision: float
) -> Total:
    _require_discounting(system)
    if simulator := kind_of(system).total_simulator:
        return simulator(system, policy, discounting, seed, precision)
    scenario = kind_of(system).scenario
    assert scenario is not None
    return simulate_total(scenario(system, policy), discounting, seed, precision)


def _require_discounting(system: object) -> list[str]:
    if known := list(kind_of(system).discounters):
        return known
    raise InputError(f"a {type(system).__name__} takes no discount_rate")
