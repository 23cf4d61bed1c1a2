"""Exact Markov analysis of inventory systems, above all the can-order policy.

Describe a system with `Item`, `Family` or `OpportunityModel`, and give it to `evaluate`,
`optimize`, `simulate` or `compare`. `MDP`, `solve` and `MarkovChain` take models of your own.
The names in `__all__` are the public interface; everything else is private.
"""

from . import plot, testing
from ._files.reading import read_family, read_policy
from ._files.writing import save
from ._history.fit import Fit, fit
from ._model.comparison import Comparison
from ._model.constant import ConstantDemand, Cyclic, Grouped
from ._model.contracts import Container, Contract, Discount, Enlarged, Freight, Miltenburg
from ._model.demand import CompoundPoisson, PerPeriod, Poisson
from ._model.distribution import Distribution
from ._model.echelons import Echelons, TwoEchelon, Warehouse
from ._model.errors import ConvergenceError, InputError, TooLargeError
from ._model.fitting import fit_demand
from ._model.lead_time import RandomLeadTime
from ._model.order_table import OrderTable
from ._model.policies import RQ, SS, CanOrder
from ._model.results import Evaluation, Optimization, Simulation
from ._model.rival_policies import QS, RS, PsS
from ._model.supplier import SupplierInformation
from ._model.systems import Family, Item, OpportunityModel
from ._model.version import VERSION
from ._oracles.making import oracle
from ._sweeps.sweep import Sweep, sweep
from ._verbs.compare import compare
from ._verbs.evaluate import evaluate
from ._verbs.optimize import optimize
from ._verbs.simulate import simulate
from .markov import MDP, MarkovChain, Solution, solve

__version__ = VERSION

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
    "save",
    "simulate",
    "solve",
    "sweep",
    "testing",
]
