"""The discounted cost of a policy, by a named method or by the best one that takes seconds."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from mdp_inv._model.discounting import Discounting, Total, TotalFrom, rate_of
from mdp_inv._model.states import State
from mdp_inv._simulation.discounted import simulate_total
from mdp_inv._support.budget import QUICK_WORK, Budget
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._systems.kind import options_of
from mdp_inv._systems.registry import kind_of


def with_rate(
    system: object, method: Callable[..., object], options: Mapping[str, Any]
) -> dict[str, Any]:
    """The options, with a `discount` as the `discount_rate` that the method takes, if it does."""
    own, known = dict(options), options_of(method)
    if "discount" in own and "discount_rate" in known:
        period = own.get("review_period", known.get("review_period"))
        own["discount_rate"] = rate_of(
            system, own.pop("discount"), own.get("discount_rate"), period
        )
    return own


class _Remade:
    """A method's totals are a closure, so a pickle holds the way to make them again."""

    def __init__(self, make: Callable[[], TotalFrom]) -> None:
        self._make = make
        self._made: TotalFrom | None = make()

    def __call__(self, start: State) -> Total:
        self._made = self._made or self._make()
        return self._made(start)

    @property
    def at(self) -> object:
        self._made = self._made or self._make()
        return getattr(self._made, "at", None)

    def __getstate__(self) -> dict[str, object]:
        return {"_make": self._make, "_made": None}


def totals_by(
    system: object, policy: object, method: str, rate: float, **options: object
) -> TotalFrom:
    known = _require_discounting(system)
    if method not in known:
        takers = ", ".join(name for name in known if name != "quick")
        raise InputError(f"method {method!r} takes no discount_rate; those that do are {takers}")
    return _Remade(partial(_totals, system, policy, method, rate, options))


def _totals(
    system: object, policy: object, method: str, rate: float, options: Mapping[str, object]
) -> TotalFrom:
    return kind_of(system).discounters[method](system, policy, rate, **options)


def quick_totals(
    system: object, policy: object, rate: float, seed: int = 0, precision: float = 1e-3
) -> TotalFrom:
    method = "quick" if "quick" in _require_discounting(system) else "exact"
    return partial(_quick_total, system, policy, method, rate, seed, precision)


def _quick_total(
    system: object,
    policy: object,
    method: str,
    rate: float,
    seed: int,
    precision: float,
    start: State,
) -> Total:
    budget = {"budget": Budget(QUICK_WORK)} if method == "quick" else {}
    with suppress(TooLargeError, ConvergenceError):
        return totals_by(system, policy, method, rate, **budget)(start)
    return simulated_total(system, policy, Discounting(rate, start), seed, precision)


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
    raise InputError(
        f"the kind {kind_of(system).name!r} takes no discount_rate: only its long run is analysed"
    )
