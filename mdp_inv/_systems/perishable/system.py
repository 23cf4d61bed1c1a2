"""A product with a fixed life, written as the events of a period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial, reduce
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._model.distribution import read_law
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.demand_laws import require_law_memory, sums_from
from mdp_inv._systems.item.policies import BaseStock
from mdp_inv._systems.kind import Entry
from mdp_inv._systems.model.event_system.description import NamedRule, Ranges, read_period_demand
from mdp_inv._systems.model.event_system.system import EventSystem, kind_of_events
from mdp_inv._systems.model.events import Choose, Draw, Event

from .quick_events import chances_of, of_sum, quick_events, sold_from

_COSTS = ("shortage_cost", "waste_cost", "holding_cost", "unit_cost", "order_cost")
_LONGEST = 1000  # periods of a life or a lead time; each is a field of the state
_NEVER = 1e-14  # the chance of a sale that is lost in the rounding of a cost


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
            firsts=lambda x: x._first_levels(),
            check=lambda _, policy: checks.whole("S", policy.S, least=0),
            states=lambda x, policy: x._fewest_states(policy.S),
        )
    }

    def __post_init__(self) -> None:
        own = {name: checks.non_negative(name, getattr(self, name)) for name in _COSTS}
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
        return {name: getattr(self, cost) for name, cost in zip(names, _COSTS, strict=True)}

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
        proven = self._proven_ranges(1)["orders"]
        if self.order_cost:  # orders that are too small to pay would hide larger ones that do
            return {"orders": proven}
        # Erratic fresh demand is best met by large orders now and then. The factors are tuned.
        fresh, more = self.fresh_demand, 0
        if fresh and fresh.variance > fresh.mean:
            more = (
                3 * (fresh.mean / self._mean_demand) ** 2 * (fresh.variance**0.5 - fresh.mean**0.5)
            )
        return {"orders": proven[: self._guess(1) + round(more) + 2]}

    def _proven_ranges(self, discount: float) -> Ranges:
        """Leave out an order's last unit, and order as before ever after.

        If the demand in its life is below the order, that saves the unit's holding and waste.
        Otherwise it loses at most one sale. Either way it saves the price.
        """
        sold = self._above(self.life)
        kept = self.holding_cost * sum(discount**age for age in range(self.life - 1))
        wasted = kept + self.waste_cost * discount ** (self.life - 1)
        pays = self.shortage_cost * sold > self.unit_cost + wasted * (1 - sold)
        return {"orders": range(np.count_nonzero(pays & (sold > _NEVER)) + 1)}

    def _first_levels(self) -> list[list[int]]:
        free = not (self.waste_cost or self.unit_cost or (self.holding_cost and self.life > 1))
        if free and self.shortage_cost and self.lead_time:
            raise InputError(
                "stock is free, so ever higher levels may be better; give a waste_cost"
            )
        return [[self._guess(self.lead_time + 1)], *[[0]] * bool(self.order_cost)]

    def _guess(self, periods: int) -> int:
        """The stock whose last unit is as likely to pay in so many periods as to be wasted."""
        sold, lasting = self._above(periods), self._above(self.life + periods - 1)
        gain = (self.shortage_cost - self.unit_cost) * sold - self.holding_cost * (1 - sold)
        loss = (self.waste_cost + self.unit_cost) * (1 - lasting[: len(sold)])
        return int(np.count_nonzero((gain > loss) & (sold > _NEVER)))

    def _fewest_states(self, level: int) -> float:
        """About as many as the ways in which the recent demands can stay within a base stock."""
        count, possible = self.life + self.lead_time - 1, self._period_law > _NEVER
        evenly = min(level // max(count, 1) + 1, int(possible.sum())) ** count
        from_zero = max(int(np.append(possible, False).argmin()) - 1, 0)
        return float(min(max(evenly, math.comb(min(level, from_zero) + count, count)), 10**100))

    @cached_property
    def _period_law(self) -> Floats:
        law = of_sum(chances_of(self.demand), chances_of(self.fresh_demand))
        require_law_memory(len(law) * (self.life + self.lead_time))
        return law

    def _above(self, periods: int) -> Floats:
        """The chance that the demand in so many periods is above 0, 1, 2, ..."""
        return sums_from(reduce(of_sum, [self._period_law] * periods))[1:]


def _read_demand(field: str, given: Any) -> Any:
    """One that is always 0 is None."""
    if given is None or (isinstance(given, Real) and not given):
        return None
    ours = isinstance(given, CompoundPoisson | PerPeriod | Normal)
    return read_period_demand(field, given) if ours or read_law(field, given, True).last else None


def _suite(seed: int) -> Iterator[Entry]:
    random = np.random.default_rng(seed)

    def product(life: int, lead_time: int, oldest: bool = True, newest: bool = False) -> Perishable:
        laws = (1 + random.multinomial(7, [1 / 3] * 3, 2)) / 10
        costs = dict(zip(_COSTS, random.integers(1, 10, 5).tolist(), strict=True))
        demand, fresh = laws[0] if oldest else None, laws[1] if newest else None
        return Perishable(demand, fresh_demand=fresh, life=life, lead_time=lead_time, **costs)

    yield "life-1", product(1, 0), BaseStock(1)
    yield "oldest-first", product(3, 0), BaseStock(3)
    yield "newest-first", product(3, 0, False, True), BaseStock(3)
    yield "lead-time", product(2, 2), BaseStock(4)
    yield "both-demands", product(2, 1, newest=True), BaseStock(4)


_CONVENTIONS = [
    "A unit is on sale for `life` periods. In a period: order; the order placed `lead_time` "
    "periods ago arrives; `demand` takes the oldest units, and `fresh_demand` the newest; what is "
    "unmet is lost; the oldest class is wasted; holding is charged on the rest.",
    "A state is the stock by age, the oldest first, and then the orders under way, the next first. "
    "With a lead time, it includes the period's delivery. With life 1 and none, it is always [0].",
    "A base stock orders up to `S` on the sum of the state. The one Choose is the order.",
]
PERISHABLE = kind_of_events("perishable", Perishable, _CONVENTIONS, _suite)
