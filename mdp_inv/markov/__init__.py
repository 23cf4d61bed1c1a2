"""Markov chains and semi-Markov decision processes. Nothing here knows of inventory."""

from ._chain import MarkovChain
from ._mdp import MDP
from ._solution import Solution
from ._solve import solve

__all__ = ["MDP", "MarkovChain", "Solution", "solve"]
