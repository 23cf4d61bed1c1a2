"""What a family can do. A new method or policy class is one line here."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._systems.family.analysis.exact.periodic import evaluate_periodic
from mdp_inv._systems.family.analysis.exact.routes import evaluate_can_order
from mdp_inv._systems.family.analysis.looking.method import evaluate_look_ahead, optimize_look_ahead
from mdp_inv._systems.family.analysis.optimal.groups import bound_by_groups
from mdp_inv._systems.family.analysis.optimal.method import optimize_optimal
from mdp_inv._systems.family.analysis.optimal.tables import evaluate_table
from mdp_inv._systems.family.analysis.train.method import best_within, evaluate_train
from mdp_inv._systems.item.analysis.any_policy import evaluate_any
from mdp_inv._systems.item.policies import Levels, StockPolicy
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.kind import Kind

from .analysis.exact import joint
from .analysis.methods import (
    best_can_order,
    compensation,
    erlang,
    federgruen,
    independent,
    periodic_search,
    renewal,
    renewal_search,
    total_demand,
    van_eijs_search,
)
from .look_ahead import LookAhead
from .oracle import FAMILY_ORACLES
from .order_table import OrderTable
from .policies import QS, RS, PsS, read_family_policy
from .records import FAMILY_FORM
from .system import Family

# With None for its exact analysis, a policy is evaluated on the states that it reaches.
_POLICIES: dict[type[Policy], Callable[[Family, Any], Evaluation] | None] = {
    Levels: evaluate_can_order,
    RS: evaluate_periodic,
    PsS: evaluate_periodic,
    QS: total_demand.evaluate_qs,
    OrderTable: evaluate_table,
    LookAhead: evaluate_look_ahead,
    Rule: None,
}


def _evaluate(family: Family, policy: StockPolicy) -> Evaluation:
    analysis = _POLICIES.get(type(policy))
    return (
        analysis(family, policy)
        if analysis
        else evaluate_any(family.items, policy, family.major_cost)
    )


def _quickly(family: Family, policy: StockPolicy, budget: Budget) -> Evaluation:
    """Where the chain of a can-order policy is out of reach, the tensor train may not be."""
    if isinstance(policy, LookAhead):
        return evaluate_look_ahead(family, policy, budget)
    if not isinstance(policy, Levels):
        return _evaluate(family, policy)
    work = budget.left
    try:
        return evaluate_can_order(family, policy, Budget(work / 4))
    except (TooLargeError, ConvergenceError):
        return best_within(family, policy, Budget(work))


def _on_levels(
    analysis: Callable[..., Evaluation],
) -> Callable[[Family, Policy], Evaluation]:
    def checked(family: Family, policy: Policy, **options: float) -> Evaluation:
        if not isinstance(policy, Levels):
            raise InputError(f"this method takes a can-order policy; {policy!r} needs 'exact'")
        return analysis(family, policy, **options)

    checked.__kwdefaults__ = analysis.__kwdefaults__
    return checked


def _scenario(family: Family, policy: StockPolicy) -> Scenario:
    return replace(policy._scenario(family.items), family=True, major_cost=family.major_cost)


def _compared(family: Family) -> list[str]:
    dear: tuple[str, ...] = (
        ("optimal",) if len(family.items) in (2, 3) else ("optimal", "best-can-order")
    )
    dear += ("look-ahead",) * any(item.fill_rate for item in family.items)
    return [method for method in FAMILY.optimizers if method not in dear]


FAMILY: Kind[Family] = Kind(
    name="family",
    system=Family,
    policies=list(_POLICIES),
    read_policy=lambda family, given: read_family_policy(family.items, given),
    evaluators={
        "exact": _evaluate,
        "joint": _on_levels(joint.evaluate_joint),
        "tensor-train": _on_levels(evaluate_train),
        "renewal": _on_levels(renewal.evaluate_renewal),
        "erlang": _on_levels(erlang.evaluate_erlang),
        "poisson": _on_levels(federgruen.evaluate_poisson),
    },
    optimizers={
        "independent": independent.optimize_independent,
        "federgruen": federgruen.optimize_federgruen,
        "erlang": erlang.optimize_erlang,
        "compensation": compensation.optimize_compensation,
        "van-eijs": van_eijs_search.optimize_van_eijs,
        "renewal": renewal_search.optimize_renewal,
        "RS": periodic_search.optimize_rs,
        "QS": total_demand.optimize_qs,
        "PsS": periodic_search.optimize_pss,
        "look-ahead": optimize_look_ahead,
        "best-can-order": best_can_order.optimize_best_can_order,
        "optimal": optimize_optimal,
    },
    usual_method=lambda _: "renewal",
    file_form=FAMILY_FORM,
    scenario=_scenario,
    oracle_form=FAMILY_ORACLES,
    typed_levels=3,
    compared=_compared,
    budgets={"best-can-order": 2e9, "optimal": 1e10},  # each is a few seconds of sweeps
    quick_evaluator=_quickly,
    lower_bound=bound_by_groups,
)
