"""Exact Markov analysis of inventory systems, above all the can-order policy.

Describe a system with `Item`, `Family` or `OpportunityModel`, and give it to `evaluate`,
`optimize`, `simulate` or `compare`. `MDP`, `solve` and `MarkovChain` take models of your own.
The names in `__all__` are the public interface; everything else is private.
"""

from ._model.comparison import Comparison
from ._model.demand import CompoundPoisson, Poisson
from ._model.distribution import Distribution
from ._model.errors import ConvergenceError, InputError, TooLargeError
from ._model.policies import CanOrder
from ._model.results import Evaluation, Optimization, Simulation
from ._model.systems import Family, Item, OpportunityModel
from ._model.version import VERSION
from ._verbs.compare import compare
from ._verbs.evaluate import evaluate
from ._verbs.optimize import optimize
from ._verbs.simulate import simulate
from .markov import MDP, MarkovChain, Solution, solve

__version__ = VERSION

__all__ = [
    "MDP",
    "CanOrder",
    "Comparison",
    "CompoundPoisson",
    "ConvergenceError",
    "Distribution",
    "Evaluation",
    "Family",
    "InputError",
    "Item",
    "MarkovChain",
    "OpportunityModel",
    "Optimization",
    "Poisson",
    "Simulation",
    "Solution",
    "TooLargeError",
    "compare",
    "evaluate",
    "optimize",
    "simulate",
    "solve",
]
