"""Plans for known demands: the optimum of Wagner and Whitin, and Silver and Meal's heuristic."""

import math
from typing import Any

import numpy as np

from mdp_inv._kernels.lots import cheapest_lots, silver_meal_lots, walk
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.lots.data import LotData, Place, amount
from mdp_inv._systems.lots.policies import Plan

from .passes import by_period

_MOST_STEPS = 3e10  # about a minute


def cheapest_plan(system: LotData, rate: float, place: Place) -> Plan:
    """An order in a period with no demand does as well at the demand before or after it."""
    needs, waiting = _needs(system, place), system.backorder_cost
    waiting = math.inf if waiting is None else waiting
    times, orders = needs.nonzero()[0], np.zeros(len(needs))
    if len(times) and waiting:
        _require_time(needs, len(times), system.order_cost, min(system.holding_cost, waiting))
        gaps = np.diff(times, append=len(needs)).astype(np.float64)
        spans = np.expm1(-rate * gaps) / math.expm1(-rate) if rate else gaps
        costs = system.order_cost, system.holding_cost, waiting
        orders[times] = cheapest_lots(needs[times], spans, np.exp(-rate * gaps), *costs)
    return _plan(place, orders)


def cheapest_values(system: LotData, rate: float, states: Any) -> Floats:
    """The optimum's, for many states in one pass back.

    A state's *supply* is its stock and the demands before it, and stays the same until an order.
    An order raises it to the demands up to some period.
    """
    totals = np.append(0, np.cumsum(system.demands, dtype=np.float64))
    supplies = totals[states[:, 0].astype(np.int64)] + states[:, 1]
    supplies = np.append(totals, snapped(system, totals, supplies))
    supplies, places = np.unique(supplies, return_inverse=True)
    values, found = np.zeros(len(supplies)), np.empty(len(states))
    asked = dict(by_period(states[:, 0]))
    for period in reversed(range(min(asked), len(system.demands))):
        progress.report("finding the values", 1 - period / len(system.demands))
        left = supplies - totals[period + 1]
        values = np.where(left < 0, np.inf, values) if system.backorder_cost is None else values
        values = math.exp(-rate) * values + system.holding_cost * np.maximum(left, 0)
        values -= (system.backorder_cost or 0) * np.minimum(left, 0)
        ordering = system.order_cost + values[places[period + 1 : len(totals)]].min()
        values = np.where(left < 0, np.minimum(values, ordering), values)
        if period in asked:
            found[asked[period]] = values[places[len(totals) + asked[period]]]
    return found


def snapped(system: LotData, totals: Floats, units: Floats) -> Floats:
    """Units that cover one of these sums of demands but for rounding cover it exactly."""
    slack = system._rounding * math.fsum(system.demands)
    nearest = totals.take(totals.searchsorted(units - slack), mode="clip")
    return np.where(np.abs(units - nearest) <= slack, nearest, units)


def silver_meal_plan(system: LotData, place: Place) -> Plan:
    costs = system.order_cost, system.holding_cost
    return _plan(place, silver_meal_lots(_needs(system, place), *costs, system._rounding))


def _needs(system: LotData, place: Place) -> Floats:
    """The demands from that period on, less the stock. Holding that costs every plan the same."""
    first, stock = place
    needs = np.array(system.demands[first:], dtype=np.float64)
    left = walk(needs, np.zeros((len(needs), 1)), stock, system._rounding)[2]
    covered = np.count_nonzero(left >= 0)
    needs[: covered + 1] = np.maximum(-left[: covered + 1], 0)
    return needs


def _plan(place: Place, orders: Floats) -> Plan:
    return Plan([0] * place[0] + list(map(amount, orders.tolist())))


def _require_time(needs: Floats, count: int, order_cost: float, price: float) -> None:
    rate = price * float(needs.mean())
    cycle = math.sqrt(2 * order_cost / rate) if rate else math.inf
    if count * min(cycle, count / 2) > _MOST_STEPS:
        raise TooLargeError(
            f"{count:,} demands in lots of about {min(cycle, count):,.0f} periods would take too "
            "long. Take longer periods, or 'silver-meal'"
        )
