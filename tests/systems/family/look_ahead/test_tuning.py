from dataclasses import replace

import mdp_inv as mi
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.look_ahead.policy import on_levels
from mdp_inv._systems.family.look_ahead.trials import Trials
from mdp_inv._systems.family.look_ahead.tuning import Effort, tuned
from validation.cases import X, Y


def test_it_closes_most_of_the_gap_to_the_optimum_and_no_other_threshold_is_better():
    family, levels = mi.Family([X, Y, Y], major_cost=30), [(2, 18, 24), (-2, 4, 7), (-2, 4, 7)]
    start, optimum = mi.evaluate(family, levels), mi.optimize(family, "optimal").cost
    trials, effort = Trials(stocks_of(family), 30, 1 / start.order_rate, 0), (5, 6, 120, 1e5, 1e6)
    best = tuned(on_levels(levels, None), trials, 0, Effort(*effort, 0))[-1].policy
    cost = mi.evaluate(family, best).cost
    assert cost - optimum < (start.cost - optimum) / 2
    for factor in (0.95, 1.05):
        moved = replace(best, thresholds=[round(factor * x) for x in best.thresholds])
        assert mi.evaluate(family, moved).cost > cost
