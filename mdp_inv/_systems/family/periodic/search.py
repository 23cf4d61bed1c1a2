"""The methods "RS" and "PsS": their options, and the search over periods that each needs."""

from contextlib import nullcontext
from functools import partial

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.discounting import Start
from mdp_inv._model.item import check_reviews, subject
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, advising
from mdp_inv._support.memo import once
from mdp_inv._systems.family.common.placement import (
    Floors,
    MinS,
    idle_costs,
    refuse_idle_items,
)
from mdp_inv._systems.family.common.reviews import read_reviews
from mdp_inv._systems.family.common.stocks import (
    economic_cycle,
    read_floors,
    stocks_of,
)
from mdp_inv._systems.family.system import Family

from .between_jumps import period_between_jumps
from .exact import evaluate_periodic
from .larger_units import coarsened, is_lumpy
from .period_search import SHORT, Trial, search_periods
from .pss_levels import pss_for
from .rs_levels import ideal_period, rs_at, rs_for
from .spaced_search import optimize_spaced


def optimize_rs(
    family: Family,
    *,
    multiples: bool | int = False,
    review_period: float | None = None,
    every: int | str | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> Optimization:
    """With `multiples`, an item may be reviewed only at every second, third, ... period.

    True searches for them, and a number gives all items that multiple of `review_period`.
    """
    reviews = read_reviews(family, review_period, discount_rate, start)
    if every is not None or (reviews and reviews.discounting):
        if multiples is not False:
            raise InputError("multiples goes with neither every nor discount_rate")
        return optimize_spaced(reviews, "RS", every, partial(rs_for, family))
    multiple = 1
    if not isinstance(multiples, bool):
        multiple = checks.whole("multiples", multiples, 1)
        if review_period is None:
            raise InputError(f"multiples={multiple} needs the review_period that it multiplies")
    if multiples is True or not reviews:
        _require_any_period(family)
    cycle = (reviews and reviews.period) or economic_cycle(family)
    if reviews:
        _check_at(family, cycle)
    ideals = [ideal_period(item, cycle) for item in family.items] if multiples is True else None
    trial_at = partial(rs_at, family, ideals=ideals, multiple=multiple)
    if reviews:
        return _result(family, "RS", [trial_at(cycle).step], 0)
    history = list(rs_periods(family))
    if multiples:
        spread = search_periods(family, trial_at, cycle)
        history += [step for step in spread if step.cost < history[-1].cost]
    return _result(family, "RS", history, cycle)


def optimize_pss(
    family: Family,
    *,
    min_s: MinS = None,
    review_period: float | None = None,
    every: int | str | None = None,
    discount_rate: float | None = None,
    start: Start = None,
) -> Optimization:
    floors = read_floors(family, min_s)
    reviews = read_reviews(family, review_period, discount_rate, start)
    if every is not None or (reviews and reviews.discounting):
        return optimize_spaced(reviews, "PsS", every, partial(pss_for, family, floors), floors)
    if reviews and reviews.period:
        _check_at(family, reviews.period)
        return _result(family, "PsS", [pss_for(family, floors, reviews.stocks).step], 0, floors)
    _require_any_period(family)
    cycle = economic_cycle(family)
    # If no item must be ordered, an endless period gets past any floor, so none is advised.
    with advising(()) if np.isfinite(idle_costs(family)).all() else nullcontext():
        return _result(family, "PsS", pss_periods(family, floors), cycle, floors)


def rs_periods(family: Family) -> list[Step]:
    """Ever better RS policies."""
    return once(_over_periods, family, floors=None)


def pss_periods(family: Family, floors: Floors) -> list[Step]:
    """Ever better PsS policies."""
    return once(_over_periods, family, floors=floors)


def _over_periods(family: Family, floors: Floors | None) -> list[Step]:
    """RS has no floors. A floor is in the item's units, so it rules out larger ones."""

    def trial_at(counted: Family, period: float) -> Trial:
        if floors is None:
            return rs_at(counted, period)
        return pss_for(counted, floors, stocks_of(counted, period), searching=True)

    cycle = economic_cycle(family)
    floored = any(floor is not None for floor in floors or ())
    rough = family if floored else coarsened(family)
    slow = any(is_lumpy(item) and (floored or item.fill_rate) for item in family.items)
    history = search_periods(rough, partial(trial_at, rough), cycle, rough is not family, slow)
    period = history[-1].policy.review_period
    history = history if rough is family else [trial_at(family, period).step]
    if slow and period > 2.0 ** (SHORT + 1) * cycle:  # at a shorter one, the levels hardly move
        step = trial_at(family, period_between_jumps(family, history[-1].policy, floors)).step
        history += [step] * (step.cost < history[-1].cost)
    return history


def _check_at(family: Family, period: float) -> None:
    check_reviews(family.items, period)
    economic_cycle(family)  # which needs a holding cost


def _result(
    family: Family, method: str, history: list[Step], cycle: float, floors: Floors | None = None
) -> Optimization:
    result = evaluate_periodic(family, history[-1].policy)
    refuse_idle_items(family, result, floors)
    shortest = result.policy.review_period < 1.01 * 2.0**SHORT * cycle
    return chosen(
        result,
        method,
        [Step(policy, cost + result.purchase_cost) for policy, cost in history],
        notes=("The period is very short, since continuous review would do better.",) * shortest,
    )


def _require_any_period(family: Family) -> None:
    """Refuse demand that is known for one length of period only."""
    for index, item in enumerate(family.items):
        if isinstance(item.demand, PerPeriod):
            raise InputError(
                f"{subject(item, index)}: demand must be Poisson or CompoundPoisson where the "
                "review period varies, got PerPeriod"
            )
