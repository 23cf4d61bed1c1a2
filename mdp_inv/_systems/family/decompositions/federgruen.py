"""The decomposition of Silver (1974) and of Federgruen, Groenevelt and Tijms (1984).

Each item takes the orders of the others for a Poisson process. That is an approximation: real
orders come more evenly, so the model overstates the cost, the more so the larger the major cost.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._model.item import shortfalls
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen, details_of
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError, NeverOrderError, with_advice
from mdp_inv._support.memo import once
from mdp_inv._systems.family.can_order.separate_items import evaluate_separately
from mdp_inv._systems.family.common.placement import Floors, MinS, placed
from mdp_inv._systems.family.common.stocks import best_response, others, read_floors, stocks_of
from mdp_inv._systems.family.common.turns import MANY_ITEMS, VERY_MANY_ITEMS, turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.best_levels import WIDE_SPAN, allowed_short
from mdp_inv._systems.item.analysis.cycle import Setting, Terms, terms_of
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels, Levels

from .opportunities import Opportunities, consistent_triggers

_SLACK = 0.01  # an item that may keep its levels answers anew if its setting has changed by more
# Items that wander may keep them after some rounds: enough for the rates to settle, and for two
# items mostly to repeat by themselves while that takes no more than about two seconds.
_FREE_ROUNDS, _FREE_WORK = (5, 25), 9e7  # the work of an answer is its span squared
# Under compensation many items overshoot together: at full pace the cost can swing threefold.
_DAMPED_PACE = 0.4


class _Cycling(NamedTuple):
    cycle_length: int


def evaluate_poisson(
    family: Family, levels: FamilyLevels, start: Floats | None = None
) -> Evaluation:
    """The Poisson model's view of a policy, at opportunity rates that agree with its triggers."""
    stocks = stocks_of(family)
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


class _Round(NamedTuple):
    """A policy, with the rates that agree with it and, under compensation, the values."""

    levels: FamilyLevels
    triggers: Floats
    values: Floats
    cost: float


def take_turns(
    family: Family,
    method: str,
    min_s: MinS,
    max_iterations: int,
    strict: bool,
    settle_values: Callable[[Family, Sequence[Terms], Sequence[int]], Floats] | None = None,
) -> Optimization:
    """Let the items answer each other in turn, from the independent policy, until one repeats.

    With `settle_values`, which gives each item's value of an opportunity, an item answers at the
    major cost less what its order is worth to the others.
    """
    floors = read_floors(family, min_s)
    rounds = checks.whole("max_iterations", max_iterations, least=1)
    result = once(
        _turns, family, method=method, floors=floors, rounds=rounds, settle_values=settle_values
    )
    if strict and not result.details["cycle_length"]:
        raise with_advice(
            ConvergenceError(f"the policy had not repeated after {rounds} round(s)"),
            max_iterations="Raise max_iterations, or pass strict=False for the best policy so far",
        )
    return result


def _turns(
    family: Family,
    method: str,
    floors: Floors,
    rounds: int,
    settle_values: Callable[[Family, Sequence[Terms], Sequence[int]], Floats] | None,
) -> Optimization:
    stocks, order = stocks_of(family), turn_order(family.items, floors)
    levels: list[CanOrder | None] = [None] * len(stocks)
    triggers, values = _starting_triggers(family, stocks, floors), np.zeros(len(stocks))
    seen: list[_Round] = []
    # A setting is a rate of opportunities and a net major cost. `answered` has each item's last.
    answered, aims = np.zeros((2, len(stocks), 2))
    # Until a policy repeats, each item may aim at a setting that lags behind the true one.
    damped = bool(settle_values) and len(stocks) > MANY_ITEMS
    length, undamped_from, free_rounds = 0, 0, math.inf
    while len(seen) < rounds and not length:
        progress.report(f"round {len(seen) + 1}")
        idle: NeverOrderError | None = None
        for index in order:
            triggers[index] = values[index] = 0
            stock, rate = stocks[index], float(triggers.sum())
            net = max(family.major_cost - float(values.sum()), 0.0)
            pace = _DAMPED_PACE if damped and seen else 1
            aims[index] = aim = (1 - pace) * aims[index] + pace * np.array([rate, net])
            setting = Setting(stock, float(aim[1]), float(aim[0]))
            known, change = levels[index], np.abs(answered[index] - aim)
            try:
                near = (change <= _SLACK * np.array([rate, family.major_cost])).all()
                if known and near and len(stocks) > VERY_MANY_ITEMS:
                    response = known
                elif known and near and len(seen) >= free_rounds and _wanders(stock, known):
                    response = _meeting_target(Setting(stock, net, rate), known)
                else:
                    response = best_response(setting, index, floors, known)
                    answered[index] = aim
            except NeverOrderError as error:  # a later round may offer it enough opportunities
                idle, response = error, best_response(setting, index, (-1,) * len(stocks))
            levels[index], (triggers[index], free, slope, _) = (
                response,
                terms_of(stock, rate, response),
            )
            values[index] = free + slope * net if settle_values else 0
        # With consistent rates the next round depends on the policy alone, so a repeat is a cycle.
        policy = tuple(filter(None, levels))
        free_rounds = np.clip(_FREE_WORK / sum((S - s) ** 2 for s, _, S in policy), *_FREE_ROUNDS)
        triggers = consistent_triggers(stocks, policy, triggers)
        terms = list(map(terms_of, stocks, others(triggers).tolist(), policy))
        values = settle_values(family, terms, order) if settle_values else values
        cost = math.fsum(item.cost_when_free for item in terms) + family.major_cost * triggers.sum()
        seen.append(_Round(policy, triggers.copy(), values.copy(), float(cost)))
        length = len(seen) - 1 - [round_.levels for round_ in seen].index(policy, undamped_from)
        if length and damped:
            length, damped, undamped_from = 0, False, len(seen) - 1
        if length and idle:
            raise idle
    return _best_of(family, method, seen, length, bool(settle_values))


def _wanders(stock: Stock, levels: CanOrder) -> bool:
    """Very many wide shapes just meet a target at nearly one cost, so the best seldom repeats."""
    return bool(stock.item.fill_rate) and levels.S - levels.s > WIDE_SPAN


def _meeting_target(setting: Setting, levels: CanOrder) -> CanOrder:
    """With s raised as far as it takes. That offers the others more orders, and so helps them."""
    stock, (s, c, S) = setting.stock, levels
    times = setting.times(levels).sum(axis=1)
    shorts = stock.rates(np.arange(S, s, -1)).short
    excess = np.cumsum(times * (shorts - allowed_short(stock.item, stock.demand_rate)))
    if len(meeting := np.flatnonzero(excess[S - c - 1 :] <= 0)):
        return CanOrder(c - int(meeting[-1]), c, S)
    return placed(stock, levels, times, s)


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
    family: Family, method: str, seen: list[_Round], cycle_length: int, compensated: bool
) -> Optimization:
    """The best member of the final cycle: one that meets the targets first, then the cheapest."""

    def evaluated(round_: _Round) -> Evaluation:
        result = evaluate_poisson(family, round_.levels, round_.triggers)
        if not compensated:
            return result
        net = np.maximum(family.major_cost - others(round_.values), 0)
        figures = Opportunities(result.details["opportunity_rate"], None, round_.values, net)
        return replace(result, details=details_of(figures))

    targets = [item.fill_rate for item in family.items]
    best = min(
        map(evaluated, seen[-cycle_length:]),
        key=lambda result: (sum(shortfalls(targets, result.fill_rate)), result.cost),
    )
    notes: tuple[str, ...] = ()
    if cycle_length == 0:
        notes = ("The iteration was stopped early; this is the best policy that it had found.",)
    elif cycle_length > 1:
        notes = (f"The iteration cycles through {cycle_length} policies; this is the best.",)
    history = [
        Step(Levels(levels), best.cost if levels == best.policy else cost + best.purchase_cost)
        for levels, _, _, cost in seen
    ]
    figures = _Cycling(cycle_length)
    return chosen(best, method, history, converged=cycle_length == 1, notes=notes, figures=figures)
