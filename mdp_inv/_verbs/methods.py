"""The tables of methods. A new method is one new file and one line here."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._family import federgruen, independent
from .._model import checks
from .._model.errors import InputTypeError
from .._model.policies import read_can_order, read_family_levels
from .._model.results import Evaluation, Optimization
from .._model.systems import Family, OpportunityModel, System, subject
from .._single import opportunity
from .exact import evaluate_family

_Entry = TypeVar("_Entry")

EVALUATORS: dict[type, dict[str, Callable[..., Evaluation]]] = {
    OpportunityModel: {"exact": opportunity.evaluate_exact},
    Family: {
        "exact": evaluate_family,
        "poisson": federgruen.evaluate_poisson,
    },
}

# `compare` lists a family's methods in this order.
OPTIMIZERS: dict[type, dict[str, Callable[..., Optimization]]] = {
    OpportunityModel: {"can-order": opportunity.optimize_levels},
    Family: {
        "independent": independent.optimize_independent,
        "federgruen": federgruen.optimize_federgruen,
    },
}

POLICY_READERS: dict[type, Callable[[Any, Any], Any]] = {
    OpportunityModel: lambda _, policy: read_can_order(policy),
    Family: read_family_levels,
}


def entry_for(system: object, table: dict[type, _Entry]) -> _Entry:
    for kind, entry in table.items():
        if isinstance(system, kind):
            return entry
    kinds = ", ".join(kind.__name__ for kind in table)
    raise InputTypeError(f"system must be one of {kinds}, got {checks.show(system)}")


def lone_subject(system: System) -> str | None:
    """How messages name a system of one item. A family's analyses name their items themselves."""
    if isinstance(system, Family):
        return None
    return subject(system.item if isinstance(system, OpportunityModel) else system)
