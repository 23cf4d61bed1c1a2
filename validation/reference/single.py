"""One item under (s, S) or (R, Q), written out state by state."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import mdp_inv as mi

from .chains import Event, Solved, State, solve_chain
from .stock import Floats, demand_law, rates_at, size_law


def periodic_rates_at(item: Any, period: float, positions: Any) -> tuple[Floats, Floats]:
    """Under periodic review, the cost rate and the fill rate. Time is averaged by quadrature."""

    def stock(extra: float) -> tuple[Floats, Floats]:
        law = demand_law(item, item.lead_time + extra)
        level = np.asarray(positions)[:, None] - np.arange(len(law))
        return np.maximum(level, 0) @ law, np.maximum(-level, 0) @ law

    nodes, weights = np.polynomial.legendre.leggauss(30)
    through = np.average([stock(period * (1 + node) / 2) for node in nodes], 0, weights)
    on_hand, backorders = stock(period) if item.charge == "period-end" else through
    short = (stock(period)[1] - stock(0)[1]) / period
    cost = item.holding_cost * on_hand + item.backorder_cost * backorders
    return cost + item.shortage_cost * short, 1 - short / item.demand.mean


def item_rates(item: Any, period: float | None, positions: Any) -> tuple[Floats, Floats]:
    return periodic_rates_at(item, period, positions) if period else rates_at(item, positions)


def item_chain(item: Any, policy: mi.SS | mi.RQ, above: int = 0, costs: bool = True) -> Solved:
    """An order's kind is its size."""
    low, top = (
        (policy.s, policy.S) if isinstance(policy, mi.SS) else (policy.R, policy.R + policy.Q)
    )
    period, positions = policy.review_period, range(low + 1, top + above + 1)
    rates = item_rates(item, period, positions)[0] if costs else np.zeros(len(positions))
    if period:
        steps = {d: chance / period for d, chance in enumerate(demand_law(item, period))}
    else:
        steps = {d: chance * item.demand.rate for d, chance in size_law(item).items()}

    def events(state: State) -> Iterator[Event]:
        for size, rate in steps.items():
            after = before = state[0] - size
            lump = 0.0
            while after <= low and rate > 1e-20:
                after = top if isinstance(policy, mi.SS) else after + policy.Q
                lump += item.order_cost
            if rate > 1e-20:
                yield rate, (after,), lump + item.unit_cost * (after - before), str(after - before)

    return solve_chain([(x,) for x in positions], events, lambda x: rates[x[0] - low - 1], (top,))


def cheapest_policy_cost(
    item: Any, kind: Any, period: float | None, lowest: int, highest: int
) -> float:
    """Exhaustive search over the policies of a kind, SS or RQ, under the fill-rate target."""
    costs, fills = item_rates(item, period, range(lowest + 1, highest + 1))
    best = np.inf
    for span in range(1, highest - lowest + 1):
        chain = item_chain(item, kind(0, span, period), costs=False)
        law = list(chain.stationary.values())
        totals = chain.cost + np.correlate(costs, law)
        met = np.correlate(fills, law) >= (item.fill_rate or 0) - 1e-12
        best = min(best, totals.min(where=met, initial=np.inf))
    return float(best)
