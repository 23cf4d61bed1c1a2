"""What a family can do. A new method or policy class is one line here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

from mdp_inv._model.discounting import Total, TotalFrom, period_of
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._support.memo import once
from mdp_inv._systems.item.analysis.any_policy import any_totals, evaluate_any
from mdp_inv._systems.item.policies import Levels, StockPolicy
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.kind import Kind

from .bounds.groups import bound_by_groups
from .can_order import independent, joint
from .can_order.routes import evaluate_can_order
from .can_order.routes_at_reviews import evaluate_at_reviews, totals_at_reviews
from .can_order_search import at_reviews as reviewed
from .can_order_search import best_can_order
from .common.at_reviews import Periodic, at_reviews
from .common.policy import read_family_policy
from .common.reviews import with_periodic_form
from .decompositions import (
    compensation,
    erlang,
    federgruen,
    renewal,
    renewal_search,
    van_eijs_search,
)
from .look_ahead.method import (
    evaluate_look_ahead,
    look_ahead_at_reviews,
    look_ahead_totals,
    optimize_look_ahead,
)
from .look_ahead.policy import LookAhead
from .optimum.method import optimize_optimal
from .optimum.policy import OrderTable
from .optimum.tables import evaluate_table, table_totals
from .oracle import FAMILY_ORACLES
from .periodic import search as periodic_search
from .periodic.exact import evaluate_periodic, separate_totals
from .periodic.policies import RS, PsS
from .records import FAMILY_FORM
from .system import Family
from .tensor_train.method import best_within, evaluate_train, train_totals
from .total_demand import qs as total_demand
from .total_demand.policies import QS, QsS
from .total_demand.qs_at_reviews import qs_at_reviews
from .total_demand.qss import evaluate_qss
from .total_demand.qss_search import optimize_qss

# With None for its exact analysis, a policy is evaluated on the states that it reaches.
_POLICIES: dict[type[Policy], Callable[[Family, Any], Evaluation] | None] = {
    Levels: evaluate_can_order,
    RS: evaluate_periodic,
    PsS: evaluate_periodic,
    QS: total_demand.evaluate_qs,
    QsS: evaluate_qss,
    Periodic: evaluate_at_reviews,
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


def _is_can_order(policy: Policy) -> bool:
    return isinstance(policy.policy if isinstance(policy, Periodic) else policy, Levels)


def _quickly(family: Family, policy: Any, budget: Budget) -> Evaluation:
    """Where the chain of a can-order policy is out of reach, the tensor train may not be."""
    if not isinstance(policy, Levels | Periodic | QsS | LookAhead):
        return _evaluate(family, policy)
    exactly: Any = _POLICIES[type(policy)]
    if not _is_can_order(policy):
        return exactly(family, policy, budget)
    try:
        return exactly(family, policy, Budget(budget.left / 4))
    except (TooLargeError, ConvergenceError):
        return best_within(family, cast(Levels, policy), budget)


def _totals(
    family: Family, policy: StockPolicy, rate: float, budget: Budget | None = None
) -> TotalFrom:
    if isinstance(policy, OrderTable):
        return table_totals(family, policy, rate, budget)
    period_of(policy)
    if isinstance(policy, Periodic):
        return totals_at_reviews(family, policy, rate, budget)
    if isinstance(policy, LookAhead):
        return look_ahead_totals(family, policy, rate, budget)
    if isinstance(policy, RS | PsS):
        return separate_totals(family, policy, rate)
    return any_totals(family.items, policy, rate, family.major_cost)


def _train_totals(family: Family, policy: Periodic, rate: float, **options: float) -> TotalFrom:
    period_of(policy)
    return train_totals(family, policy, rate, None, **options)


def _quick_totals(family: Family, policy: Any, rate: float, budget: Budget) -> TotalFrom:
    def total_from(start: State) -> Total:
        try:
            return _totals(family, policy, rate, Budget(budget.left / 4))(start)
        except (TooLargeError, ConvergenceError):
            if not _is_can_order(policy):
                raise
            return train_totals(family, policy, rate, budget)(start)

    return total_from


def _on_levels(
    analysis: Callable[..., Evaluation], at_reviews: Callable[..., Evaluation] | None = None
) -> Callable[..., Evaluation]:
    def checked(family: Family, policy: Policy, **options: float) -> Evaluation:
        own = at_reviews if isinstance(policy, Periodic) else analysis
        if not _is_can_order(policy):
            raise InputError(f"this method takes a can-order policy; {policy!r} needs 'exact'")
        if own is None:
            raise InputError("this method has no periodic form; use 'exact' or 'tensor-train'")
        return own(family, policy, **options)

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
        "tensor-train": _on_levels(evaluate_train, evaluate_train),
        "renewal": _on_levels(renewal.evaluate_renewal, reviewed.approximate_at_reviews),
        "erlang": _on_levels(erlang.evaluate_erlang),
        "poisson": _on_levels(federgruen.evaluate_poisson),
    },
    optimizers={
        "independent": with_periodic_form(
            independent.optimize_independent, reviewed.independent_at_reviews
        ),
        "federgruen": federgruen.optimize_federgruen,
        "erlang": erlang.optimize_erlang,
        "compensation": compensation.optimize_compensation,
        "van-eijs": with_periodic_form(
            van_eijs_search.optimize_van_eijs, reviewed.van_eijs_at_reviews
        ),
        "renewal": with_periodic_form(renewal_search.optimize_renewal, reviewed.renewal_at_reviews),
        "RS": periodic_search.optimize_rs,
        "QS": with_periodic_form(partial(once, total_demand.optimize_qs), qs_at_reviews),
        "PsS": periodic_search.optimize_pss,
        "QsS": optimize_qss,
        "look-ahead": with_periodic_form(optimize_look_ahead, look_ahead_at_reviews),
        "best-can-order": with_periodic_form(
            best_can_order.optimize_best_can_order, reviewed.best_at_reviews
        ),
        "optimal": optimize_optimal,
    },
    usual_method=lambda _: "renewal",
    file_form=FAMILY_FORM,
    discounters={"exact": _totals, "tensor-train": _train_totals, "quick": _quick_totals},
    reviewed=at_reviews,
    scenario=_scenario,
    oracle_form=FAMILY_ORACLES,
    typed_levels=3,
    compared=_compared,
    budgets={
        "look-ahead": 1e9,
        "best-can-order": 2e9,
        "optimal": 1e10,
    },  # each is a few seconds of sweeps
    quick_evaluator=_quickly,
    lower_bound=bound_by_groups,
)
