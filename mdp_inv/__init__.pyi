"""The one list of the package's names. Type checkers read it, and so does `__init__.py`.

A name that is imported `as` itself is public. The others are what users meet but never name, and
pickle has to find.
"""

# ruff: noqa: F401

from . import beds as beds
from . import markov
from . import plot as plot
from . import testing as testing
from ._model.bed import Bed
from ._model.bound import LowerBound as LowerBound
from ._model.comparison import Comparison as Comparison
from ._model.comparison import Row
from ._model.demand import CompoundPoisson as CompoundPoisson
from ._model.demand import Normal as Normal
from ._model.demand import PerPeriod as PerPeriod
from ._model.demand import Poisson as Poisson
from ._model.distribution import Distribution as Distribution
from ._model.fitting import fit_demand as fit_demand
from ._model.lead_time import RandomLeadTime as RandomLeadTime
from ._model.regret import Regret as Regret
from ._model.results import Evaluation as Evaluation
from ._model.results import Measures, Step
from ._model.results import Optimization as Optimization
from ._model.results import Simulation as Simulation
from ._support.errors import ConvergenceError as ConvergenceError
from ._support.errors import InputError as InputError
from ._support.errors import (
    MissingExtraError,
    NeverOrderError,
    NoExactRouteError,
    NoSuchFormError,
    OverBudgetError,
    ReadOnlyError,
    WorkersError,
)
from ._support.errors import TooLargeError as TooLargeError
from ._systems.constant.policies import Cyclic as Cyclic
from ._systems.constant.policies import Grouped as Grouped
from ._systems.constant.system import ConstantDemand as ConstantDemand
from ._systems.contract.policies import Enlarged as Enlarged
from ._systems.contract.policies import Miltenburg as Miltenburg
from ._systems.contract.system import Container as Container
from ._systems.contract.system import Contract as Contract
from ._systems.contract.system import Discount as Discount
from ._systems.contract.system import Freight as Freight
from ._systems.dual_sourcing.policies import BaseSurge as BaseSurge
from ._systems.dual_sourcing.policies import DualIndex as DualIndex
from ._systems.dual_sourcing.policies import SingleIndex as SingleIndex
from ._systems.dual_sourcing.system import DualSourcing as DualSourcing
from ._systems.echelons.policies import Echelons as Echelons
from ._systems.echelons.system import TwoEchelon as TwoEchelon
from ._systems.echelons.system import Warehouse as Warehouse
from ._systems.family.common.at_reviews import Periodic as Periodic
from ._systems.family.look_ahead.policy import LookAhead as LookAhead
from ._systems.family.optimum.policy import OrderTable as OrderTable
from ._systems.family.periodic.policies import RS as RS
from ._systems.family.periodic.policies import PsS as PsS
from ._systems.family.system import Family as Family
from ._systems.family.total_demand.policies import QS as QS
from ._systems.family.total_demand.policies import QsS as QsS
from ._systems.item.policies import RQ as RQ
from ._systems.item.policies import SS as SS
from ._systems.item.policies import BaseStock as BaseStock
from ._systems.item.policies import CanOrder as CanOrder
from ._systems.item.policies import Levels
from ._systems.item.rule import Rule as Rule
from ._systems.item.system import Item as Item
from ._systems.lost_sales.policies import CappedBaseStock as CappedBaseStock
from ._systems.lost_sales.policies import ConstantOrder as ConstantOrder
from ._systems.lost_sales.policies import PipelineTable as PipelineTable
from ._systems.lots.policies import PeriodLevels, Plan
from ._systems.lots.system import LotSizing as LotSizing
from ._systems.model.events import Choose as Choose
from ._systems.model.events import Draw as Draw
from ._systems.model.events import Move as Move
from ._systems.model.learning import to_gymnasium as to_gymnasium
from ._systems.model.policies import ChoiceTable
from ._systems.model.system import Model as Model
from ._systems.one_warehouse.system import OneWarehouse as OneWarehouse
from ._systems.opportunity.system import OpportunityModel as OpportunityModel
from ._systems.perishable.system import Perishable as Perishable
from ._systems.serial.policies import EchelonLevels
from ._systems.serial.policies import EchelonRQ as EchelonRQ
from ._systems.serial.system import Serial as Serial
from ._systems.supplier.policies import ReorderPoints
from ._systems.supplier.system import SupplierInformation as SupplierInformation
from ._verbs.compare import compare as compare
from ._verbs.evaluate import evaluate as evaluate
from ._verbs.lower_bound import lower_bound as lower_bound
from ._verbs.newsboy import Newsboy
from ._verbs.newsboy import newsboy as newsboy
from ._verbs.optimize import optimize as optimize
from ._verbs.regret import regret as regret
from ._verbs.simulate import simulate as simulate
from ._workbench.files.families import read_family as read_family
from ._workbench.files.reading import read_policy as read_policy
from ._workbench.files.reading import read_system as read_system
from ._workbench.files.writing import save as save
from ._workbench.history.fit import Fit as Fit
from ._workbench.history.fit import fit as fit
from ._workbench.oracles.checking import Verdict
from ._workbench.oracles.making import oracle as oracle
from ._workbench.sweeps.summary import Summary
from ._workbench.sweeps.sweep import sweep as sweep
from ._workbench.sweeps.table import Sweep as Sweep
from .markov import MDP as MDP
from .markov import MarkovChain as MarkovChain
from .markov import Solution as Solution
from .markov import solve as solve

__version__: str
