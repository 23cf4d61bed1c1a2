"""The methods "RS" and "PsS": a search over the review period, with each item's best levels."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.discounting import Start, read_discounting
from mdp_inv._model.item import check_reviews, read_review_period, subject
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, NeverOrderError, advising
from mdp_inv._support.memo import remembered
from mdp_inv._systems.family.common.placement import (
    Floors,
    MinS,
    idle_costs,
    placed,
    refuse_idle_items,
)
from mdp_inv._systems.family.common.reviews import Reviews
from mdp_inv._systems.family.common.stocks import (
    best_response,
    economic_cycle,
    read_floors,
    stocks_of,
    stocks_to_search,
)
from mdp_inv._systems.family.common.turns import turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.reorder_up_to import best_base_stock
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder
from mdp_inv._systems.item.system import Item

from .exact import chance_of_an_order, evaluate_periodic
from .larger_units import coarsened
from .period_search import SHORT, Trial, search_periods
from .phases import chance_and_interval, fixed_interval
from .policies import RS, PsS
from .spaced_search import optimize_spaced

_MOST_ROUNDS = 20
_FEW_ITEMS = 6  # with more, a longer period beats having each item pay for being alone
_NEARLY_ALWAYS = 0.999
_LONGEST_SHARED = 104  # reviews between shared orders: two years of weeks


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
    if reviews := _spaced_reviews(family, review_period, every, discount_rate, start):
        if multiples is not False:
            raise InputError("multiples goes with neither every nor discount_rate")
        return optimize_spaced(reviews, "RS", every, partial(_rs_for, family))
    if not isinstance(multiples, bool):
        common, fixed = (
            checks.whole("multiples", multiples, 1),
            checks.positive("review_period", review_period),
        )
        _check_at(family, fixed, multiples=False)
        return _result(family, "RS", [_rs_at(family, None, fixed, common).step], 0)
    if period := read_review_period(review_period):
        _check_at(family, period, multiples)
        ideals = [_ideal_period(item, period) for item in family.items] if multiples else None
        return _result(family, "RS", [_rs_at(family, ideals, period).step], 0)
    cycle = _checked_cycle(family)
    history = list(rs_periods(family))
    if multiples:
        ideals = [_ideal_period(item, cycle) for item in family.items]
        spread = search_periods(family, partial(_rs_at, family, ideals), cycle)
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
    if reviews := _spaced_reviews(family, review_period, every, discount_rate, start):
        return optimize_spaced(
            reviews, "PsS", every, lambda x: pss_for(family, floors, x).step, floors
        )
    if period := read_review_period(review_period):
        _check_at(family, period, multiples=False)
        return _result(family, "PsS", [_pss_at(family, floors, period, False).step], 0, floors)
    cycle = _checked_cycle(family)
    # If no item must be ordered, an endless period gets past any floor, so none is advised.
    with advising(()) if np.isfinite(idle_costs(family)).all() else nullcontext():
        history = best_periods(family, floors)
        return _result(family, "PsS", history, cycle, floors)


def rs_periods(family: Family) -> list[Step]:
    """Ever better RS policies."""
    search = partial(
        _over_periods, family, lambda own, x: _rs_at(own, None, x), economic_cycle(family), True
    )
    return remembered((rs_periods, id(family)), family, search)


def best_periods(family: Family, floors: Floors) -> list[Step]:
    """Ever better PsS policies."""

    def searched() -> list[Step]:
        unbound = floors == (None,) * len(floors)
        return _over_periods(
            family, lambda own, x: _pss_at(own, floors, x), economic_cycle(family), unbound
        )

    return remembered((best_periods, id(family), floors), family, searched)


def _over_periods(
    family: Family, trial_at: Callable[[Family, float], Trial], cycle: float, may_coarsen: bool
) -> list[Step]:
    rough = coarsened(family) if may_coarsen else family
    history = search_periods(rough, partial(trial_at, rough), cycle, smooth=rough is not family)
    return history if rough is family else [trial_at(family, history[-1].policy.review_period).step]


def _spaced_reviews(
    family: Family, review_period: object, every: object, discount_rate: object, start: Start
) -> Reviews | None:
    period, discounting = (
        read_review_period(review_period),
        read_discounting(family, discount_rate, start),
    )
    if every is None and discounting is None:
        return None
    if period is None:
        raise InputError(f"{'discount_rate' if discounting else 'every'} needs a review_period")
    stocks = stocks_to_search(family, period, discounting.rate if discounting else 0)
    return Reviews(family, period, discounting, stocks)


def _rs_for(family: Family, stocks: Sequence[Stock]) -> Step:
    period, (tops, costs) = stocks[0].period or 0, zip(*map(best_base_stock, stocks), strict=True)
    majors = family.major_cost * (1 - math.prod(1 - x.steps.rate * period for x in stocks)) / period
    minors = (stock.item.order_cost * stock.steps.rate for stock in stocks)
    return Step(RS(period, tops), math.fsum([*costs, *minors, majors]))


def _check_at(family: Family, period: float, multiples: bool) -> None:
    if multiples:
        require_any_period(family)
    check_reviews(family.items, period)
    economic_cycle(family)  # which needs a holding cost


def _checked_cycle(family: Family) -> float:
    require_any_period(family)
    return economic_cycle(family)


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


def _base_stock(item: Item, period: float, multiple: int = 1) -> tuple[float, int, float]:
    """The item's cost at its best S, that S, and the chance that it orders at a review."""
    stock = Stock(item, period, multiple=multiple)
    level, cost = best_base_stock(stock)
    return cost + item.order_cost * stock.steps.rate, level, stock.steps.rate * period * multiple


def _ideal_period(item: Item, shortest: float) -> float:
    """About the best period of an item that shares no cost."""
    economic = max(
        math.sqrt(2 * item.order_cost / (item.holding_cost * item.demand.mean)), shortest
    )
    periods = economic * np.geomspace(0.25, 2, 22)
    return float(min(periods, key=lambda period: _base_stock(item, period)[0]))


def _draining(item: Item) -> float:
    """A period that is longer by t takes no more than t times this off the holding cost."""
    return item.holding_cost * item.demand.mean / (1 if item.charge == "period-end" else 2)


def _rs_at(family: Family, ideals: list[float] | None, period: float, common: int = 1) -> Trial:
    choices = []
    for index, item in enumerate(family.items):
        near = int(ideals[index] / period) if ideals else 0
        options = {1, max(near, 1), near + 1} if ideals else {common}
        choices.append(min((*_base_stock(item, period, k), k) for k in options))
    costs, tops, chances, multiples = zip(*choices, strict=True)
    chance = chance_of_an_order(chances, multiples)
    majors = family.major_cost * chance / period
    members = list(zip(family.items, chances, multiples, strict=True))
    return Trial(
        Step(RS(period, tops, multiples), math.fsum(costs) + majors),
        majors + math.fsum(item.order_cost * own / (k * period) for item, own, k in members),
        max(chance, *chances),
        math.fsum(_draining(item) * k for item, _, k in members),
    )


def _pss_at(family: Family, floors: Floors, period: float, searching: bool = True) -> Trial:
    return pss_for(family, floors, stocks_of(family, period), searching)


def pss_for(
    family: Family, floors: Floors, stocks: Sequence[Stock], searching: bool = False
) -> Trial:
    """Viswanathan's levels ignore A. Each item here also answers for the orders it alone causes.

    The quieter the others, the more an item pays and the quieter it gets. So turns that start with
    no item paying, and with all paying in full, end at the busiest and the quietest of the policies
    that no single item can improve. The best policy is one of those or lies between.
    """
    answers = [_Answers(family, own, floors) for own in enumerate(stocks)]
    order, period = turn_order(family.items, floors), stocks[0].period or 0
    trials, errors = [], []

    def trial_of(taken: Sequence[_Answer]) -> Trial:
        s, _, S = zip(*(taken[place].levels for place in np.argsort(order)), strict=True)
        chances, intervals = zip(*(own.ordering for own in taken), strict=True)
        chance = chance_of_an_order(chances, intervals)
        majors = family.major_cost * chance / period
        minors = (own.order_cost * (1 - own.quiet) / period for own in taken)
        step = Step(PsS(period, s, S), math.fsum(own.cost for own in taken) + majors)
        draining = math.fsum(map(_draining, family.items))
        return Trial(step, majors + math.fsum(minors), chance, draining)

    for start in (0.0, 1.0):
        try:
            taken = _take_turns([answers[index] for index in order], start)
        except NeverOrderError as error:
            errors.append(error)
            continue
        trials.append(trial := trial_of(taken))
        trials += map(trial_of, _in_phase([answers[index] for index in order], taken))
        if searching and len(answers) > _FEW_ITEMS and trial.chance_of_order > _NEARLY_ALWAYS:
            break
    if not trials:
        raise errors[0]
    return min(trials, key=lambda trial: trial.step.cost)


class _Answer(NamedTuple):
    levels: CanOrder
    cost: float  # without the major cost
    order_cost: float
    quiet: float  # the chance of no order at a review
    ordering: tuple[float, int]  # see chance_and_interval


class _Answers:
    """An item's best levels for each share of the major cost. They hold between equal answers."""

    def __init__(self, family: Family, member: tuple[int, Stock], floors: Floors) -> None:
        (self._index, self._stock), self._floors = member, floors
        self._major_cost = family.major_cost
        self._known: dict[float, _Answer] = {}

    def at(self, share: float) -> _Answer:
        known, stock = self._known, self._stock
        nearest = min(known, key=lambda own: abs(own - share), default=None)
        if nearest is not None and abs(nearest - share) <= 1e-4:
            return known[nearest]
        below, above = (x for x in known if x < share), (x for x in known if x > share)
        lower, upper = known.get(max(below, default=-1)), known.get(min(above, default=-1))
        if lower and upper and lower.levels == upper.levels:
            return lower
        start = None if nearest is None else known[nearest].levels
        setting = Setting(stock, self._major_cost * share)
        levels = best_response(setting, self._index, self._floors, start)
        if nearest is not None and levels == start:
            known[share] = known[nearest]
        else:
            known[share] = self._answer(levels)
        return known[share]

    def every(self, reviews: int) -> _Answer | None:
        """Its best levels that order at just this interval, if its demand is steady enough."""
        stock = self._stock
        if not isinstance(stock.item.demand, PerPeriod):
            return None
        cycle = Cycle(Setting(stock), CanOrder(0, 0, reviews * stock.steps.law.first))
        if fixed_interval(cycle) != reviews:
            return None
        shares = cycle.stationary()[::-1]
        return self._answer(placed(stock, cycle.levels, shares, self._floors[self._index]))

    def _answer(self, levels: CanOrder) -> _Answer:
        stock = self._stock
        cycle = Cycle(Setting(stock), levels)
        quiet = max(1 - cycle.marginal.order_rate * (stock.period or 0), 0)
        return _Answer(levels, cycle.gain, stock.item.order_cost, quiet, chance_and_interval(cycle))


def _in_phase(answers: Sequence[_Answers], taken: Sequence[_Answer]) -> Iterator[list[_Answer]]:
    """Items with steady demand can share every order, which no one item's turn shows."""
    for reviews in range(2, _LONGEST_SHARED + 1):
        steady = [own.every(reviews) for own in answers]
        if sum(map(bool, steady)) < 2:
            return
        yield [new or old for new, old in zip(steady, taken, strict=True)]


def _take_turns(answers: Sequence[_Answers], start: float) -> list[_Answer]:
    taken = [own.at(start if len(answers) > 1 else 1) for own in answers]
    for _ in range(_MOST_ROUNDS):
        before, earlier = list(taken), 1.0
        later = np.cumprod([1.0, *(own.quiet for own in taken[:0:-1])])[::-1]
        for place, own in enumerate(answers):
            taken[place] = own.at(earlier * float(later[place]))
            earlier *= taken[place].quiet
        if taken == before:
            break
    return taken


def require_any_period(family: Family) -> None:
    """Refuse demand that is known for one length of period only."""
    for index, item in enumerate(family.items):
        if isinstance(item.demand, PerPeriod):
            raise InputError(
                f"{subject(item, index)}: demand must be Poisson or CompoundPoisson where the "
                "review period varies, got PerPeriod"
            )
