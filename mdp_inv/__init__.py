"""Exact Markov analysis of inventory systems, above all the can-order policy.

Describe a system with `Item`, `Family` or `OpportunityModel`, and give it to `evaluate`,
`optimize`, `simulate` or `compare`. `MDP`, `solve` and `MarkovChain` take models of your own.
The names in `__all__` are the public interface; everything else is private.
"""

import sys as _sys
from importlib import import_module as _import_module
from types import FunctionType as _FunctionType
from types import ModuleType as _ModuleType
from typing import TYPE_CHECKING

from ._support.version import VERSION as __version__  # noqa: F401

if TYPE_CHECKING:
    from . import beds, plot, testing
    from ._model.bound import LowerBound
    from ._model.comparison import Comparison
    from ._model.demand import CompoundPoisson, Normal, PerPeriod, Poisson
    from ._model.distribution import Distribution
    from ._model.fitting import fit_demand
    from ._model.lead_time import RandomLeadTime
    from ._model.results import Evaluation, Optimization, Simulation
    from ._support.errors import ConvergenceError, InputError, TooLargeError
    from ._systems.constant.policies import Cyclic, Grouped
    from ._systems.constant.system import ConstantDemand
    from ._systems.contract.policies import Enlarged, Miltenburg
    from ._systems.contract.system import Container, Contract, Discount, Freight
    from ._systems.echelons.policies import Echelons
    from ._systems.echelons.system import TwoEchelon, Warehouse
    from ._systems.family.common.at_reviews import Periodic
    from ._systems.family.look_ahead.policy import LookAhead
    from ._systems.family.optimum.policy import OrderTable
    from ._systems.family.periodic.policies import RS, PsS
    from ._systems.family.system import Family
    from ._systems.family.total_demand.policies import QS, QsS
    from ._systems.item.policies import RQ, SS, BaseStock, CanOrder
    from ._systems.item.rule import Rule
    from ._systems.item.system import Item
    from ._systems.lost_sales.policies import CappedBaseStock, ConstantOrder, PipelineTable
    from ._systems.one_warehouse.system import OneWarehouse
    from ._systems.opportunity.system import OpportunityModel
    from ._systems.serial.policies import EchelonRQ
    from ._systems.serial.system import Serial
    from ._systems.supplier.system import SupplierInformation
    from ._verbs.compare import compare
    from ._verbs.evaluate import evaluate
    from ._verbs.lower_bound import lower_bound
    from ._verbs.newsboy import newsboy
    from ._verbs.optimize import optimize
    from ._verbs.simulate import simulate
    from ._workbench.files.families import read_family
    from ._workbench.files.reading import read_policy, read_system
    from ._workbench.files.writing import save
    from ._workbench.history.fit import Fit, fit
    from ._workbench.oracles.making import oracle
    from ._workbench.sweeps.sweep import sweep
    from ._workbench.sweeps.table import Sweep
    from .markov import MDP, MarkovChain, Solution, solve

# A name is imported on first use, so that a program waits only for the parts that it needs.
_HOMES = {
    "_model.bound": "LowerBound",
    "_model.comparison": "Comparison",
    "_model.demand": "Normal CompoundPoisson PerPeriod Poisson",
    "_model.distribution": "Distribution",
    "_model.fitting": "fit_demand",
    "_model.lead_time": "RandomLeadTime",
    "_model.results": "Evaluation Optimization Simulation",
    "_support.errors": "ConvergenceError InputError TooLargeError",
    "_systems.constant.policies": "Cyclic Grouped",
    "_systems.constant.system": "ConstantDemand",
    "_systems.contract.policies": "Enlarged Miltenburg",
    "_systems.contract.system": "Container Contract Discount Freight",
    "_systems.echelons.policies": "Echelons",
    "_systems.echelons.system": "TwoEchelon Warehouse",
    "_systems.family.look_ahead.policy": "LookAhead",
    "_systems.family.optimum.policy": "OrderTable",
    "_systems.family.common.at_reviews": "Periodic",
    "_systems.family.periodic.policies": "RS PsS",
    "_systems.family.total_demand.policies": "QS QsS",
    "_systems.family.system": "Family",
    "_systems.item.policies": "BaseStock RQ SS CanOrder",
    "_systems.item.rule": "Rule",
    "_systems.item.system": "Item",
    "_systems.lost_sales.policies": "CappedBaseStock ConstantOrder PipelineTable",
    "_systems.one_warehouse.system": "OneWarehouse",
    "_systems.opportunity.system": "OpportunityModel",
    "_systems.serial.policies": "EchelonRQ",
    "_systems.serial.system": "Serial",
    "_systems.supplier.system": "SupplierInformation",
    "_verbs.compare": "compare",
    "_verbs.evaluate": "evaluate",
    "_verbs.lower_bound": "lower_bound",
    "_verbs.newsboy": "newsboy",
    "_verbs.optimize": "optimize",
    "_verbs.simulate": "simulate",
    "_workbench.files.families": "read_family",
    "_workbench.files.reading": "read_policy read_system",
    "_workbench.files.writing": "save",
    "_workbench.history.fit": "Fit fit",
    "_workbench.oracles.making": "oracle",
    "_workbench.sweeps.sweep": "sweep",
    "_workbench.sweeps.table": "Sweep",
    "markov": "MDP MarkovChain Solution solve",
}
# Classes that users meet but never name. Pickle has to find them.
_UNLISTED = {
    "_model.bed": "Bed",
    "_model.comparison": "Row",
    "_model.results": "Measures Step",
    "_support.errors": "MissingExtraError NeverOrderError NoExactRouteError NoSuchFormError "
    "OverBudgetError ReadOnlyError WorkersError",
    "_systems.item.policies": "Levels",
    "_systems.supplier.policies": "ReorderPoints",
    "_systems.serial.policies": "EchelonLevels",
    "_verbs.newsboy": "Newsboy",
    "_workbench.oracles.checking": "Verdict",
}

__all__ = [
    "MDP",
    "QS",
    "RQ",
    "RS",
    "SS",
    "BaseStock",
    "CanOrder",
    "CappedBaseStock",
    "Comparison",
    "CompoundPoisson",
    "ConstantDemand",
    "ConstantOrder",
    "Container",
    "Contract",
    "ConvergenceError",
    "Cyclic",
    "Discount",
    "Distribution",
    "EchelonRQ",
    "Echelons",
    "Enlarged",
    "Evaluation",
    "Family",
    "Fit",
    "Freight",
    "Grouped",
    "InputError",
    "Item",
    "LookAhead",
    "LowerBound",
    "MarkovChain",
    "Miltenburg",
    "Normal",
    "OneWarehouse",
    "OpportunityModel",
    "Optimization",
    "OrderTable",
    "PerPeriod",
    "Periodic",
    "PipelineTable",
    "Poisson",
    "PsS",
    "QsS",
    "RandomLeadTime",
    "Rule",
    "Serial",
    "Simulation",
    "Solution",
    "SupplierInformation",
    "Sweep",
    "TooLargeError",
    "TwoEchelon",
    "Warehouse",
    "beds",
    "compare",
    "evaluate",
    "fit",
    "fit_demand",
    "lower_bound",
    "newsboy",
    "optimize",
    "oracle",
    "plot",
    "read_family",
    "read_policy",
    "read_system",
    "save",
    "simulate",
    "solve",
    "sweep",
    "testing",
]


def _load(name: str) -> object:
    if name in ("beds", "markov", "plot", "testing"):
        return _import_module(f".{name}", __name__)
    for home, names in (*_HOMES.items(), *_UNLISTED.items()):
        if name in names.split():
            value = globals()[name] = getattr(_import_module(f".{home}", __name__), name)
            if isinstance(value, _FunctionType):
                value.__module__ = __name__
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name
    __getattr__ = _load

# Pickles from the first release name these modules, for its systems and policies.
for (
    _old
) in "constant contracts echelons order_table policies rival_policies supplier systems".split():  # noqa: SIM905
    _sys.modules[f"{__name__}._model.{_old}"] = _module = _ModuleType(f"{__name__}._model.{_old}")
    vars(_module)["__getattr__"] = _load
