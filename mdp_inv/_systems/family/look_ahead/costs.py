"""The cost of a finished rule: exact if that takes seconds, and otherwise from a fresh run."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from mdp_inv._model.discounting import Discounting, Total, interest
from mdp_inv._model.distribution import normalised
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import NoStates
from mdp_inv._simulation.discounted import simulate_total
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common import planner
from mdp_inv._systems.family.common.limits import LOOK_AHEAD_RESULT_WORK
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.stock import later_purchases

from .policy import LookAhead
from .routes import ROUTES
from .trials import Trials

_PRECISION = 1e-3  # of the full simulator, which is too slow to match a trial run's


class Details(NamedTuple):
    kept_can_order: bool
    cost_half_width: float | None = None


@dataclass(frozen=True)
class Costs:
    """A run draws about `demands`. The tuning must not have used `seed`."""

    family: Family
    trials: Trials
    seed: int
    demands: float

    def long_run(self, rule: LookAhead) -> Evaluation:
        budget = Budget(LOOK_AHEAD_RESULT_WORK)
        exactly = partial(planner.long_run, ROUTES, self.family, rule, budget=budget)
        return planner.if_within_reach(exactly) or self._simulated(rule)

    def discounted(self, rule: LookAhead, discounting: Discounting) -> Total:
        (rate, start), family = discounting, self.family
        exactly = planner.totals(ROUTES, family, rule, rate, budget=Budget(LOOK_AHEAD_RESULT_WORK))
        if total := planner.if_within_reach(partial(exactly, start)):
            return total
        if any(map(int.__gt__, start, rule.S)):  # a trial run has no positions above S
            scenario = rule._scenario(family.items)
            scenario = replace(scenario, family=True, major_cost=family.major_cost)
            return simulate_total(scenario, discounting, self.seed, _PRECISION)
        run = self.trials.run(rule, self.demands, self.seed, start)
        r = interest(rate, rule.review_period)
        purchases = later_purchases(self.trials.stocks, rate, start)
        return Total(run.cost / r + purchases, half_width=run.half_width / r)

    def _simulated(self, rule: LookAhead) -> Evaluation:
        progress.report("a last run")
        run = replace(self.trials, discount_rate=0).run(rule, self.demands, self.seed)
        marginals, order_rate = [], run.orders / run.time
        for stock, s, c, counts in zip(self.trials.stocks, rule.s, rule.c, run.counts, strict=True):
            triggers = counts.joins if stock.period else counts.triggers
            rates = [float(x.sum()) / run.time for x in (counts.joins, triggers)]
            marginals.append(Marginal(stock, normalised(s, counts.steps.astype(float)), c, *rates))
        return assemble(
            marginals,
            NoStates("they are simulated", len(marginals)),
            policy=rule,
            method="look-ahead",
            family=True,
            order_rate=order_rate,
            major_cost_rate=self.family.major_cost * order_rate,
            solver_error=math.inf,
            figures=Details(False, run.half_width),
            notes=("The figures are simulated, on demands that the tuning did not see.",),
        )
