"""The decomposition of Silver (1974) and of Federgruen, Groenevelt and Tijms (1984).

Each item takes the orders of the others for a Poisson process. That is an approximation: real
orders come more evenly, so the model overstates the cost, the more so the larger the major cost.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model import checks, progress
from .._model.arrays import Floats
from .._model.errors import ConvergenceError, NeverOrderError
from .._model.policies import CanOrder, FamilyLevels
from .._model.results import Evaluation, Optimization, Step, chosen
from .._model.systems import Family
from .._single.cycle import Setting
from .._single.stock import Stock
from .decomposition import (
    Floors,
    best_response,
    consistent_triggers,
    evaluate_separately,
    others,
    read_floors,
    shortfalls,
    stocks_of,
)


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
    return evaluate_separately(
        family, settings, levels, "poisson", details={"opportunity_rate": rates}
    )


def optimize_federgruen(
    family: Family, *, min_s: Any = None, max_iterations: int = 200, strict: bool = True
) -> Optimization:
    """Let the items answer each other in turn, from the independent policy, until one repeats."""
    stocks, floors = stocks_of(family), read_floors(family, min_s)
    rounds = checks.whole("max_iterations", max_iterations, least=1)
    levels: list[CanOrder | None] = [None] * len(stocks)
    triggers = _starting_triggers(family, stocks, floors)
    seen: list[Evaluation] = []
    for _ in range(rounds):
        progress.report(f"round {len(seen) + 1}")
        for index, stock in enumerate(stocks):
            setting = Setting(stock, family.major_cost, float(others(triggers)[index]))
            levels[index] = own = best_response(setting, index, floors, levels[index])
            triggers[index] = setting.trigger_rate(own)
        # With consistent rates the next round depends on the policy alone, so a repeat is a cycle.
        seen.append(predict(family, stocks, tuple(filter(None, levels)), triggers))
        triggers = seen[-1].trigger_rate.copy()
        length = len(seen) - 1 - [result.policy for result in seen].index(seen[-1].policy)
        if length:
            return _best_of(family, seen, length)
    if strict:
        raise ConvergenceError(
            f"the policy had not repeated after max_iterations={rounds}. Raise that, or pass "
            "strict=False for the best policy so far"
        )
    return _best_of(family, seen, 0)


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


def _best_of(family: Family, seen: list[Evaluation], cycle_length: int) -> Optimization:
    """The best member of the final cycle: one that meets the targets first, then the cheapest."""
    best = min(
        seen[-cycle_length:],
        key=lambda result: (sum(shortfalls(family, result.fill_rate)), result.cost),
    )
    notes = {
        0: ("The iteration was stopped early; this is the best policy that it had found.",),
        1: (),
    }.get(
        cycle_length, (f"The iteration cycles through {cycle_length} policies; this is the best.",)
    )
    return chosen(
        best,
        "federgruen",
        [Step(result.policy, result.cost) for result in seen],
        converged=cycle_length == 1,
        notes=notes,
        cycle_length=cycle_length,
    )
