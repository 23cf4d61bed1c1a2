"""What a policy comes to in each period, by following the stock or its law forwards."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._kernels.lots import walk
from mdp_inv._model.distribution import Distribution, support
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._systems.item.analysis.demand_laws import TAIL, convolve, difference, trimmed
from mdp_inv._systems.lots.data import LotData, Place
from mdp_inv._systems.lots.policies import (
    ByPeriod,
    LotPolicy,
    PeriodLevels,
    Plan,
    planned,
    refuse_shortage,
    rules_of,
)

from .laws import DEVIATIONS, laws_of, require_reach
from .scarf import period_costs


class Course(NamedTuple):
    """Means, with an entry for each period."""

    orders: Floats
    in_time: Floats  # orders that find no backorders
    demanded: Floats
    still_owed: Floats  # after the order
    on_hand: Floats  # at the end, like the next two
    backorders: Floats
    ready: Floats
    tail_mass: Floats  # cut from the law of the stock so far
    doubt: Floats  # the most units by which that and rounding can move a mean stock

    def cost(self, system: LotData, rate: float = 0) -> float:
        costs = system.order_cost * self.orders + system.holding_cost * self.on_hand
        costs += (system.backorder_cost or 0) * self.backorders
        return float((costs * np.exp(-rate * np.arange(len(costs)))).sum())


def course_of(system: LotData, policy: LotPolicy, place: Place) -> Course:
    if system._random:
        return _of_laws(system, policy, *place)
    return _of_numbers(system, planned(system, policy, place), *place)


def _of_numbers(system: LotData, policy: ByPeriod, first: int, stock: float) -> Course:
    demands = np.array(system.demands[first:], dtype=np.float64)
    rules = np.array(policy[first:], dtype=np.float64).reshape(len(demands), -1)
    before, after, end = walk(demands, rules, stock, system._rounding)
    if system.backorder_cost is None and end.min() < 0:
        refuse_shortage(first + int((end < 0).argmax()), -end[end < 0][0])
    orders = (rules[:, 0] > 0 if isinstance(policy, Plan) else after > before).astype(np.float64)
    slips = np.abs(after - demands - end) + EPSILON * (np.abs(after) + demands)
    return Course(
        orders,
        orders * (before >= 0),
        demands,
        np.maximum(-after, 0),
        np.maximum(end, 0),
        np.maximum(-end, 0),
        1.0 * (end > 0),
        np.zeros(len(end)),
        slips.cumsum() * (end != 0),
    )


def _of_laws(system: LotData, policy: LotPolicy, first: int, start: int) -> Course:
    laws, rules = laws_of(system.demands[first:]), rules_of(system, policy)[first:]
    width = 2 * DEVIATIONS * math.sqrt(sum(law.variance for law in laws))
    if isinstance(policy, PeriodLevels):  # the stock spreads out between the levels, and no further
        width = min(sum(S - s for s, S in rules) / len(rules), len(rules) * width)
    require_reach(len(laws), min(width, sum(law.last for law in laws)))
    rows, farthest = [], abs(start)
    for period, (_, orders, in_time, raised, stock) in enumerate(stocks_of(laws, rules, start)):
        law, still_owed = laws[period], np.maximum(-raised.values, 0) @ raised.probabilities
        values, chances = stock.values, stock.probabilities
        on_hand, owed = np.maximum(values, 0) @ chances, np.maximum(-values, 0) @ chances
        farthest = max(farthest, -stock.first, stock.last, law.last)
        # A demand from a tail that was cut leaves its mark on every later period.
        cut, ready = stock.tail_mass, chances[values > 0].sum()
        doubt = 2 * (period + 1) * farthest * cut
        rows.append((orders, in_time, law.mean, still_owed, on_hand, owed, ready, cut, doubt))
    return Course(*np.array(rows).T)


def stocks_of(
    laws: Sequence[Distribution], rules: Sequence[Any], start: int
) -> Iterator[tuple[Distribution, float, float, Distribution, Distribution]]:
    """For each period: the stock's law at its start, what `_ordered` gives, and that at its end."""
    end = Distribution(start, np.ones(1))
    for period, (law, rule) in enumerate(zip(laws, rules, strict=True)):
        progress.report("following the stock", period / len(laws))
        orders, in_time, raised = _ordered(before := end, rule)
        end = difference(raised, law)
        end = trimmed(end.first, end.probabilities, end.tail_mass + 2 * TAIL)
        yield before, orders, in_time, raised, end


def by_period(periods: Ints) -> Iterator[tuple[int, Ints]]:
    """Each period that occurs, and the places at which it does."""
    ranked = periods.argsort(kind="stable")
    distinct, firsts = np.unique(periods[ranked], return_index=True)
    return zip(map(int, distinct), np.split(ranked, firsts[1:]), strict=False)


def units_at(rule: Any, stocks: Ints) -> Ints:
    if isinstance(rule, tuple):
        return np.where(stocks <= rule[0], rule[1] - stocks, 0)
    return rule(stocks) if callable(rule) else np.full(len(stocks), rule)


def values_of(system: LotData, policy: LotPolicy, rate: float, states: Ints) -> Floats:
    """Under random demand, for many states: one pass back, over the stocks that can follow them."""
    asked, found = dict(by_period(states[:, 0])), np.empty(len(states))
    laws, ends = laws_of(system.demands), np.zeros(0, np.int64)
    spans: dict[int, Any] = {}
    rules = rules_of(system, policy)
    for period in range(min(asked), len(laws)):
        ends = np.append(ends, states[asked.get(period, []), 1])
        require_reach(len(laws) - min(asked), int(np.ptp(ends)))
        stocks = np.arange(*(spans.setdefault(period, (ends.min(), ends.max() + 1))))
        raised = stocks + units_at(rules[period], stocks)
        ends = np.array([raised.min() - laws[period].last, raised.max() - laws[period].first])
    require_reach(1, int(np.ptp(ends)))
    values, lowest = np.zeros(np.ptp(ends) + 1), ends[0]
    for period, span in reversed(spans.items()):
        progress.report("finding the values", 1 - period / len(laws))
        law, stocks = laws[period], np.arange(*span)
        raised = stocks + (units := units_at(rules[period], stocks))
        later = convolve(values, law.probabilities)[raised - lowest - law.first]
        values = period_costs(law, raised, system.holding_cost, system.backorder_cost or 0)
        values, lowest = values + system.order_cost * (units > 0) + math.exp(-rate) * later, span[0]
        if period in asked:
            found[asked[period]] = values[states[asked[period], 1] - lowest]
    return found


def _ordered(stock: Distribution, rule: Any) -> tuple[float, float, Distribution]:
    """The chance of an order, that of one which finds no backorders, and the law after it."""
    chances, owing = stock.probabilities, max(-stock.first, 0)
    if callable(rule):
        stocks, chances = support(stock)
        raised = stocks + rule(stocks)
        require_reach(1, int(np.ptp(raised)))
        first, placed = int(raised.min()), chances * (raised > stocks)
        weights: Any = np.bincount(raised - first, chances)
        after = Distribution(first, weights, stock.tail_mass)
        return placed.sum(), placed[stocks >= 0].sum(), after
    if not isinstance(rule, tuple):
        after = Distribution(stock.first + rule, chances, stock.tail_mass)
        return (1.0, chances[owing:].sum(), after) if rule else (0.0, 0.0, stock)
    s, S = rule
    if (low := s + 1 - stock.first) <= 0:
        return 0.0, 0.0, stock
    kept = chances[low:]
    first, last = (s + 1, max(S, stock.last)) if len(kept) else (S, S)
    require_reach(1, last - first)
    weights = np.zeros(last + 1 - first)
    weights[: len(kept)] = kept
    weights[S - first] += (orders := chances[:low].sum())
    return orders, chances[owing:low].sum(), Distribution(first, weights, stock.tail_mass)
