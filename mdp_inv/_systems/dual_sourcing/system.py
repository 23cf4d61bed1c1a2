"""One item with two suppliers, written as the events of a period."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.model.event_system.description import Ranges, read_period_demand
from mdp_inv._systems.model.event_system.system import EventSystem
from mdp_inv._systems.model.events import Choose, Draw, Event, Move

from .rules import RULES
from .searches import fractile

_LONGEST = 1000  # periods of a lead time; each is a field of the state


@public
@dataclass(frozen=True)
class DualSourcing(EventSystem):
    """One item with backorders, a regular supplier, and a rush supplier who delivers at once.

    In a period: place a rush and a regular order; receive the rush order, and the regular one
    placed `lead_time` periods ago; meet demand; and pay for what is on hand or backordered.

    A state is the net stock, which includes the period's regular delivery, and then the regular
    orders under way, the next first. It has `lead_time` fields, or one if that is 0. An order is
    (rush, regular).

    Parameters
    ----------
    demand
        In a period: `Poisson`, `CompoundPoisson`, or `PerPeriod` or any law that it takes.
    holding_cost, backorder_cost : float
        For each unit, at the end of a period.
    lead_time : int
        Of a regular order, in periods.
    premium : float
        What a rushed unit costs above a regular one. The regular price is left out.

    References
    ----------
    Veeraraghavan and Scheller-Wolf (2008); Böttcher, Asikis and Fragkos (2023).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> costs = {"holding_cost": 5, "backorder_cost": 495, "premium": 5}
    >>> dual = mi.DualSourcing([0.2] * 5, lead_time=2, **costs)
    >>> round(mi.optimize(dual, "optimal").cost, 4), mi.optimize(dual, "capped-dual-index").policy
    (16.7698, DualIndex(E=4, R=7, cap=2))
    """

    demand: Any
    _: KW_ONLY
    holding_cost: float
    backorder_cost: float
    lead_time: int
    premium: float

    _choices = ("rush orders", "regular orders")
    _rules: ClassVar = RULES

    def __post_init__(self) -> None:
        vars(self).update(
            demand=read_period_demand("demand", self.demand),
            holding_cost=checks.positive("holding_cost", self.holding_cost),
            backorder_cost=checks.positive("backorder_cost", self.backorder_cost),
            lead_time=checks.whole("lead_time", self.lead_time, 0, _LONGEST),
            premium=checks.non_negative("premium", self.premium),
        )

    def _events(self, ranges: Ranges) -> list[Event]:
        def rush(state: Any, units: Ints) -> Any:
            return (state[0] + units, *state[1:]), {"purchase": units, "rush": units}

        def order(state: Any, units: Ints) -> Any:
            return (*state, units), {}

        def sell(state: Any, demand: Ints) -> Any:
            net = state[0] - demand
            held, owed = np.maximum(net, 0), np.maximum(-net, 0)
            service = {"shortage": np.minimum(owed, demand), "ready_rate": net > 0}
            service["stockouts"] = net < 0
            return (net, *state[1:]), {"holding": held, "backorder": owed, **service}

        def receive(state: Any) -> Any:
            return (state[0] + state[1], *state[2:]), {}

        choices = [Choose(ranges["rush orders"], rush), Choose(ranges["regular orders"], order)]
        sale, delivery = Draw(self.demand, sell), Move(receive)
        return [*choices, sale, delivery] if self.lead_time else [*choices, delivery, sale]

    @property
    def _fields(self) -> list[str]:
        return ["net stock", *["regular orders"] * (self.lead_time - 1)]

    @property
    def _prices(self) -> dict[str, float]:
        stock = {"holding": self.holding_cost, "backorder": self.backorder_cost}
        return stock | {"purchase": self.premium}

    @property
    def _mean_demand(self) -> float:
        return float(self.demand.mean)

    def _first_ranges(self) -> Ranges:
        largest, usual = period_demand(self.demand, 1).last, math.ceil(self.demand.mean)
        return {
            "net stock": range(-largest - 1, self._base_stock(self.lead_time + 1) + usual + 2),
            "rush orders": range(largest + 2),
            "regular orders": range(usual + 3),
        }

    def _base_stock(self, periods: int) -> int:
        """The best, where one supplier delivers in the last of so many periods."""
        return fractile(self, period_demand(self.demand, 1, periods))
