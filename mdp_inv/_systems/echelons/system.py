"""One warehouse and its retailers."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.item import check_reviews, subject
from mdp_inv._support import checks
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.family.system import Family

COORDINATIONS = ("joint", "each-retailer", "each-product")
_BY_PRODUCT = ("holding_cost", "order_cost", "lead_time")  # of a warehouse


@public
@dataclass(frozen=True, kw_only=True)
class Warehouse:
    """The warehouse of a `TwoEchelon` system. It buys from a supplier with ample stock.

    Parameters
    ----------
    holding_cost, order_cost, lead_time : float, or a sequence with one for each product
    major_cost : float
        For each of its orders.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Warehouse(holding_cost=2, major_cost=100).major_cost
    100.0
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
            for field in _BY_PRODUCT:
                object.__setattr__(self, field, _amounts(field, getattr(self, field)))


def _amounts(field: str, given: Any) -> float | tuple[float, ...]:
    if np.isscalar(given):
        return checks.non_negative(field, given)
    return tuple(checks.non_negative(field, x) for x in checks.listed(field, given, "numbers"))


def entry_of(amounts: Any, index: int) -> float:
    return float(amounts[index] if isinstance(amounts, tuple) else amounts)


@public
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

    References
    ----------
    Pukcarnon (2013); Axsäter (2006), chapter 10.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> shops = mi.Family([mi.Item(mi.Poisson(20), holding_cost=10)] * 2, major_cost=50)
    >>> system = mi.TwoEchelon(shops, mi.Warehouse(holding_cost=2, major_cost=100))
    >>> round(mi.evaluate(system, mi.Echelons((-1, 45), [(0, 9, 12)] * 2)).cost, 2)
    359.59
    """

    retailers: Family
    warehouse: Warehouse
    _: KW_ONLY
    passing: bool = False
    high_priority: Any = ()
    products: Any = None
    sites: Any = None
    visit_cost: Any = 0

    to_model = to_mdp = no_conversion("its states hold the ages of orders")

    def __post_init__(self) -> None:
        for field, kind in (("retailers", Family), ("warehouse", Warehouse)):
            checks.instance(field, getattr(self, field), kind, f"a {kind.__name__}")
        check_reviews(self.retailers.items, None)
        count = len(self.retailers.items)
        for index, item in enumerate(self.retailers.items):
            if item.lost_sales:
                raise InputError(f"{subject(item, index)}: two echelons take no lost_sales")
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
        lengths += [(self.warehouse, x, max(self.products) + 1) for x in _BY_PRODUCT]
        for owner, field, length in lengths:
            if isinstance(amounts := getattr(owner, field), tuple) and len(amounts) != length:
                raise InputError(f"{field} must be one number or {length}, got {amounts}")


class Layout(NamedTuple):
    """Which stock points order together, and which of the warehouse's stocks supplies each item."""

    groups: tuple[int, ...]  # of each item
    sources: tuple[int, ...]
    stock_groups: tuple[int, ...]
    dispatch_costs: tuple[float, ...]  # of each group
    holding_costs: list[float]  # of each stock
    order_costs: list[float]
    lead_times: list[float]


def layout_of(system: TwoEchelon, coordination: str = "joint") -> Layout:
    products, items = tuple(range(max(system.products) + 1)), tuple(range(len(system.sites)))
    groups, sources, stock_groups, stock_products = {
        "joint": ((0,) * len(items), system.products, (0,) * len(products), products),
        "each-product": (system.products, system.products, products, products),
        "each-retailer": (system.sites, items, system.sites, system.products),
    }[coordination]
    costs = [system.retailers.major_cost] * (max(groups) + 1)
    for group, site in set(zip(groups, system.sites, strict=True)):
        costs[group] += entry_of(system.visit_cost, site)
    by_stock = (
        [entry_of(getattr(system.warehouse, field), product) for product in stock_products]
        for field in _BY_PRODUCT
    )
    return Layout(groups, sources, stock_groups, tuple(costs), *by_stock)
