"""What the decompositions share: a family taken as single items that exchange rates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.item import check_reviews, item_names, require_units, subject
from mdp_inv._model.results import Evaluation, Figures
from mdp_inv._model.states import StateSpace
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.labelled import in_order_of
from mdp_inv._support.memo import once
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.best_levels import best_levels, require_holding_cost
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting, require_levels
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble, can_order_marginal
from mdp_inv._systems.item.analysis.opportunity import NEVER_TRIGGERS, never_triggers, read_min_s
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels

from .placement import Floors, MinS
from .space import CanOrderSpace, SeparateItems

_MOST_NEWTON_STEPS = 200


class Opportunities(NamedTuple):
    """What each item of a decomposition is offered."""

    opportunity_rate: Floats
    phases: Ints | None = None
    opportunity_value: Floats | None = None
    net_major_cost: Floats | None = None


def stocks_of(
    family: Family, period: float | None = None, multiples: Sequence[int] | None = None
) -> list[Stock]:
    """Each item's tables, under continuous review or at its own multiple of a period."""
    if period is None:
        return list(once(_stocks_of, family))
    return _stocks_of(family, period, multiples)


def _stocks_of(
    family: Family, period: float | None = None, multiples: Sequence[int] | None = None
) -> list[Stock]:
    check_reviews(family.items, period)
    stocks = []
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            stocks.append(Stock(item, period, multiple=multiples[index] if multiples else 1))
    return stocks


def economic_cycle(family: Family, period: float | None = None) -> float:
    """The best time between orders of all items if demand were steady, or one demand's time."""
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            require_holding_cost(item)
            require_units(item)
    rates = [
        item.demand.mean / (period or 1 if isinstance(item.demand, PerPeriod) else 1)
        for item in family.items
    ]
    fixed = family.major_cost + math.fsum(item.order_cost for item in family.items)
    holding = math.fsum(x.holding_cost * rate for x, rate in zip(family.items, rates, strict=True))
    return max(math.sqrt(2 * fixed / holding), 1 / math.fsum(rates), period or 0)


def stocks_to_search(family: Family, period: float | None, rate: float) -> list[Stock]:
    """With a discount, their costs rank policies rightly but lack a constant."""
    stocks = []
    for index, stock in enumerate(stocks_of(family, period)):
        with checks.about(subject(stock.item, index)):
            stocks.append(stock.to_search(rate))
    return stocks


def read_floors(family: Family, min_s: MinS) -> Floors:
    """The option `min_s`: one floor for all items, or one for each."""
    if min_s is None or np.isscalar(min_s):
        return (read_min_s(min_s),) * len(family.items)
    floors = checks.listed("min_s", in_order_of(item_names(family.items), min_s), "levels")
    checks.whole("the length of min_s", len(floors), len(family.items), len(family.items))
    return tuple(map(read_min_s, floors))


def best_response(
    setting: Setting,
    index: int,
    floors: Floors,
    start: CanOrder | None = None,
    exhaustive: bool = True,
) -> CanOrder:
    with checks.about(subject(setting.stock.item, index)):
        levels: CanOrder = best_levels(setting, floors[index], start, exhaustive)[-1].policy
    return levels


def others(rates: Floats) -> Floats:
    """For each item, the sum over the other items, with no cancellation."""
    sums = np.zeros(rates.shape)
    sums[1:] = rates[:-1].cumsum(axis=0)
    sums[:-1] += rates[:0:-1].cumsum(axis=0)[::-1]
    return sums


def consistent_triggers(
    stocks: Sequence[Stock], levels: FamilyLevels, start: Floats | None = None
) -> Floats:
    """Trigger rates ξ such that item i, offered Poisson opportunities at Σⱼ≠ᵢ ξⱼ, triggers at ξᵢ.

    Newton's method; the Jacobian is a diagonal plus a matrix of rank one.
    """

    steps, (keeps, spans) = (
        [x.steps for x in stocks],
        zip(*((S - c, S - s) for s, c, S in levels), strict=True),
    )
    require_levels(max(spans), 1)

    def triggers_at(rates: Floats) -> Floats:
        return np.array(list(map(cycle.trigger_rate, steps, rates.tolist(), keeps, spans)))

    triggers = triggers_at(np.zeros(len(stocks))) / len(stocks) if start is None else start
    last, least = triggers, math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        rates = others(triggers)
        response = triggers_at(rates)
        residual = response - triggers
        if np.abs(residual).sum() <= 1e-13 * response.sum():
            return response
        if np.abs(residual).sum() > least and np.abs(triggers - last).sum() > 1e-6 * last.sum():
            triggers = (triggers + last) / 2  # with many items a whole step can overshoot
            continue
        last, least = triggers, float(np.abs(residual).sum())
        nudge = 1e-7 * (rates + response)
        slopes = np.clip((response - triggers_at(rates + nudge)) / nudge, 0, 0.99)
        change_in_total = np.sum(residual / (1 - slopes)) / (1 + np.sum(slopes / (1 - slopes)))
        triggers = np.maximum(triggers + (residual - slopes * change_in_total) / (1 - slopes), 0)
    raise ConvergenceError("the items' trigger rates did not settle")


def evaluate_separately(
    family: Family,
    settings: Sequence[Setting],
    levels: FamilyLevels,
    method: str,
    *,
    exact: bool = False,
    figures: Figures | None = None,
) -> Evaluation:
    """The family's measures as the sum of its items', each in its own setting."""
    cycles = list(map(Cycle, settings, levels))
    marginals = [own.marginal for own in cycles]
    passive = [
        name
        for name, marginal in zip(item_names(family.items), marginals, strict=True)
        if never_triggers(marginal)
    ]
    return assemble_family(
        family,
        marginals,
        SeparateItems(family, cycles),
        method,
        0.0 if exact else math.inf,
        figures,
        (f"{NEVER_TRIGGERS} Items: {', '.join(passive)}.",) if passive else (),
    )


def assemble_family(
    family: Family,
    marginals: Sequence[Marginal],
    space: CanOrderSpace,
    method: str,
    solver_error: float,
    figures: Figures | None = None,
    notes: tuple[str, ...] = (),
) -> Evaluation:
    """The result of a can-order policy, under which each order has one item that triggers it."""
    order_rate = math.fsum(marginal.trigger_rate for marginal in marginals)
    return assemble(
        marginals,
        space,
        policy=space.levels,
        method=method,
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
        solver_error=solver_error,
        figures=figures,
        notes=notes,
    )


def assemble_reviewed(
    family: Family,
    stocks: Sequence[Stock],
    times: Sequence[Floats],
    cycle: float,
    levels: FamilyLevels,
    space: StateSpace,
    method: str,
    solver_error: float,
    figures: Figures | None = None,
) -> Evaluation:
    """The same at reviews, from the times by depth. Every item in an order counts as triggering."""
    marginals = map(can_order_marginal, stocks, levels, times)
    return assemble(
        [replace(own, trigger_rate=own.order_rate) for own in marginals],
        space,
        policy=levels,
        method=method,
        family=True,
        order_rate=1 / cycle,
        major_cost_rate=family.major_cost / cycle,
        solver_error=solver_error,
        figures=figures,
    )
