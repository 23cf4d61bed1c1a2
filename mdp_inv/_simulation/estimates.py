"""Estimates and 95 % intervals from what the replications counted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.item import item_names
from mdp_inv._model.results import ITEM_MEASURES, Measures
from mdp_inv._support.arrays import Floats, frozen

from .scenario import Scenario
from .totals import Totals

_ROUNDING = 1e-11  # of a long sum of times
Ratios = dict[str, tuple[Floats, Floats]]  # an amount and its base, in each replication


class Estimates(NamedTuple):
    """The fields of `Measures` twice, and the system's further figures."""

    means: dict[str, Any]
    widths: dict[str, Any]
    details: dict[str, Any]
    unseen: dict[str, Floats]  # by outcome and item, the share of replications that never met it
    costs: Floats = np.empty(0)  # the mean in each replication


def estimate(scenario: Scenario, totals: Totals) -> Estimates:
    return intervals(item_names(scenario.items), scenario.family, ratios_of(scenario, totals))


def intervals(names: tuple[str, ...], by_item: bool, ratios: Ratios) -> Estimates:
    """A ratio that is no field of `Measures` goes into the details."""
    unseen, costs = unseen_shares(ratios) if names else {}, np.divide(*ratios["cost"])
    found = Estimates({"_names": names}, {"_names": names}, {}, unseen, costs)
    for name, (amounts, bases) in ratios.items():
        pair = ratio_interval(amounts, bases)
        mean, width = (frozen(x) if by_item and name in ITEM_MEASURES else x.item() for x in pair)
        if name in Measures.__annotations__:
            found.means[name], found.widths[name] = mean, width
        else:
            found.details[name], found.details[f"{name}_half_width"] = mean, width
    return found


def unseen_shares(ratios: Ratios) -> dict[str, Floats]:
    def never(name: str) -> Floats:
        return np.asarray((ratios[name][0] == 0).mean(axis=0))

    def always(name: str) -> Floats:
        amounts, bases = ratios[name]
        return np.asarray((np.abs(amounts - bases) <= _ROUNDING * bases).mean(axis=0))

    terms = "share_reaching"
    return {
        **{name: never(name) for name in ("backorders", "on_hand", "trigger_rate")},
        **({"threshold": never(terms) + always(terms)} if terms in ratios else {}),
        "in_time": never("cycle_service"),
        "late": always("cycle_service"),
        "short": always("fill_rate"),
        "empty": always("ready_rate"),
    }


def ratios_of(scenario: Scenario, totals: Totals) -> Ratios:
    tally, time = totals.tally, np.array(totals.time)

    def charged(amount: str, price: str) -> Floats:
        return np.asarray(
            (tally(amount) * [getattr(item, price) for item in scenario.items]).sum(axis=1)
        )

    # An item alone pays the major cost only on the orders that it triggers.
    orders = totals.counted("orders") if scenario.family else tally("orders")[:, 0]
    majors = orders if scenario.family else tally("triggers")[:, 0]
    batch = scenario.controls[0].batch
    minors = charged("bought", "order_cost") / batch if batch else charged("orders", "order_cost")
    parts = {
        "ordering_cost": scenario.major_cost * majors + minors,
        "holding_cost": charged("on_hand_time", "holding_cost"),
        "backorder_cost": charged("backorder_time", "backorder_cost"),
        "shortage_cost": charged("short", "shortage_cost"),
        "purchase_cost": charged("bought", "unit_cost"),
    }
    listed, further = parts["purchase_cost"], {}
    if scenario.tariff is not None:
        charges = totals.counted("charges")
        part = "purchase_cost" if scenario.discounts else "ordering_cost"
        parts[part] = parts[part] + charges
        further = {
            "relevant_cost": (np.sum(list(parts.values()), axis=0) - listed, time),
            "terms_cost": (charges, time),
            "terms_per_measure": (charges, totals.counted("measured")),
            "share_reaching": (totals.counted("reached"), orders),
        }
    return further | measure_ratios(parts, orders, tally, time)


def measure_ratios(
    parts: dict[str, Floats], orders: Floats, tally: Callable[[str], Floats], time: Floats
) -> Ratios:
    """Each of `Measures`, from the parts of the cost, the orders and the items' tallies."""
    return {
        "cost": (np.sum(list(parts.values()), axis=0), time),
        **{name: (amounts, time) for name, amounts in parts.items()},
        "order_rate": (orders, time),
        "fill_rate": (tally("demanded") - tally("short"), tally("demanded")),
        "ready_rate": (tally("ready_time"), time),
        "cycle_service": (tally("in_time"), tally("deliveries")),
        "on_hand": (tally("on_hand_time"), time),
        "backorders": (tally("backorder_time"), time),
        "waiting_time": (tally("backorder_time"), tally("demanded")),
        "item_order_rate": (tally("orders"), time),
        "trigger_rate": (tally("triggers"), time),
    }


def ratio_interval(amounts: Floats, bases: Floats) -> tuple[Floats, Floats]:
    """The ratio of the sums, and Student's interval for it by the delta method."""
    from scipy.special import stdtrit

    count = len(amounts)
    base = np.broadcast_to(bases, amounts.shape).mean(axis=0)
    ratio = amounts.mean(axis=0) / base
    spread = (amounts - ratio * bases).std(axis=0, ddof=1) / base
    return np.asarray(ratio), np.asarray(stdtrit(count - 1, 0.975) * spread / np.sqrt(count))
