"""The decomposition of Silver (1974) and of Federgruen, Groenevelt and Tijms (1984).

Each item takes the orders of the others for a Poisson process. That is an approximation: real
orders come more evenly, so the model overstates the cost, the more so the larger the major cost.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mdp_inv._model.item import shortfalls
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen, figures_of
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError, NeverOrderError, with_advice
from mdp_inv._systems.family.analysis.decomposition import (
    Opportunities,
    best_response,
    consistent_triggers,
    evaluate_separately,
    others,
    read_floors,
    stocks_of,
)
from mdp_inv._systems.family.analysis.placement import Floors, MinS
from mdp_inv._systems.family.analysis.turns import turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels


class _Cycling(NamedTuple):
    cycle_length: int


def evaluate_poisson(family: Family, levels: FamilyLevels) -> Evaluation:
    return predict(family, stocks_of(family), levels)


def predict(
    family: Family, stocks: Sequence[Stock], levels: FamilyLevels, start: Floats | None = None
) -> Evaluation:
    """The Poisson model's view of a policy, at opportunity rates that agree with its triggers."""
    rates = others(consistent_triggers(stocks, levels, start))
    settings = [
        Setting(stock, family.major_cost, float(rate))
        for stock, rate in zip(stocks, rates, strict=True)
    ]
    return evaluate_separately(family, settings, levels, "poisson", figures=Opportunities(rates))


def optimize_federgruen(
    family: Family, *, min_s: MinS = None, max_iterations: int = 200, strict: bool = True
) -> Optimization:
    return take_turns(family, "federgruen", min_s, max_iterations, strict)


def take_turns(
    family: Family,
    method: str,
    min_s: MinS,
    max_iterations: int,
    strict: bool,
    amend: Callable[[Family, Sequence[Stock], Evaluation], Evaluation] | None = None,
) -> Optimization:
    """Let the items answer each other in turn, from the independent policy, until one repeats.

    With `amend`, which adds each item's `opportunity_value` to a round's details, an item answers
    at the major cost less what its order is worth to the others.
    """
    stocks, floors = stocks_of(family), read_floors(family, min_s)
    rounds = checks.whole("max_iterations", max_iterations, least=1)
    levels: list[CanOrder | None] = [None] * len(stocks)
    triggers = _starting_triggers(family, stocks, floors)
    worth = np.zeros(len(stocks))
    seen: list[Evaluation] = []
    order = turn_order(family.items, floors)
    for _ in range(rounds):
        progress.report(f"round {len(seen) + 1}")
        idle: NeverOrderError | None = None
        for index in order:
            stock = stocks[index]
            major_cost = max(family.major_cost - float(others(worth)[index]), 0.0)
            setting = Setting(stock, major_cost, float(others(triggers)[index]))
            try:
                own = best_response(setting, index, floors, levels[index])
            except NeverOrderError as error:  # a later round may offer it enough opportunities
                idle, own = error, best_response(setting, index, (-1,) * len(stocks))
            levels[index] = own
            triggers[index] = setting.trigger_rate(own)
            if amend:
                worth[index] = Cycle(setting, own).opportunity_value()
        # With consistent rates the next round depends on the policy alone, so a repeat is a cycle.
        result = predict(family, stocks, tuple(filter(None, levels)), triggers)
        seen.append(amend(family, stocks, result) if amend else result)
        triggers = result.trigger_rate.copy()
        values = figures_of(seen[-1], Opportunities).opportunity_value
        worth = worth if values is None else values.copy()
        length = len(seen) - 1 - [result.policy for result in seen].index(seen[-1].policy)
        if length and idle:
            raise idle
        if length:
            return _best_of(family, method, seen, length)
    if strict:
        raise with_advice(
            ConvergenceError(f"the policy had not repeated after {rounds} round(s)"),
            max_iterations="Raise max_iterations, or pass strict=False for the best policy so far",
        )
    return _best_of(family, method, seen, 0)


def _starting_triggers(family: Family, stocks: Sequence[Stock], floors: Floors) -> Floats:
    triggers = np.zeros(len(stocks))
    for index, stock in enumerate(stocks):
        alone = Setting(stock, family.major_cost)
        try:
            triggers[index] = alone.trigger_rate(best_response(alone, index, floors))
        except NeverOrderError:
            # It may still be worth ordering once it can join others: start at its economic rate.
            fixed = family.major_cost + stock.item.order_cost
            economic = math.sqrt(stock.item.holding_cost * stock.demand_rate / (2 * fixed or 1))
            triggers[index] = min(economic, stock.steps.rate)
    return triggers


def _best_of(
    family: Family, method: str, seen: list[Evaluation], cycle_length: int
) -> Optimization:
    """The best member of the final cycle: one that meets the targets first, then the cheapest."""
    targets = [item.fill_rate for item in family.items]
    best = min(
        seen[-cycle_length:],
        key=lambda result: (sum(shortfalls(targets, result.fill_rate)), result.cost),
    )
    notes = {
        0: ("The iteration was stopped early; this is the best policy that it had found.",),
        1: (),
    }.get(
        cycle_length, (f"The iteration cycles through {cycle_length} policies; this is the best.",)
    )
    return chosen(
        best,
        method,
        [Step(result.policy, result.cost) for result in seen],
        converged=cycle_length == 1,
        notes=notes,
        figures=_Cycling(cycle_length),
    )
