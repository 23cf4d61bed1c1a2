"""The policy of two echelons."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.policy import Policy
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.policies import CanOrder, Levels, read_can_order, read_levels

from .system import COORDINATIONS, TwoEchelon, layout_of


@public
@dataclass(frozen=True)
class Echelons(Policy):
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

    References
    ----------
    Pukcarnon (2013).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> shops = mi.Family([mi.Item(mi.Poisson(20), holding_cost=10)] * 2, major_cost=50)
    >>> system = mi.TwoEchelon(shops, mi.Warehouse(holding_cost=2, major_cost=100))
    >>> round(mi.evaluate(system, mi.Echelons((-1, 45), [(0, 9, 12)] * 2)).cost, 2)
    359.59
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
        object.__setattr__(self, "retailers", Levels(map(read_can_order, entries)))

    def _by_item(self) -> list[str]:
        stocks = " ".join(
            f"({s}, {S})" if s == c else f"({s}, {c}, {S})" for s, c, S in self.warehouse
        )
        return [*map(str, self.retailers[:-1]), f"{self.retailers[-1]}; warehouse {stocks}"]


def read_echelons(system: TwoEchelon, given: object) -> Echelons:
    if not isinstance(given, Echelons):
        raise InputTypeError(
            f"policy must be Echelons(warehouse, retailers), got {checks.show(given)}"
        )
    read_levels(system.retailers.items, given.retailers)
    if len(given.warehouse) != (stocks := len(layout_of(system, given.coordination).stock_groups)):
        raise InputError(
            f"the warehouse must have levels for {stocks} stock(s), got {len(given.warehouse)}"
        )
    return given


CROSS_DOCK = CanOrder(-1, -1, 0)
