"""The tables of methods. A new method is one new file and one line here."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from mdp_inv._analyses.constant import goyal, grouping, heuristics, levelling
from mdp_inv._analyses.constant.costs import evaluate_constant
from mdp_inv._analyses.echelons import approximations, one_for_one
from mdp_inv._analyses.echelons.common import suited_methods
from mdp_inv._analyses.echelons.exact import evaluate_echelons
from mdp_inv._analyses.echelons.search import optimize_best
from mdp_inv._analyses.family.exact import joint
from mdp_inv._analyses.family.methods import (
    best_can_order,
    compensation,
    erlang,
    federgruen,
    independent,
    renewal,
    renewal_search,
    van_eijs_search,
)
from mdp_inv._analyses.family.optimal.method import optimize_optimal
from mdp_inv._analyses.family.rivals import periodic_search, total_demand
from mdp_inv._analyses.single import approximate_batches, batches, opportunity, reorder_up_to
from mdp_inv._analyses.supplier import search as reorder_points
from mdp_inv._analyses.supplier.chain import evaluate_points
from mdp_inv._model.constant import ConstantDemand, read_constant_policy
from mdp_inv._model.contracts import Contract, read_contract_policy
from mdp_inv._model.echelons import TwoEchelon, read_echelons
from mdp_inv._model.policies import read_can_order, read_item_policy
from mdp_inv._model.results import Evaluation, Optimization
from mdp_inv._model.rival_policies import read_family_policy
from mdp_inv._model.supplier import SupplierInformation, read_reorder_points
from mdp_inv._model.systems import Family, Item, OpportunityModel, subject
from mdp_inv._support import checks
from mdp_inv._support.errors import InputTypeError

from . import contracts, simulated_search
from .exact import evaluate_family, evaluate_item

_Entry = TypeVar("_Entry")

EVALUATORS: dict[type, dict[str, Callable[[Any, Any], Evaluation]]] = {
    Item: {
        "exact": evaluate_item,
        "normal": partial(approximate_batches.evaluate_approximately, "normal"),
        "gamma": partial(approximate_batches.evaluate_approximately, "gamma"),
    },
    OpportunityModel: {"exact": opportunity.evaluate_exact},
    Family: {
        "exact": evaluate_family,
        "joint": joint.evaluate_joint,
        "renewal": renewal.evaluate_renewal,
        "erlang": erlang.evaluate_erlang,
        "poisson": federgruen.evaluate_poisson,
    },
    Contract: {"exact": contracts.refuse_exact, "plain": contracts.evaluate_plain},
    SupplierInformation: {"exact": evaluate_points},
    ConstantDemand: {"exact": evaluate_constant},
    TwoEchelon: {
        "exact": evaluate_echelons,
        "metric": partial(one_for_one.evaluate_one_for_one, "metric"),
        "priority": partial(one_for_one.evaluate_one_for_one, "priority"),
        "MMNZ": approximations.evaluate_mmnz,
    },
}

# `compare` lists a family's methods in this order.
OPTIMIZERS: dict[type, dict[str, Callable[..., Optimization]]] = {
    Item: {
        "sS": reorder_up_to.optimize_ss,
        "RQ": batches.optimize_rq,
        "base-stock": reorder_up_to.optimize_base_stock,
        "RQ-normal": approximate_batches.optimize_normal,
        "RQ-gamma": approximate_batches.optimize_gamma,
    },
    OpportunityModel: {"can-order": opportunity.optimize_levels},
    Family: {
        "independent": independent.optimize_independent,
        "federgruen": federgruen.optimize_federgruen,
        "erlang": erlang.optimize_erlang,
        "compensation": compensation.optimize_compensation,
        "van-eijs": van_eijs_search.optimize_van_eijs,
        "renewal": renewal_search.optimize_renewal,
        "RS": periodic_search.optimize_rs,
        "QS": total_demand.optimize_qs,
        "PsS": periodic_search.optimize_pss,
        "best-can-order": best_can_order.optimize_best_can_order,
        "optimal": optimize_optimal,
    },
    Contract: {"CAN+": contracts.optimize_can_plus, "RS+": contracts.optimize_rs_plus},
    SupplierInformation: {
        "two-moment": reorder_points.optimize_two_moment,
        "constant": reorder_points.optimize_constant,
        "informed": reorder_points.optimize_informed,
    },
    ConstantDemand: {
        "independent": grouping.optimize_independent,
        "silver": heuristics.optimize_silver,
        "iterative": heuristics.optimize_iterative,
        "kaspi-rosenblatt": heuristics.optimize_kaspi_rosenblatt,
        "nilsson": heuristics.optimize_nilsson,
        "powers-of-two": heuristics.optimize_powers_of_two,
        "strict-cyclic": goyal.optimize_strict_cyclic,
        "cyclic": goyal.optimize_cyclic,
        "bastian": grouping.optimize_bastian,
        "direct-grouping": grouping.optimize_direct_grouping,
        "levelled": levelling.optimize_levelled,
    },
    TwoEchelon: {
        "DJ": approximations.optimize_dj,
        "EOQ-Z": approximations.optimize_eoq_z,
        "best": optimize_best,
        "MMNZ": approximations.optimize_mmnz,
        "SIM/S/NZ": simulated_search.optimize_single,
        "SIM/M/NZ": simulated_search.optimize_multiple,
        "one-for-one": one_for_one.optimizer("exact"),
        "metric": one_for_one.optimizer("metric"),
        "priority": one_for_one.optimizer("priority"),
    },
}

System = (
    Item | Family | OpportunityModel | Contract | SupplierInformation | ConstantDemand | TwoEchelon
)

POLICY_READERS: dict[type, Callable[[Any, Any], Any]] = {
    Item: read_item_policy,
    OpportunityModel: lambda _, policy: read_can_order(policy),
    Family: read_family_policy,
    Contract: read_contract_policy,
    SupplierInformation: read_reorder_points,
    ConstantDemand: read_constant_policy,
    TwoEchelon: read_echelons,
}

_USUAL_METHODS = {
    Item: "sS",
    OpportunityModel: "can-order",
    Family: "renewal",
    Contract: "CAN+",
    SupplierInformation: "informed",
    ConstantDemand: "cyclic",
}


def usual_method(system: System) -> str:
    """What the command line runs when it is given no method."""
    if isinstance(system, TwoEchelon):
        return suited_methods(system)[-1]
    return entry_for(system, _USUAL_METHODS)


def entry_for(system: object, table: dict[type, _Entry]) -> _Entry:
    for kind, entry in table.items():
        if isinstance(system, kind):
            return entry
    kinds = ", ".join(kind.__name__ for kind in table)
    raise InputTypeError(f"system must be one of {kinds}, got {checks.show(system)}")


def lone_subject(system: object) -> str | None:
    """How messages name a system of one item. A family's analyses name their items themselves."""
    item = getattr(system, "item", system)
    return subject(item) if isinstance(item, Item) else None
