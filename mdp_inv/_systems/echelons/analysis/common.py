"""What the analyses of one product share: the retailers as a family, and the warehouse's part."""

from dataclasses import replace
from typing import Any, NamedTuple

from mdp_inv._model.results import Evaluation, details_of
from mdp_inv._support.errors import InputError
from mdp_inv._systems.echelons.policies import Echelons
from mdp_inv._systems.echelons.system import TwoEchelon, layout_of
from mdp_inv._systems.family.common.placement import Floors
from mdp_inv._systems.family.system import Family

USE_SIMULATION = "Use simulate(system, policy)."


class OneProduct(NamedTuple):
    retailers: Family  # whose major cost is the whole cost of a dispatch
    order_cost: float
    holding_cost: float
    lead_time: float

    @property
    def demand(self) -> float:
        return sum(item.demand.mean for item in self.retailers.items)

    def cross_docked(self) -> Family:
        """With no stock at the warehouse, each dispatch is ordered, and waits for that."""
        items = [replace(x, lead_time=x.lead_time + self.lead_time) for x in self.retailers.items]
        return Family(items, major_cost=self.retailers.major_cost + self.order_cost)


class AtWarehouse(NamedTuple):
    warehouse_on_hand: float
    warehouse_order_rate: float


def one_product(system: TwoEchelon, policy: Echelons | None = None) -> OneProduct:
    if max(system.products) or (policy and policy.coordination == "each-retailer"):
        raise InputError(
            f"this method is for one product, with one stock at the warehouse. {USE_SIMULATION}"
        )
    layout = layout_of(system)
    return OneProduct(
        Family(system.retailers.items, major_cost=layout.dispatch_costs[0]),
        system.warehouse.major_cost + layout.order_costs[0],
        layout.holding_costs[0],
        layout.lead_times[0],
    )


def floors_of(family: Family) -> Floors:
    """A retailer that has no shortage cost or target is not let below 0, as in the dissertation."""
    return tuple(
        None if x.backorder_cost or x.shortage_cost or x.fill_rate else 0 for x in family.items
    )


def with_warehouse(
    result: Evaluation, product: OneProduct, on_hand: float, order_rate: float, **changes: Any
) -> Evaluation:
    """The retailers' result, with the warehouse's costs added."""
    holding, ordering = product.holding_cost * on_hand, product.order_cost * order_rate
    return replace(
        result,
        cost=result.cost + holding + ordering,
        holding_cost=result.holding_cost + holding,
        ordering_cost=result.ordering_cost + ordering,
        details=details_of(AtWarehouse(on_hand, order_rate)),
        **changes,
    )


def suited_methods(system: TwoEchelon) -> list[str]:
    """The methods that were made for a system like this one. The last is the one to trust."""
    if max(system.products):
        return ["SIM/M/NZ"]
    product = one_product(system)
    orders = [product.order_cost, *(item.order_cost for item in product.retailers.items)]
    if not (product.retailers.major_cost or any(orders)) and is_poisson(system):
        return ["priority"] if system.high_priority else ["metric", "one-for-one"]
    if product.lead_time:
        alone = is_poisson(system) and not (product.retailers.major_cost or system.high_priority)
        return [*["batches"] * alone, "MMNZ", "SIM/S/NZ"]
    waits = any(item.lead_time for item in product.retailers.items)
    return ["MMNZ", "best"] if waits else ["DJ", "EOQ-Z", "best"]


def is_poisson(system: TwoEchelon) -> bool:
    return all(item.demand.mean == item.demand.variance for item in system.retailers.items)
