"""The verbs on a `Contract`, which need an analysis and the simulator together."""

from dataclasses import replace
from typing import Any

from mdp_inv._analyses.contracts.enlarging import enlarger, evaluate_enlarged
from mdp_inv._analyses.contracts.miltenburg import allocator
from mdp_inv._analyses.family.methods.federgruen import optimize_federgruen
from mdp_inv._analyses.family.rivals.periodic_search import optimize_rs
from mdp_inv._model.contracts import (
    Container,
    Contract,
    Discount,
    Enlarged,
    Freight,
    Miltenburg,
    tariff_of,
)
from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._model.systems import Family
from mdp_inv._simulation.paired import Paired
from mdp_inv._simulation.plan import Plan, plan_family
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.run import Simulator
from mdp_inv._support import checks, progress
from mdp_inv._support.errors import InputError

_PILOTS = 3
_PILOT_CYCLES = 16


def plan_contract(contract: Contract, policy: Any) -> Plan:
    decider: Any = None
    plain = policy
    if isinstance(policy, Enlarged):
        policy = with_usual_terms(contract, policy)
        decider, plain = enlarger(contract, policy), policy.policy
    elif isinstance(policy, Miltenburg):
        decider, plain = allocator(contract)
    plan, discounts = plan_family(contract.family, plain), isinstance(contract.terms, Discount)
    plan = replace(plan, tariff=tariff_of(contract), discounts=discounts, decider=decider)
    return replace(plan, policy=policy) if decider else plan


def simulator_of(plan: Plan, seed: int, start: list[int] | None) -> Simulator:
    if isinstance(plan.policy, Enlarged):
        return Paired(plan, replace(plan, decider=None), seed, start)
    return Replications(plan, seed, start)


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
    for _ in range(_PILOTS):
        with progress.stage("the usual terms"):
            pilot = Replications(
                plan_contract(contract, replace(policy, usual=usual, knapsack="greedy")), 0, None
            )
            pilot.warm_up(0)
            totals = pilot.record(_PILOT_CYCLES * pilot.cycle)
        base = totals.counted("orders" if isinstance(terms, Freight) else "measured").sum()
        usual = float(f"{abs(totals.counted('charges').sum()) / (base or 1):.4g}")
    return replace(policy, usual=usual)


def evaluate_plain(contract: Contract, policy: Any) -> Evaluation:
    if not isinstance(policy, Enlarged):
        raise InputError("the method 'plain' takes an Enlarged policy; simulate takes any")
    return evaluate_enlarged(contract, with_usual_terms(contract, policy))


def refuse_exact(contract: Contract, policy: Any) -> Evaluation:
    raise InputError(
        "a Contract has no exact analysis. Use simulate; or the method 'plain', for the relative "
        "values and the orders of an Enlarged policy"
    )


def optimize_can_plus(
    contract: Contract, *, upper: Any = None, knapsack: str = "greedy"
) -> Optimization:
    """Federgruen's policy, which counts any freight in full and ignores discounts."""
    found = optimize_federgruen(_with_freight(contract))
    return _enlarged(contract, "CAN+", Enlarged(found.policy, upper, knapsack=knapsack), found)


def optimize_rs_plus(
    contract: Contract,
    *,
    review_period: float | None = None,
    multiple: int | None = None,
    upper: Any = None,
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
