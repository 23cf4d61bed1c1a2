"""The cheapest exact route for a policy."""

import math

from .._family.independent import evaluate_independent
from .._family.joint import evaluate_joint
from .._model.policies import RQ, SS, FamilyLevels
from .._model.results import Evaluation
from .._model.systems import Family, Item
from .._single.batches import evaluate_rq
from .._single.reorder_up_to import evaluate_ss


def evaluate_item(item: Item, policy: SS | RQ) -> Evaluation:
    return evaluate_ss(item, policy) if isinstance(policy, SS) else evaluate_rq(item, policy)


def evaluate_family(
    family: Family, levels: FamilyLevels, work_limit: float = math.inf
) -> Evaluation:
    """`work_limit` is that of the joint chain, which raises TooLargeError past it."""
    if len(levels) == 1 or all(c == s for s, c, _ in levels):
        return evaluate_independent(family, levels)
    return evaluate_joint(family, levels, work_limit)
