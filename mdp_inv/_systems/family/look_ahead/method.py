"""The method "look-ahead": tune a rule from the policy of "renewal", and return the cheaper."""

from mdp_inv._model.discounting import Discounting, discounted_period, with_total
from mdp_inv._model.item import subject
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._simulation.run import read_seed
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.can_order_search.at_reviews import renewal_at_reviews
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.decompositions.renewal_search import optimize_renewal
from mdp_inv._systems.family.decompositions.routes import Renewal
from mdp_inv._systems.family.system import Family

from .costs import Costs, Details
from .policy import LookAhead, on_levels
from .trials import Trials
from .tuning import Effort, tuned

_THOROUGH = Effort(5, 6, 600, 3e6, 2e7, 1.5e8)  # some seconds for a dozen items
_QUICK = Effort(3, 4, 120, 1e6, 4e6, 2e7)  # a fraction of that, for `compare`
_QUICK_PAST = 1000  # Σ(S − s); on a budget, smaller families can still afford to be thorough

_NO_GAIN = "Looking ahead gained nothing here, so this is the can-order policy of 'renewal'."


def optimize_look_ahead(
    family: Family, budget: Budget | None = None, *, seed: int = 0
) -> Optimization:
    """`seed` is that of the trial runs."""
    _refuse_targets(family)
    with progress.stage("start from renewal"):
        renewal = optimize_renewal(family)
    can_order = on_levels(renewal.policy, None)
    return _improved(family, can_order, 1 / renewal.order_rate, read_seed(seed), None, budget)


def look_ahead_at_reviews(
    reviews: Reviews, budget: Budget | None = None, *, seed: int = 0
) -> Optimization:
    family, period = reviews.family, discounted_period(reviews.period)
    _refuse_targets(family)
    with progress.stage("start from renewal"):
        levels = renewal_at_reviews(reviews).policy.policy
    cycle = 1 / Renewal(family, levels, period).long_run().order_rate
    can_order = on_levels(levels, period)
    return _improved(family, can_order, cycle, read_seed(seed), reviews.discounting, budget)


def _refuse_targets(family: Family) -> None:
    for index, item in enumerate(family.items):
        if item.fill_rate:
            raise InputError(
                f"{subject(item, index)}: look-ahead takes no fill_rate. Give a shortage_cost in "
                "its place, or use 'renewal'"
            )


def _improved(
    family: Family,
    can_order: LookAhead,
    cycle: float,
    seed: int,
    discounting: Discounting | None,
    budget: Budget | None,
) -> Optimization:
    rate = discounting.rate if discounting else 0
    effort = _QUICK if budget and sum(can_order.S) - sum(can_order.s) > _QUICK_PAST else _THOROUGH
    trials = Trials(stocks_of(family, can_order.review_period), family.major_cost, cycle, rate)
    with quiet_blas():
        *rounds, best = tuned(can_order, trials, seed, effort)
        # On a budget the caller finds the true cost itself, so a short last run will do.
        costs = Costs(family, trials, seed + 2, (_QUICK if budget else effort).final_demands)
        result, kept = _cheaper(costs, best.policy, can_order, discounting)
    history = [Step(rule, cost + result.purchase_cost) for rule, cost in rounds if not rate]
    history.append(Step(result.policy, result.cost))
    return chosen(result, "look-ahead", history, notes=(_NO_GAIN,) * kept, figures=Details(kept))


def _cheaper(
    costs: Costs, rule: LookAhead, can_order: LookAhead, discounting: Discounting | None
) -> tuple[Evaluation, bool]:
    """The result of the cheaper policy, and whether that is the can-order one."""
    if not discounting:
        new, old = costs.long_run(rule), costs.long_run(can_order)
        return (old, True) if old.cost <= new.cost else (new, False)
    totals = [costs.discounted(policy, discounting) for policy in (rule, can_order)]
    kept = totals[1].cost <= totals[0].cost
    result = costs.long_run(can_order if kept else rule)
    if totals[kept].half_width:  # an exact total is added by `optimize`, as for any method
        result = with_total(result, discounting, lambda _: totals[kept])
    return result, kept
