"""The exact route, where there is one, for a policy of two echelons."""

from dataclasses import replace

from mdp_inv._model.results import Evaluation, details_of
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import NoExactRouteError
from mdp_inv._systems.echelons.policies import CROSS_DOCK, Echelons
from mdp_inv._systems.echelons.system import TwoEchelon
from mdp_inv._systems.family.can_order.routes import evaluate_can_order

from .common import USE_SIMULATION, AtWarehouse, one_product
from .one_for_one import evaluate_one_for_one, is_one_for_one
from .zero_lead import evaluate_zero_lead


def evaluate_echelons(
    system: TwoEchelon, policy: Echelons, budget: Budget | None = None
) -> Evaluation:
    if not max(system.products) and policy.coordination != "each-retailer":
        product, (s, _, S) = one_product(system), policy.warehouse[0]
        if product.lead_time == 0 and s >= -1:
            return evaluate_zero_lead(product, policy, budget)
        if not system.high_priority and (s, s, S) == CROSS_DOCK:
            result = evaluate_can_order(product.cross_docked(), policy.retailers, budget)
            details = details_of(AtWarehouse(0.0, result.order_rate))
            return replace(result, policy=policy, details=details)
        if not system.high_priority and is_one_for_one(system, policy):
            return evaluate_one_for_one("exact", system, policy)
    raise NoExactRouteError(
        "two echelons are exact only for one product, and then if the warehouse has no lead time "
        "or, with no priorities, is a cross-dock (-1, 0) or the retailers order one for one. "
        + USE_SIMULATION
    )
