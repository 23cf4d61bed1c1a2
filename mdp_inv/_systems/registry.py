"""The one list of kinds. A new system is one folder, and one entry here."""

from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputTypeError
from mdp_inv.markov import MDP

from .constant.kind import CONSTANT
from .contract.kind import CONTRACT
from .dual_sourcing.kind import DUAL_SOURCING
from .echelons.kind import ECHELONS
from .family.kind import FAMILY
from .family.system import Family
from .item.kind import ITEM
from .item.system import Item
from .kind import Kind
from .lost_sales.kind import LOST_SALES
from .lots.kind import LOTS
from .model.kind import MODEL
from .normal.kind import NORMAL
from .one_warehouse.kind import ONE_WAREHOUSE
from .opportunity.kind import OPPORTUNITY
from .perishable.kind import PERISHABLE
from .serial.kind import SERIAL
from .supplier.kind import SUPPLIER

KINDS: list[Kind[Any]] = [
    ITEM,
    OPPORTUNITY,
    FAMILY,
    CONTRACT,
    SUPPLIER,
    CONSTANT,
    ECHELONS,
    LOST_SALES,
    NORMAL,
    SERIAL,
    ONE_WAREHOUSE,
    LOTS,
    PERISHABLE,
    DUAL_SOURCING,
    MODEL,
]
USUAL_KIND = FAMILY  # of a file that does not say


def kind_of(system: object) -> Kind[Any]:
    for kind in KINDS:
        if isinstance(system, kind.system) and kind.takes(system):
            return kind
    if isinstance(system, MDP):
        raise InputTypeError(
            "an MDP has no stock or orders. It goes to solve, and to evaluate, optimize, simulate, "
            "lower_bound, regret and oracle"
        )
    names = ", ".join(dict.fromkeys(kind.system.__name__ for kind in KINDS))
    raise InputTypeError(f"system must be one of {names}, got {checks.show(system)}")


def optimum_by(system: object) -> tuple[object, str] | None:
    """A system with the same optimum, and the method that finds it, if there is one."""
    kind = kind_of(system)
    if kind.optimal_method in kind.optimizers:
        return system, kind.optimal_method
    if kind is not ITEM or not isinstance(system, Item):
        return None
    if system.fill_rate or system.shortage_cost:  # (s, S) is sure to be best only if G is convex
        return Family([system], major_cost=0), FAMILY.optimal_method
    return system, "sS"


def is_system(thing: object) -> bool:
    return any(isinstance(thing, kind.system) for kind in KINDS)
