"""A local search over can-order policies on their true costs, from the tensor train.

The renewal decomposition is far quicker, and errs alike for policies that are alike. So it says
which neighbours are worth the train.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from mdp_inv._model.results import Evaluation, Step
from mdp_inv._support import progress
from mdp_inv._support.arrays import Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.loops import at_most
from mdp_inv._systems.family.common.limits import TRIAL_WORK
from mdp_inv._systems.family.common.placement import Floors, cheapest_placed, times_by_depth
from mdp_inv._systems.family.common.shapes import levels_at_zero
from mdp_inv._systems.family.decompositions.renewal import evaluate_renewal
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.family.tensor_train.route import TensorTrain
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels, Levels

_DOUBT = 2e-5  # of the cost: a neighbour that looks dearer by more is passed over
_MOST_TRIED = 16  # of one policy's neighbours, since each takes two solves by the train
_MOST_MOVES = 1000  # only to end a search that does not settle


def descend_by_train(
    family: Family,
    stocks: Sequence[Stock],
    floors: Floors,
    shapes: Ints,
    *neighbourhoods: Sequence[Ints],
) -> list[Step]:
    """A shape is an item's S − s and S − c."""

    def placed(evaluate: Callable[[FamilyLevels], Evaluation], levels: FamilyLevels) -> Step:
        times = [row[None] for row in times_by_depth(evaluate(levels))]
        join_depths = np.array([[S - c for _, c, S in levels]])
        return cheapest_placed(family.major_cost, stocks, floors, times, join_depths)

    def guessed(shapes: Ints) -> Step:
        levels = Levels(levels_at_zero(shapes) or ())
        return placed(partial(evaluate_renewal, family), levels)

    @cache
    def evaluated(levels: FamilyLevels) -> Evaluation:
        with progress.listening(lambda *_: None):
            return TensorTrain(family, Levels(levels), budget=Budget(TRIAL_WORK)).long_run()

    def judged(guess: Step) -> Evaluation:
        return evaluated(placed(evaluated, guess.policy).policy)

    def hopeful() -> Iterator[tuple[Step, Ints]]:
        for moves in neighbourhoods:
            near = [x for x in shapes + moves if levels_at_zero(x)]
            ranked = sorted(zip(map(guessed, near), near, strict=True), key=lambda x: x[0].cost)
            yield from (x for x in ranked[:_MOST_TRIED] if x[0].cost < guess.cost * (1 + _DOUBT))

    guess = guessed(shapes)
    path = [judged(guess)]
    for _ in at_most(_MOST_MOVES, "the local search"):
        progress.report(f"local search by tensor train, at {path[-1].cost:.10g}")
        for candidate in hopeful():
            trial, held = judged(candidate[0]), path[-1]
            if trial.cost + (trial.error_estimate or 0) + (held.error_estimate or 0) < held.cost:
                path.append(trial)
                guess, shapes = candidate
                break
        else:
            break
    return [Step(result.policy, result.cost) for result in path]
