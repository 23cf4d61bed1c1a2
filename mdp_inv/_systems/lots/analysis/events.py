"""Lot sizing as a `Model`, which starts afresh after each horizon."""

from typing import Any

import numpy as np

from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.lots.data import LotData
from mdp_inv._systems.model.conversions import read_period, read_sides, with_room
from mdp_inv._systems.model.events import Choose, Draw
from mdp_inv._systems.model.system import Model

from .known import cheapest_plan
from .laws import laws_of
from .scarf import best_levels


def lots_model(system: LotData, review_period: object, box: object, capped: bool = True) -> Model:
    """If `capped`, no order may raise the stock above the box, whose edge would throw it away."""
    if read_period((), review_period) != 1:
        raise InputError(f"a LotSizing has the review_period 1, got {review_period}")
    system._require_whole("a Model")
    laws, count = laws_of(system.demands), len(system.demands)
    firsts, lasts = np.array([(law.first, law.last) for law in laws]).T
    stocks = _usual_stocks(system, lasts.tolist()) if box is None else _read_box(box, count)
    width, top = int((lasts - firsts).max()) + 1, stocks[-1] if capped else np.inf
    require_memory(8 * count * width, "the laws of demand")
    table = np.zeros((count, width))  # by the units above the period's least demand
    for row, law in zip(table, laws, strict=True):
        row[: len(law.probabilities)] = law.probabilities / law.probabilities.sum()

    def order(state: Any, units: Any) -> Any:
        period, stock = state[0], state[1] + units
        barred = (stock > top) | ((stock < lasts[period]) & (system.backorder_cost is None))
        cost = np.where(barred, np.inf, system.order_cost * (units > 0))
        return (period, stock), {"ordering": cost}

    def meet_demand(state: Any, excess: Any) -> Any:
        left, period = state[1] - firsts[state[0]] - excess, (state[0] + 1) % count
        costs = {
            "holding": system.holding_cost * np.maximum(left, 0),
            "backorder": (system.backorder_cost or 0) * np.maximum(-left, 0),
        }
        return (period, left * (period > 0)), costs

    demand = Draw(range(width), meet_demand, chances=lambda state, excess: table[state[0], excess])
    return Model([range(count), stocks], [Choose(range(len(stocks)), order), demand])


def _usual_stocks(system: LotData, lasts: list[int]) -> range:
    """Below s all stocks have one value, so the optimum gains nothing by a forgiven backlog."""
    if system.backorder_cost is None:
        return range(with_room(max(cheapest_plan(system, 0, (0, 0)))) + 1)
    owed, top = sum(lasts), max(lasts)
    if system.backorder_cost:
        levels = best_levels(system, 0)
        owed = min(owed, max(0, *(last - s for last, (s, _) in zip(lasts, levels, strict=True))))
        top = max(top, *(S for _, S in levels))
    return range(-with_room(owed), with_room(top) + 1)


def _read_box(given: object, count: int) -> range:
    periods, stocks = read_sides(given, 2)
    if periods.start or periods.stop < count or 0 not in stocks:
        raise InputError(f"box must hold the periods 0 to {count - 1}, and then the stock 0")
    return stocks
