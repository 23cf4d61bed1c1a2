"""The methods of a `Contract`, which need an analysis and the simulator together."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._model.states import State
from mdp_inv._simulation.paired import Paired
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.run import Simulator
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import InputError, NoExactRouteError
from mdp_inv._systems.contract.analysis.enlarging import enlarger, evaluate_enlarged
from mdp_inv._systems.contract.analysis.miltenburg import allocator
from mdp_inv._systems.family.common.policy import read_family_policy
from mdp_inv._systems.family.decompositions.federgruen import optimize_federgruen
from mdp_inv._systems.family.periodic.search import optimize_rs
from mdp_inv._systems.family.system import Family

from .policies import Enlarged, Miltenburg
from .system import Container, Contract, Discount, Freight, tariff_of

_PILOTS = 3
_PILOT_CYCLES = 16
_SETTLED = 0.2  # of the terms: above a pilot's noise, and far below the swing of a cycle
_HALVINGS = 6  # of a cycle's swing, which leaves less than a pilot's noise


def contract_scenario(contract: Contract, policy: Any) -> Scenario:
    """An enlarged policy's rule of decision is made of relative values, so an analysis gives it."""
    decider: object = None
    if isinstance(policy, Enlarged):
        decider, policy = enlarger(contract, policy), policy.policy
    elif isinstance(policy, Miltenburg):
        decider, policy = allocator(contract)
    return replace(
        read_family_policy(contract.family.items, policy)._scenario(contract.family.items),
        family=True,
        major_cost=contract.family.major_cost,
        tariff=tariff_of(contract),
        discounts=isinstance(contract.terms, Discount),
        decider=decider,
    )


def contract_simulator(
    contract: Contract, policy: Policy, seed: int, start: State | None
) -> Simulator:
    runs = Paired if isinstance(policy, Enlarged) else Replications
    return runs(contract_scenario(contract, policy), seed, start)


def read_settled_policy(contract: Contract, given: object) -> Policy:
    if isinstance(given, Enlarged):
        read_family_policy(contract.family.items, given.policy)
        return with_usual_terms(contract, given)
    if isinstance(given, Miltenburg):
        return given
    return read_family_policy(contract.family.items, given)


def with_usual_terms(contract: Contract, policy: Enlarged) -> Enlarged:
    """The thesis updates the usual terms after each order. This is where that would settle."""
    if policy.usual is not None:
        return policy
    terms = contract.terms
    usual = (
        terms.rate
        if isinstance(terms, Container)
        else terms.cost
        if isinstance(terms, Freight)
        else 0.0
    )
    too_low: list[float] = []
    too_high: list[float] = []
    for turn in range(_PILOTS + _HALVINGS):
        got = _terms_obtained(contract, replace(policy, usual=usual, knapsack="greedy"))
        (too_low if got > usual else too_high).append(usual)
        settled = abs(got - usual) <= _SETTLED * max(got, usual)
        if turn < _PILOTS - 1:
            usual = got
        elif settled or not (too_low and too_high):
            return replace(policy, usual=got if turn < _PILOTS else usual)
        else:  # who counts on good terms enlarges less and gets poor ones, so the turns can cycle
            usual = float(f"{(too_low[-1] + too_high[-1]) / 2:.4g}")
    return replace(policy, usual=usual)


def _terms_obtained(contract: Contract, policy: Enlarged) -> float:
    with progress.stage("the usual terms"):
        pilot = Replications(contract_scenario(contract, policy), 0, None)
        pilot.warm_up(0)
        totals = pilot.record(_PILOT_CYCLES * pilot.cycle)
    base = totals.counted("orders" if isinstance(contract.terms, Freight) else "measured").sum()
    return float(f"{abs(totals.counted('charges').sum()) / (base or 1):.4g}")


def evaluate_plain(contract: Contract, policy: Policy) -> Evaluation:
    if not isinstance(policy, Enlarged):
        raise InputError("the method 'plain' takes an Enlarged policy; simulate takes any")
    return evaluate_enlarged(contract, with_usual_terms(contract, policy))


def refuse_exact(contract: Contract, policy: Policy) -> Evaluation:
    raise NoExactRouteError(
        "a Contract has no exact analysis. Use simulate; or the method 'plain', for the relative "
        "values and the orders of an Enlarged policy"
    )


def optimize_can_plus(
    contract: Contract, *, upper: Iterable[int] | None = None, knapsack: str = "greedy"
) -> Optimization:
    """Federgruen's policy, which counts any freight in full and ignores discounts."""
    found = optimize_federgruen(_with_freight(contract))
    return _enlarged(contract, "CAN+", Enlarged(found.policy, upper, knapsack=knapsack), found)


def optimize_rs_plus(
    contract: Contract,
    *,
    review_period: float | None = None,
    multiple: int | None = None,
    upper: Iterable[int] | None = None,
    knapsack: str = "greedy",
) -> Optimization:
    """With `multiple`, reviews are that many periods apart, as `PerPeriod` demand may need."""
    family, every = (
        _with_freight(contract),
        False if multiple is None else checks.whole("multiple", multiple, 1),
    )
    found = optimize_rs(family, multiples=every, review_period=review_period)
    return _enlarged(contract, "RS+", Enlarged(found.policy, upper, knapsack=knapsack), found)


def _with_freight(contract: Contract) -> Family:
    freight = contract.terms.cost if isinstance(contract.terms, Freight) else 0
    return Family(contract.family.items, major_cost=contract.family.major_cost + freight)


def _enlarged(
    contract: Contract, method: str, policy: Enlarged, plain: Optimization
) -> Optimization:
    return chosen(
        evaluate_plain(contract, policy), method, list(plain.history), converged=plain.converged
    )
