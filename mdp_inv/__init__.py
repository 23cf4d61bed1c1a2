"""Exact Markov analysis of inventory systems, above all the can-order policy.

Describe a system with `Item`, `Family` or `OpportunityModel`, and give it to `evaluate`,
`optimize`, `simulate` or `compare`. `MDP`, `solve` and `MarkovChain` take models of your own.
The names in `__all__` are the public interface; everything else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._support.version import VERSION as __version__  # noqa: F401

if TYPE_CHECKING:
    from . import plot, testing
    from ._model.comparison import Comparison
    from ._model.constant import ConstantDemand, Cyclic, Grouped
    from ._model.contracts import Container, Contract, Discount, Enlarged, Freight, Miltenburg
    from ._model.demand import CompoundPoisson, PerPeriod, Poisson
    from ._model.distribution import Distribution
    from ._model.echelons import Echelons, TwoEchelon, Warehouse
    from ._model.fitting import fit_demand
    from ._model.lead_time import RandomLeadTime
    from ._model.order_table import OrderTable
    from ._model.policies import RQ, SS, CanOrder
    from ._model.results import Evaluation, Optimization, Simulation
    from ._model.rival_policies import QS, RS, PsS
    from ._model.supplier import SupplierInformation
    from ._model.systems import Family, Item, OpportunityModel
    from ._support.errors import ConvergenceError, InputError, TooLargeError
    from ._verbs.compare import compare
    from ._verbs.evaluate import evaluate
    from ._verbs.optimize import optimize
    from ._verbs.simulate import simulate
    from ._workbench.files.reading import read_family, read_policy, read_system
    from ._workbench.files.writing import save
    from ._workbench.history.fit import Fit, fit
    from ._workbench.oracles.making import oracle
    from ._workbench.sweeps.sweep import Sweep, sweep
    from .markov import MDP, MarkovChain, Solution, solve

# A name is imported on first use, so that a program waits only for the parts that it needs.
_HOMES = {
    "_workbench.files.reading": "read_family read_policy read_system",
    "_workbench.files.writing": "save",
    "_workbench.history.fit": "Fit fit",
    "_model.comparison": "Comparison",
    "_model.constant": "ConstantDemand Cyclic Grouped",
    "_model.contracts": "Container Contract Discount Enlarged Freight Miltenburg",
    "_model.demand": "CompoundPoisson PerPeriod Poisson",
    "_model.distribution": "Distribution",
    "_model.echelons": "Echelons TwoEchelon Warehouse",
    "_support.errors": "ConvergenceError InputError TooLargeError",
    "_model.fitting": "fit_demand",
    "_model.lead_time": "RandomLeadTime",
    "_model.order_table": "OrderTable",
    "_model.policies": "RQ SS CanOrder",
    "_model.results": "Evaluation Optimization Simulation",
    "_model.rival_policies": "QS RS PsS",
    "_model.supplier": "SupplierInformation",
    "_model.systems": "Family Item OpportunityModel",
    "_workbench.oracles.making": "oracle",
    "_workbench.sweeps.sweep": "Sweep sweep",
    "_verbs.compare": "compare",
    "_verbs.evaluate": "evaluate",
    "_verbs.optimize": "optimize",
    "_verbs.simulate": "simulate",
    "markov": "MDP MarkovChain Solution solve",
}


__all__ = [
    "MDP",
    "QS",
    "RQ",
    "RS",
    "SS",
    "CanOrder",
    "Comparison",
    "CompoundPoisson",
    "ConstantDemand",
    "Container",
    "Contract",
    "ConvergenceError",
    "Cyclic",
    "Discount",
    "Distribution",
    "Echelons",
    "Enlarged",
    "Evaluation",
    "Family",
    "Fit",
    "Freight",
    "Grouped",
    "InputError",
    "Item",
    "MarkovChain",
    "Miltenburg",
    "OpportunityModel",
    "Optimization",
    "OrderTable",
    "PerPeriod",
    "Poisson",
    "PsS",
    "RandomLeadTime",
    "Simulation",
    "Solution",
    "SupplierInformation",
    "Sweep",
    "TooLargeError",
    "TwoEchelon",
    "Warehouse",
    "compare",
    "evaluate",
    "fit",
    "fit_demand",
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
    if name in ("markov", "plot", "testing"):
        return _import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names.split():
            return globals().setdefault(name, getattr(_import_module(f".{home}", __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name
    __getattr__ = _load
