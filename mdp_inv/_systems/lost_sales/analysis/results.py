"""From the long-run laws of an item with lost sales to its result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import ItemData, item_names
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import StateSpace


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
