"""From the long-run laws of an item with lost sales to its result."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import ItemData, item_names
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import StateSpace
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._systems.item.analysis.demand_laws import difference
from mdp_inv._systems.item.policies import RQ
from mdp_inv._systems.item.rule import Rule

from .period import Period


class Laws(NamedTuple):
    position: Distribution
    stock_level: Callable[[], Distribution]
    order_size: Callable[[], Distribution]


class Flows(NamedTuple):
    """Rates are per unit of time."""

    demand: float
    lost: float
    orders: float
    charged_orders: float  # under (R, Q), the batches
    on_hand: float
    ready: float
    in_time: float  # the share of deliveries that find stock on hand


class Visits(NamedTuple):
    """Some states at a review, with their long-run shares."""

    shares: Floats
    stock: Ints
    coming: Ints  # the next delivery
    position: Ints
    units: Ints  # that are ordered


def result_at_reviews(
    period: Period, policy: object, visits: Iterable[Visits], space: StateSpace, error: float
) -> Evaluation:
    stocks, positions, sizes = np.zeros((3, 1))
    deliveries = in_time = 0.0
    for shares, on_hand, coming, position, units in visits:
        stock = on_hand if period.lead else on_hand + units  # that meets the period's demand
        stocks, positions, sizes = (
            _counted(*x, shares)
            for x in ((stocks, stock), (positions, position + units), (sizes, units))
        )
        left = 1 - period.tails(stock) if period.lead else on_hand > 0
        deliveries += float(shares @ (coming > 0))
        in_time += float(shares @ ((coming > 0) * left))
    sizes[0] = 0
    if sizes.sum() < 1e-14 and not isinstance(policy, Rule):  # as an untrained network may
        raise NeverOrderError("with lost_sales no position is below 0, so this policy never orders")
    rates = period.stock.rates(np.arange(len(stocks)))
    held, _, lost, ready = (float(own @ stocks) for own in rates)
    charged = sizes @ (np.arange(len(sizes)) // policy.Q) if isinstance(policy, RQ) else sizes.sum()
    orders, batches = (float(x) / period.length for x in (sizes.sum(), charged))
    flows = Flows(
        period.stock.demand_rate, lost, orders, batches, held, ready, in_time / (deliveries or 1)
    )

    def law_of(shares: Floats) -> Distribution:
        return normalised(0, shares, period.stock.tail_mass)

    def stock_level() -> Distribution:
        law = difference(law_of(stocks), period.stock.charged_demand)
        return law_of(_counted(np.zeros(1), np.maximum(law.values, 0), law.probabilities))

    def order_size() -> Distribution:
        if not orders:
            raise NeverOrderError("the rule never orders, so its orders have no law")
        return law_of(sizes)

    laws = Laws(law_of(positions), stock_level, order_size)
    return result_of(period.item, policy, flows, laws, space, error)


def _counted(so_far: Floats, values: Ints, shares: Floats) -> Floats:
    found = np.bincount(values, shares, len(so_far)).astype(np.float64)
    found[: len(so_far)] += so_far
    return found


def result_of(
    item: ItemData, policy: object, flows: Flows, laws: Laws, space: StateSpace, error: float
) -> Evaluation:
    parts: dict[str, Any] = {
        "ordering_cost": item.order_cost * flows.charged_orders,
        "holding_cost": item.holding_cost * flows.on_hand,
        "backorder_cost": 0.0,
        "shortage_cost": item.shortage_cost * flows.lost,
        "purchase_cost": item.unit_cost * (flows.demand - flows.lost),
    }
    cost = math.fsum(parts.values())
    return Evaluation(
        cost=cost,
        **parts,
        order_rate=flows.orders,
        fill_rate=1 - flows.lost / flows.demand,
        ready_rate=min(flows.ready, 1.0),
        cycle_service=min(flows.in_time, 1.0),
        on_hand=flows.on_hand,
        backorders=0.0,
        waiting_time=0.0,
        item_order_rate=flows.orders,
        trigger_rate=flows.orders,
        policy=policy,
        method="exact",
        exact=True,
        error_bound=error + 1e-13 * (cost + item.shortage_cost * flows.demand),
        tail_mass=laws.position.tail_mass,
        _names=item_names([item]),
        _space=space,
        _laws=(laws,),
    )
