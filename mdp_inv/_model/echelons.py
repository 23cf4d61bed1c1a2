"""One warehouse and its retailers, and their policy."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError

from .policies import CanOrder, read_can_order, read_family_levels
from .rival_policies import check_family_review
from .systems import Family, subject

COORDINATIONS = ("joint", "each-retailer", "each-product")


@dataclass(frozen=True, kw_only=True)
class Warehouse:
    """It buys from a supplier with ample stock.

    Parameters
    ----------
    holding_cost, order_cost, lead_time : float, or a sequence with one for each product
    major_cost : float
        For each of its orders.
    """

    holding_cost: Any
    major_cost: float = 0
    order_cost: Any = 0
    lead_time: Any = 0

    def __post_init__(self) -> None:
        with checks.about("the warehouse"):
            object.__setattr__(
                self, "major_cost", checks.non_negative("major_cost", self.major_cost)
            )
            for field in ("holding_cost", "order_cost", "lead_time"):
                object.__setattr__(self, field, _amounts(field, getattr(self, field)))


def _amounts(field: str, given: Any) -> float | tuple[float, ...]:
    if np.isscalar(given):
        return checks.non_negative(field, given)
    return tuple(checks.non_negative(field, x) for x in checks.listed(field, given, "numbers"))


def entry_of(amounts: Any, index: int) -> float:
    return float(amounts[index] if isinstance(amounts, tuple) else amounts)


@dataclass(frozen=True)
class TwoEchelon:
    """Retailers that order from one warehouse. An order is sent whole, when all of it is on hand.

    Parameters
    ----------
    retailers : Family
        An item for each retailer, or for each product at each retailer. Its major cost is that
        of a dispatch, and an item's lead time runs from the dispatch.
    warehouse : Warehouse
    passing : bool
        If True, an order that can be filled passes those that wait. Otherwise first come is
        first served.
    high_priority : sequence of int
        The items, from 0, whose orders the warehouse serves before any others that wait.
    products, sites : sequence of int, optional
        The product and the retailer of each item, from 0. By default there is one product, and
        each item is a retailer.
    visit_cost : float, or a sequence with one for each retailer
        It adds to the cost of a dispatch, for each retailer that orders together with the rest.
    """

    retailers: Family
    warehouse: Warehouse
    _: KW_ONLY
    passing: bool = False
    high_priority: Any = ()
    products: Any = None
    sites: Any = None
    visit_cost: Any = 0

    def __post_init__(self) -> None:
        for field, kind in (("retailers", Family), ("warehouse", Warehouse)):
            if not isinstance(given := getattr(self, field), kind):
                raise InputTypeError(f"{field} must be a {kind.__name__}, got {checks.show(given)}")
        check_family_review(self.retailers, None)
        count = len(self.retailers.items)
        for index, item in enumerate(self.retailers.items):
            if not isinstance(item.lead_time, float):
                raise InputError(f"{subject(item, index)}: here lead_time must be constant")
        for field, usual in (("products", [0] * count), ("sites", range(count))):
            labels = checks.wholes(
                field, usual if getattr(self, field) is None else getattr(self, field), 0, count
            )
            if len(set(labels)) <= max(labels):
                raise InputError(
                    f"{field} must count from 0 with no gap, got {checks.show(labels)}"
                )
            object.__setattr__(self, field, labels)
        urgent = checks.wholes("high_priority", self.high_priority, least=0)
        checks.whole("an item in high_priority", max(urgent, default=0), most=count - 1)
        object.__setattr__(self, "high_priority", urgent)
        object.__setattr__(self, "passing", checks.flag("passing", self.passing))
        object.__setattr__(self, "visit_cost", _amounts("visit_cost", self.visit_cost))
        lengths: list[tuple[object, str, int]] = [(self, "visit_cost", max(self.sites) + 1)]
        lengths += [
            (self.warehouse, x, max(self.products) + 1)
            for x in ("holding_cost", "order_cost", "lead_time")
        ]
        for owner, field, length in lengths:
            if isinstance(amounts := getattr(owner, field), tuple) and len(amounts) != length:
                raise InputError(f"{field} must be one number or {length}, got {amounts}")


@dataclass(frozen=True)
class Echelons:
    """A policy for a `TwoEchelon` system.

    Parameters
    ----------
    warehouse
        Its levels (s, S), or for several stocks a sequence of (s, S) or (s, c, S).
    retailers
        Levels (s, c, S) for each item.
    coordination : {"joint", "each-retailer", "each-product"}
        Who orders together. Under "each-retailer" the warehouse keeps a stock for each item,
        and otherwise one for each product.
    """

    warehouse: Any
    retailers: Any
    coordination: str = "joint"

    def __post_init__(self) -> None:
        checks.choice("coordination", self.coordination, COORDINATIONS)
        with checks.about("the warehouse"):
            stocks = checks.listed("its levels", self.warehouse, "levels")
            rows = [
                checks.listed("its levels", x, "levels")
                for x in ([stocks] if all(map(np.isscalar, stocks)) else stocks)
            ]
            levels = tuple(read_can_order([x[0], *x] if len(x) == 2 else x) for x in rows)
        object.__setattr__(self, "warehouse", levels)
        entries = checks.listed("retailers", self.retailers, "(s, c, S), one for each item")
        object.__setattr__(self, "retailers", tuple(map(read_can_order, entries)))

    def _by_item(self) -> list[str]:
        stocks = " ".join(
            f"({s}, {S})" if s == c else f"({s}, {c}, {S})" for s, c, S in self.warehouse
        )
        return [*map(str, self.retailers[:-1]), f"{self.retailers[-1]}; warehouse {stocks}"]


class Layout(NamedTuple):
    """Which shelves order together, and which of the warehouse's stocks supplies each item."""

    groups: tuple[int, ...]  # of each item
    sources: tuple[int, ...]
    stock_groups: tuple[int, ...]
    stock_products: tuple[int, ...]
    dispatch_costs: tuple[float, ...]  # of each group


def layout_of(system: TwoEchelon, coordination: str = "joint") -> Layout:
    products, items = tuple(range(max(system.products) + 1)), tuple(range(len(system.sites)))
    shapes = {
        "joint": ((0,) * len(items), system.products, (0,) * len(products), products),
        "each-product": (system.products, system.products, products, products),
        "each-retailer": (system.sites, items, system.sites, system.products),
    }[coordination]
    costs = [system.retailers.major_cost] * (max(shapes[0]) + 1)
    for group, site in set(zip(shapes[0], system.sites, strict=True)):
        costs[group] += entry_of(system.visit_cost, site)
    return Layout(*shapes, tuple(costs))


def read_echelons(system: TwoEchelon, given: Any) -> Echelons:
    if not isinstance(given, Echelons):
        raise InputTypeError(
            f"policy must be Echelons(warehouse, retailers), got {checks.show(given)}"
        )
    read_family_levels(system.retailers, given.retailers)
    if len(given.warehouse) != (stocks := len(layout_of(system, given.coordination).stock_groups)):
        raise InputError(
            f"the warehouse must have levels for {stocks} stock(s), got {len(given.warehouse)}"
        )
    return given


CROSS_DOCK = CanOrder(-1, -1, 0)
