"""A product with a fixed life, written as the events of a period."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import read_law
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.policies import BaseStock
from mdp_inv._systems.model.event_system.description import NamedRule, Ranges, read_period_demand
from mdp_inv._systems.model.event_system.system import EventSystem
from mdp_inv._systems.model.events import Choose, Draw, Event

from .limits import fewest_states, first_levels, first_orders, proven_orders
from .quick_events import chances_of, quick_events, sold_from

COSTS = ("shortage_cost", "waste_cost", "holding_cost", "unit_cost", "order_cost")
_LONGEST = 1000  # periods of a life or a lead time; each is a field of the state


def _up_to(policy: BaseStock, states: Ints) -> list[Ints]:
    return [np.maximum(int(policy.S) - states.sum(axis=1), 0)]


@public
@dataclass(frozen=True)
class Perishable(EventSystem):
    """A product that is on sale for `life` periods, with lost sales.

    In a period: order; the order placed `lead_time` periods ago arrives; `demand` takes the oldest
    units, and `fresh_demand` the newest; what is unmet is lost; the oldest class is wasted; and
    holding is charged on the rest.

    A state is the stock by age, the oldest first, and then the orders under way, the next first.
    It has ``life + lead_time - 1`` fields, or one that is always 0.

    Parameters
    ----------
    demand, fresh_demand
        In a period: `Poisson`, `CompoundPoisson`, or `PerPeriod` or any law that it takes. They
        are independent, and one of them may be None.
    life, lead_time : int
        In periods. The life starts on arrival.
    shortage_cost, waste_cost, holding_cost, unit_cost : float
        For each unit that is lost, wasted, kept to the next period, and ordered.
    order_cost : float
        For each order.

    References
    ----------
    De Moor, Gijsbrechts and Boute (2022); Temizöz et al. (2025).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> milk = mi.Perishable(mi.Poisson(4), life=3, shortage_cost=100, waste_cost=100)
    >>> round(mi.optimize(milk, "optimal").cost, 4), mi.optimize(milk, "base-stock").policy.S
    (13.2095, 7)
    """

    demand: Any
    _: KW_ONLY
    life: int
    shortage_cost: float
    waste_cost: float
    lead_time: int = 0
    holding_cost: float = 0
    unit_cost: float = 0
    order_cost: float = 0
    fresh_demand: Any = None

    _choices = ("orders",)
    _rules: ClassVar = {
        "base-stock": NamedRule(
            BaseStock,
            _up_to,
            firsts=first_levels,
            check=lambda _, policy: checks.whole("S", policy.S, least=0),
            states=fewest_states,
            rival=lambda system: first_levels(system)[0],
        )
    }

    def __post_init__(self) -> None:
        own = {name: checks.non_negative(name, getattr(self, name)) for name in COSTS}
        own["life"] = checks.whole("life", self.life, 1, _LONGEST)
        own["lead_time"] = checks.whole("lead_time", self.lead_time, 0, _LONGEST)
        demands = {x: _read_demand(x, getattr(self, x)) for x in ("demand", "fresh_demand")}
        if not any(demands.values()):
            raise InputError("demand and fresh_demand are both missing, or always 0")
        vars(self).update(own | demands)

    def _events(self, ranges: Ranges) -> list[Event]:
        life = self.life
        quiet = chances_of(self.fresh_demand)[0]

        def order(state: Any, units: Ints) -> Any:
            fields = (*state, units) if life + self.lead_time > 1 else (units,)
            return fields, {"purchase": units, "ordering": units > 0}

        def sell(way: int, last: bool, state: Any, demand: Ints) -> Any:
            left, lost = sold_from(state[:life][::way], demand)
            oldest, *kept = left[::way]
            if not last:  # any fresh customer then finds the shelf bare, and counts the stockout
                amounts = {"shortage": lost, "stockouts": quiet * (lost > 0)}
                return (oldest, *kept, *state[life:]), amounts
            amounts = {"shortage": lost, "waste": oldest, "holding": (held := sum(kept))}
            amounts |= {"stockouts": lost > 0, "ready_rate": oldest + held > 0}
            return (*kept, *state[life:]) or (0,), amounts

        events: list[Event] = [Choose(ranges["orders"], order)]
        if self.demand:
            events.append(Draw(self.demand, partial(sell, 1, not self.fresh_demand)))
        if self.fresh_demand:
            events.append(Draw(self.fresh_demand, partial(sell, -1, True)))
        return events

    def _quick_events(self, ranges: Ranges) -> list[Event]:
        return quick_events(self, self._events(ranges)[0])

    @property
    def _fields(self) -> list[str]:
        return ["orders"] * max(self.life + self.lead_time - 1, 1)

    @property
    def _prices(self) -> dict[str, float]:
        names = ("shortage", "waste", "holding", "purchase", "ordering")
        return {name: getattr(self, cost) for name, cost in zip(names, COSTS, strict=True)}

    @property
    def _mean_demand(self) -> float:
        return float(sum(x.mean for x in (self.demand, self.fresh_demand) if x))

    def _shelf(self, fields: Sequence[Any]) -> Any:
        return sum(fields[: self.life])

    def _read_state(self, given: object, field: str) -> tuple[int, ...]:
        if self.life + self.lead_time > 1:
            return super()._read_state(given, field)
        if np.size(given) and any(super()._read_state(given, field)):  # type: ignore[arg-type]
            raise InputError(f"with life 1 and no lead time nothing is kept, so {field} must be 0")
        return (0,)

    def _first_ranges(self) -> Ranges:
        return {"orders": self._first_orders}

    @cached_property
    def _first_orders(self) -> range:
        return first_orders(self)

    def _proven_ranges(self, discount: float) -> Ranges:
        return {"orders": proven_orders(self, discount)}


def _read_demand(field: str, given: Any) -> Any:
    """One that is always 0 is None."""
    if given is None or (isinstance(given, Real) and not given):
        return None
    ours = isinstance(given, CompoundPoisson | PerPeriod | Normal)
    return read_period_demand(field, given) if ours or read_law(field, given, True).last else None
