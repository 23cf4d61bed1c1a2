"""RS and PsS where costs fall in each period, and reviews come every so many of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks, progress
from mdp_inv._support.descent import descend, least_count
from mdp_inv._systems.family.analysis.decomposition import economic_cycle
from mdp_inv._systems.family.analysis.placement import Floors, refuse_idle_items
from mdp_inv._systems.family.periodic import Periodic
from mdp_inv._systems.family.policies import RS, PsS
from mdp_inv._systems.item.analysis.spaced_reviews import spaced
from mdp_inv._systems.item.analysis.stock import Stock

from .forms import Reviews
from .routes import evaluate_at_reviews


def optimize_spaced(
    reviews: Reviews,
    method: str,
    every: int | str | None,
    best_for: Callable[[Sequence[Stock]], Step],
    floors: Floors | None = None,
) -> Optimization:
    """`best_for` gives the best policy for the items as they are seen at the reviews."""

    @cache
    def step_at(periods: int) -> Step:
        progress.report(f"a review every {periods} periods")
        return best_for([spaced(stock, periods) for stock in reviews.stocks])

    if every is None or isinstance(every, str):
        checks.choice("every", every or "best", ["best"])
        usual = math.ceil(economic_cycle(reviews.family, reviews.period) / reviews.period)
        periods = least_count(lambda own: step_at(own).cost, usual)
        if reviews.discounting:  # the searches' own costs are long-run means
            periods = descend(
                periods, lambda x: (max(x - 1, 1), x + 1), lambda x: reviews.cost(step_at(x).policy)
            )
    else:
        periods = checks.whole("every", every, 1, 10**5)
    policy: RS | PsS = step_at(periods).policy
    result = evaluate_at_reviews(reviews.family, Periodic(policy, reviews.period))
    refuse_idle_items(reviews.family, result, floors)
    result = replace(result, policy=policy) if periods == 1 else result
    return chosen(result, method, [Step(result.policy, result.cost)])
