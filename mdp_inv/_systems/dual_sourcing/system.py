"""One item with two suppliers, written as the events of a period."""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.kind import Entry
from mdp_inv._systems.model.event_system.description import NamedRule, Ranges, read_period_demand
from mdp_inv._systems.model.event_system.system import EventSystem, kind_of_events
from mdp_inv._systems.model.events import Choose, Draw, Event, Move

from .policies import BaseSurge, DualIndex, SingleIndex
from .searches import Search, fractile, largest_quantity

_LONGEST = 1000  # periods of a lead time; each is a field of the state
_DEPTH = 36  # a chance of exp(−36) is lost in rounding


def _check(system: "DualSourcing", policy: object) -> None:
    most = largest_quantity(period_demand(system.demand, 1))
    if isinstance(policy, BaseSurge) and policy.quantity > most:
        raise InputError(
            f"quantity must be below the mean demand, {system.demand.mean:g}, or the stock grows "
            f"for ever; got {policy.quantity}"
        )


def _fewest_states(system: "DualSourcing", policy: Any) -> float:
    """While demands are small enough, each is the next regular order."""
    if isinstance(policy, BaseSurge):
        return 0
    demand, most = period_demand(system.demand, 1), policy.R - policy.E
    if isinstance(policy, DualIndex):
        most = min(most // max(system.lead_time, 1), most if policy.cap is None else policy.cap)
    small = int(np.count_nonzero(demand.probabilities[demand.values <= most]))
    return float(min(small**system.lead_time, 10**100))


def _tails(system: "DualSourcing", policy: Any) -> Ranges:
    """A base surge's overshoot is a queue, whose tail falls as exp(−2n · slack / variance)."""
    if not isinstance(policy, BaseSurge):
        return {}
    demand, E, quantity = period_demand(system.demand, 1), policy.E, policy.quantity
    far = demand.variance and _DEPTH * demand.variance / (2 * (demand.mean - quantity))
    stock = range(min(E, 0) - demand.last - 1, max(E, 0) + 2 * quantity + math.ceil(far) + 1)
    return {"net stock": stock, "regular orders": range(quantity + 1)}


def _rule(policy: Any, search: Callable[[Search], tuple[int, ...]]) -> NamedRule:
    def firsts(system: "DualSourcing") -> list[tuple[int, ...]]:
        """For a discount, under which the first periods count: they must rush, or wait."""
        E, R = system._base_stock(1), system._base_stock(system.lead_time + 1)
        if policy is BaseSurge:
            return [(E, 0)]
        levels = [(E, R), (E, E + 1)]
        if system.premium > system.backorder_cost:  # the first backorders may be left to wait
            levels.append((-int(max(system.lead_time - 1, 0) * system.demand.mean), R))
        return [(*x, R - x[0]) if search is Search.capped_dual_index else x for x in levels]

    def best(system: "DualSourcing", budget: Any) -> tuple[int, ...]:
        return search(Search(system, budget))

    rival = search is Search.capped_dual_index  # the dual index and base-surge are its extremes
    return NamedRule(policy, policy._orders, firsts, _check, _fewest_states, best, _tails, rival)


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
    _rules: ClassVar = {
        "dual-index": _rule(DualIndex, Search.dual_index),
        "capped-dual-index": _rule(DualIndex, Search.capped_dual_index),
        "single-index": _rule(SingleIndex, Search.single_index),
        "base-surge": _rule(BaseSurge, Search.base_surge),
    }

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


def _suite(seed: int) -> Iterator[Entry]:
    random = np.random.default_rng(seed)

    def item(lead_time: int) -> DualSourcing:
        demand = (1 + random.multinomial(6, [1 / 4] * 4)) / 10
        h, b, c = random.integers((1, 5, 1), (4, 20, 5)).tolist()
        return DualSourcing(
            demand, holding_cost=h, backorder_cost=b, lead_time=lead_time, premium=c
        )

    yield "lead-time-0", item(0), DualIndex(1, 3)
    yield "lead-time-1", item(1), DualIndex(2, 4)
    yield "dual-index", item(2), DualIndex(2, 6)
    yield "capped-dual-index", item(3), DualIndex(1, 5, cap=1)
    yield "single-index", item(2), SingleIndex(3, 5)


_CONVENTIONS = [
    "In a period: place a rush and a regular order; receive the rush order, and the regular one "
    "placed `lead_time` periods ago; meet demand, or backorder it; charge holding and backorders. "
    "Each rushed unit costs `premium`. The two Chooses are the rush and the regular order.",
    "A state is the net stock x, and then the regular orders under way, the next first. With a "
    "lead time, x includes the period's delivery. The sum of the state is y.",
    "A DualIndex rushes e = max(E − x, 0), and orders max(R − y − e, 0), but at most `cap`. A "
    "SingleIndex rushes e = max(E − y, 0), and has no cap. A BaseSurge rushes as a DualIndex does, "
    "and always orders `quantity`.",
]
DUAL_SOURCING = kind_of_events("dual-sourcing", DualSourcing, _CONVENTIONS, _suite)
