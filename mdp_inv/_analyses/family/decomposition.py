"""What the decompositions share: a family taken as single items that exchange rates."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mdp_inv._analyses.single.best_levels import FILL_TOLERANCE, best_levels, require_holding_cost
from mdp_inv._analyses.single.cycle import Cycle, Setting
from mdp_inv._analyses.single.opportunity import NEVER_TRIGGERS, never_triggers, read_min_s
from mdp_inv._analyses.single.profile import Profile, assemble
from mdp_inv._analyses.single.stock import Stock
from mdp_inv._model.policies import CanOrder, FamilyLevels
from mdp_inv._model.results import Evaluation
from mdp_inv._model.rival_policies import check_family_review
from mdp_inv._model.systems import Family, item_names, subject
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.labelled import in_order_of

from .placement import Floors
from .space import CanOrderSpace, SeparateItems

_MOST_NEWTON_STEPS = 200


def stocks_of(
    family: Family, period: float | None = None, multiples: Sequence[int] | None = None
) -> list[Stock]:
    """Each item's tables, under continuous review or at its own multiple of a period."""
    check_family_review(family, period)
    stocks = []
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            stocks.append(Stock(item, period, multiple=multiples[index] if multiples else 1))
    return stocks


def economic_cycle(family: Family) -> float:
    """The best time between orders of all items if demand were steady, or one demand's time."""
    for index, item in enumerate(family.items):
        with checks.about(subject(item, index)):
            require_holding_cost(item)
    fixed = family.major_cost + math.fsum(item.order_cost for item in family.items)
    holding = math.fsum(item.holding_cost * item.demand.mean for item in family.items)
    units = math.fsum(item.demand.mean for item in family.items)
    return max(math.sqrt(2 * fixed / holding), 1 / units)


def read_floors(family: Family, min_s: Any) -> Floors:
    """The option `min_s`: one floor for all items, or one for each."""
    if min_s is None or np.isscalar(min_s):
        return (read_min_s(min_s),) * len(family.items)
    floors = checks.listed("min_s", in_order_of(item_names(family.items), min_s), "levels")
    checks.whole("the length of min_s", len(floors), len(family.items), len(family.items))
    return tuple(map(read_min_s, floors))


def best_response(
    setting: Setting, index: int, floors: Floors, start: CanOrder | None = None
) -> CanOrder:
    with checks.about(subject(setting.stock.item, index)):
        levels: CanOrder = best_levels(setting, floors[index], start)[-1].policy
    return levels


def others(rates: Floats) -> Floats:
    """For each item, the sum over the other items, with no cancellation."""
    before = np.concatenate([[0.0], rates[:-1].cumsum()])
    after = np.concatenate([rates[:0:-1].cumsum()[::-1], [0.0]])
    return np.asarray(before + after)


def consistent_triggers(
    stocks: Sequence[Stock], levels: FamilyLevels, start: Floats | None = None
) -> Floats:
    """Trigger rates ξ such that item i, offered Poisson opportunities at Σⱼ≠ᵢ ξⱼ, triggers at ξᵢ.

    Newton's method; the Jacobian is a diagonal plus a matrix of rank one.
    """

    def triggers_at(rates: Floats) -> Floats:
        return np.array(
            [
                Setting(stock, rate=rate).trigger_rate(own)
                for stock, own, rate in zip(stocks, levels, rates, strict=True)
            ]
        )

    triggers = triggers_at(np.zeros(len(stocks))) / len(stocks) if start is None else start
    for _ in range(_MOST_NEWTON_STEPS):
        rates = others(triggers)
        response = triggers_at(rates)
        residual = response - triggers
        if np.abs(residual).sum() <= 1e-13 * response.sum():
            return response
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
    details: Mapping[str, Any] | None = None,
) -> Evaluation:
    """The family's measures as the sum of its items', each in its own setting."""
    cycles = [Cycle(setting, own) for setting, own in zip(settings, levels, strict=True)]
    profiles = [cycle.profile for cycle in cycles]
    passive = [
        name
        for name, profile in zip(item_names(family.items), profiles, strict=True)
        if never_triggers(profile)
    ]
    return assemble_family(
        family,
        profiles,
        SeparateItems(family, cycles),
        method,
        0.0 if exact else math.inf,
        details,
        (f"{NEVER_TRIGGERS} Items: {', '.join(passive)}.",) if passive else (),
    )


def assemble_family(
    family: Family,
    profiles: Sequence[Profile],
    space: CanOrderSpace,
    method: str,
    solver_error: float,
    details: Mapping[str, Any] | None = None,
    notes: tuple[str, ...] = (),
) -> Evaluation:
    """The result of a can-order policy, under which each order has one item that triggers it."""
    order_rate = math.fsum(profile.trigger_rate for profile in profiles)
    return assemble(
        profiles,
        space,
        policy=space.levels,
        method=method,
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
        solver_error=solver_error,
        details=details,
        notes=notes,
    )


def shortfalls(targets: Iterable[float | None], fill_rates: Floats) -> Iterator[float]:
    """How far each fill rate falls below its target, beyond rounding."""
    for target, fill_rate in zip(targets, fill_rates, strict=True):
        yield max((target or 0.0) - 2 * FILL_TOLERANCE - fill_rate, 0.0)
