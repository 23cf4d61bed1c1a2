"""The cheapest exact route for a can-order policy."""

from mdp_inv._model.results import Evaluation
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.policies import FamilyLevels

from .independent import evaluate_independent
from .joint import evaluate_joint
from .van_eijs import evaluate_van_eijs


def evaluate_can_order(
    family: Family, levels: FamilyLevels, budget: Budget | None = None
) -> Evaluation:
    """`budget` is that of the joint chain, which raises TooLargeError past it."""
    if len(levels) > 1 and all(c == S - 1 for _, c, S in levels):
        return evaluate_van_eijs(family, levels)
    if len(levels) == 1 or all(c == s for s, c, _ in levels):
        return evaluate_independent(family, levels)
    return evaluate_joint(family, levels, budget)
