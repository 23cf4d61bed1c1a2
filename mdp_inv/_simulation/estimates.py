"""Estimates and 95 % intervals from what the replications counted."""

from typing import Any

import numpy as np

from .._model.arrays import Floats, frozen
from .._model.results import ITEM_MEASURES
from .._model.systems import item_names
from .plan import Plan
from .replications import Totals


def estimate(plan: Plan, totals: Totals) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of `Measures` twice: the estimates, and their half-widths."""
    means: dict[str, Any] = {"_names": item_names(plan.items)}
    widths = dict(means)
    for name, (amounts, bases) in _ratios(plan, totals).items():
        for target, value in zip((means, widths), _ratio_interval(amounts, bases), strict=True):
            target[name] = frozen(value) if plan.family and name in ITEM_MEASURES else value.item()
    return means, widths


def _ratios(plan: Plan, totals: Totals) -> dict[str, tuple[Floats, Floats]]:
    """Each measure as an amount and the base that it is divided by, in each replication."""
    tally, time = totals.tally, np.array(totals.time)

    def charged(amount: str, price: str) -> Floats:
        return np.asarray(
            (tally(amount) * [getattr(item, price) for item in plan.items]).sum(axis=1)
        )

    # An item alone pays the major cost only on the orders that it triggers.
    majors = totals.orders if plan.family else tally("triggers")[:, 0]
    batch = plan.rules[0].batch
    minors = charged("bought", "order_cost") / batch if batch else charged("orders", "order_cost")
    parts = {
        "ordering_cost": plan.major_cost * majors + minors,
        "holding_cost": charged("on_hand_time", "holding_cost"),
        "backorder_cost": charged("backorder_time", "backorder_cost"),
        "shortage_cost": charged("short", "shortage_cost"),
        "purchase_cost": charged("bought", "unit_cost"),
    }
    return {
        "cost": (np.sum(list(parts.values()), axis=0), time),
        **{name: (amounts, time) for name, amounts in parts.items()},
        "order_rate": (totals.orders, time),
        "fill_rate": (tally("demanded") - tally("short"), tally("demanded")),
        "ready_rate": (tally("ready_time"), time),
        "cycle_service": (tally("in_time"), tally("deliveries")),
        "on_hand": (tally("on_hand_time"), time),
        "backorders": (tally("backorder_time"), time),
        "waiting_time": (tally("backorder_time"), tally("demanded")),
        "item_order_rate": (tally("orders"), time),
        "trigger_rate": (tally("triggers"), time),
    }


def _ratio_interval(amounts: Floats, bases: Floats) -> tuple[Floats, Floats]:
    """The ratio of the sums, and Student's interval for it by the delta method."""
    from scipy.special import stdtrit

    count = len(amounts)
    base = np.broadcast_to(bases, amounts.shape).mean(axis=0)
    ratio = amounts.mean(axis=0) / base
    spread = (amounts - ratio * bases).std(axis=0, ddof=1) / base
    return np.asarray(ratio), np.asarray(stdtrit(count - 1, 0.975) * spread / np.sqrt(count))
