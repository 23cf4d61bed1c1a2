"""What a family can do. A new method or policy class is one line here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mdp_inv._model.discounting import Discounting, Total, TotalFrom
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Evaluation
from mdp_inv._simulation.discounted import simulate_total
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError
from mdp_inv._support.memo import once
from mdp_inv._systems.item.analysis.charged import on_common_terms
from mdp_inv._systems.item.policies import Levels, StockPolicy
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.kind import Kind
from mdp_inv._systems.model.position_dynamics import PositionDynamics

from .bounds.method import bound_by_groups
from .can_order import independent
from .can_order_search import at_reviews as reviewed
from .can_order_search import best_can_order
from .can_order_search.routes import CAN_ORDER_ROUTES
from .common import limits, planner
from .common.at_reviews import Periodic, at_reviews
from .common.policy import read_family_policy
from .common.reviews import with_periodic_form
from .decompositions import compensation, erlang, federgruen, renewal_search, van_eijs_search
from .decompositions.reach import require_quick
from .look_ahead import routes as look_ahead
from .look_ahead.method import look_ahead_at_reviews, optimize_look_ahead
from .look_ahead.policy import LookAhead
from .optimum import routes as optimum
from .optimum.method import optimize_optimal
from .optimum.policy import OrderTable
from .oracle import FAMILY_ORACLES
from .periodic import routes as periodic
from .periodic import search as periodic_search
from .periodic.policies import RS, PsS
from .records import FAMILY_FORM
from .system import Family
from .tensor_train.route import USUAL_TOLERANCE
from .total_demand import routes as total_demand
from .total_demand.policies import QS, QsS
from .total_demand.qs_search import optimize_qs, qs_at_reviews
from .total_demand.qss_search import optimize_qss, qss_at_reviews

ROUTES: dict[type[Policy], planner.Routes] = {
    Levels: CAN_ORDER_ROUTES,
    RS: periodic.ROUTES,
    PsS: periodic.ROUTES,
    QS: total_demand.QS_ROUTES,
    QsS: total_demand.QSS_ROUTES,
    Periodic: (),  # it takes those of the policy inside
    OrderTable: optimum.ROUTES,
    LookAhead: look_ahead.ROUTES,
    Rule: (planner.ReachedStates,),
}
_OPTIONS = {"tensor-train": {"tolerance": USUAL_TOLERANCE}}


def _routes_of(policy: Policy) -> planner.Routes:
    return ROUTES.get(type(planner.without_reviews(policy)[0]), (planner.ReachedStates,))


def _evaluator(*methods: str) -> Callable[..., Evaluation]:
    def evaluate(
        family: Family, policy: Any, budget: Budget | None = None, **options: Any
    ) -> Evaluation:
        return planner.long_run(_routes_of(policy), family, policy, methods, budget, **options)

    evaluate.__kwdefaults__ = _OPTIONS.get(methods[0])
    return evaluate


def _discounter(*methods: str) -> Callable[..., TotalFrom]:
    def totals(
        family: Family, policy: Any, rate: float, budget: Budget | None = None, **options: Any
    ) -> TotalFrom:
        return planner.totals(_routes_of(policy), family, policy, rate, methods, budget, **options)

    return totals


def _scenario(family: Family, policy: StockPolicy) -> Scenario:
    return replace(policy._scenario(family.items), family=True, major_cost=family.major_cost)


def _simulated_total(
    family: Family, policy: StockPolicy, discounting: Discounting, seed: int, precision: float
) -> Total:
    scenario = _scenario(family, policy)
    if isinstance(policy, QS):  # the simulator's own count would not know the start's depths
        scores = policy._scenario_at_reviews(family.items, 0).scores
        scenario = replace(scenario, order_after=0, scores=scores)
    return simulate_total(scenario, discounting, seed, precision)


def _common_scenarios(
    family: Family, policies: Sequence[StockPolicy], charged: bool = True
) -> list[Scenario]:
    return on_common_terms([_scenario(family, own) for own in policies], charged)


def _dynamics(family: Family, policy: StockPolicy, rate: float) -> PositionDynamics:
    multiples = zip(family.items, policy.multiples, strict=True) if isinstance(policy, RS) else ()
    if any(item.charge == "period-end" and every > 1 for item, every in multiples):
        raise InputError(
            "RS charges an item at the end of its own multiple of periods, and the optimum at the "
            "end of each. Periodic(policy, review_period) is charged as the optimum is"
        )
    return PositionDynamics(family.items, family.major_cost, policy, rate)


def _compared(family: Family) -> list[str]:
    dear: tuple[str, ...] = (
        ("optimal",) if len(family.items) in (2, 3) else ("optimal", "best-can-order")
    )
    dear += ("look-ahead",) * any(item.fill_rate for item in family.items)
    return [method for method in FAMILY.optimizers if method not in dear]


FAMILY: Kind[Family] = Kind(
    name="family",
    system=Family,
    policies=ROUTES,
    read_policy=lambda family, given: read_family_policy(family.items, given),
    evaluators={
        method: _evaluator(method)
        for method in ("exact", "joint", "tensor-train", "renewal", "erlang", "poisson")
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
        "QS": with_periodic_form(partial(once, optimize_qs), qs_at_reviews),
        "PsS": periodic_search.optimize_pss,
        "QsS": with_periodic_form(optimize_qss, qss_at_reviews),
        "look-ahead": with_periodic_form(optimize_look_ahead, look_ahead_at_reviews),
        "best-can-order": with_periodic_form(
            best_can_order.optimize_best_can_order, reviewed.best_at_reviews
        ),
        "optimal": optimize_optimal,
    },
    usual_method=lambda _: "renewal",
    file_form=FAMILY_FORM,
    discounters={
        "exact": _discounter("exact"),
        "tensor-train": _discounter("tensor-train"),
        "quick": _discounter(*planner.TRUE_COST),
    },
    reviewed=at_reviews,
    dynamics=_dynamics,
    scenario=_scenario,
    total_simulator=_simulated_total,
    oracle_form=FAMILY_ORACLES,
    typed_levels=3,
    compared=_compared,
    # Quick rows, and then the longest chain, which one process should do so that it is done once.
    started_first=("independent", "federgruen", "erlang", "renewal", "look-ahead"),
    budgets=limits.IN_A_COMPARISON,
    require_quick=require_quick,
    quick_evaluator=_evaluator(*planner.TRUE_COST),
    lower_bound=bound_by_groups,
    rivals=("renewal", "QsS", "PsS", "look-ahead"),
    common_scenarios=_common_scenarios,
)
