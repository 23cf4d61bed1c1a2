"""A system and a policy, put in the terms that the event kernel runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.item import ItemData
from mdp_inv._model.states import State
from mdp_inv._model.tariff import Tariff
from mdp_inv._support.arrays import Floats, Ints, Targets

from .asking import Asked

HORIZONS = 4  # the sums of scores that the kernel keeps


class Control(NamedTuple):
    """When and how much one item orders; see ext/simulator.pyx."""

    s: int
    c: int
    S: int
    batch: int = 0
    every: int = 1


@dataclass(frozen=True)
class Scenario:
    items: Sequence[ItemData]
    controls: Sequence[Control]
    period: float = 0.0  # 0 is continuous review
    family: bool = False
    major_cost: float = 0.0
    opportunity_rate: float = 0.0
    phases: int = 1
    order_after: int = 0  # units of total demand, or 0
    tariff: Tariff | None = None
    discounts: bool = False  # the tariff is on purchases, and not on ordering
    decider: object = None  # a kernel with a hook that changes the orders
    scores: tuple[Targets, Ints, Ints] | None = None  # of a look-ahead rule
    # In place of the controls, which then only size the run:
    table: tuple[Targets, Ints, Ints] | None = None
    rule: Asked | None = None
    start: State | None = None
    charged_each_period: bool = False  # even for an item that is not reviewed in each
    lanes: int = 1  # streams in each replication
    # In place of the stock: each item's first position, and what the positions from there bring.
    rates: tuple[Sequence[int], Sequence[Floats]] | None = None
    even_gaps: bool = False  # between customers, where only the order of the demands counts

    def demand_rates(self) -> list[float]:
        """Units per unit of time, for each item."""
        return [
            item.demand.mean / (self.period if isinstance(item.demand, PerPeriod) else 1)
            for item in self.items
        ]

    def customer_rates(self) -> list[float]:
        """For demand per period, the rate of periods with any demand."""
        return [
            (1 - item.demand.pmf.probability(0)) / self.period
            if isinstance(item.demand, PerPeriod)
            else item.demand.rate
            for item in self.items
        ]

    def keeps_its_phase(self) -> list[bool]:
        """For each item, whether demand is so steady that its start may count for ever."""
        steady = []
        alone = self.table is self.scores is None and all(x.s == x.c for x in self.controls)
        for item, (s, _, S, _, every) in zip(self.items, self.controls, strict=True):
            law = item.demand.pmf if isinstance(item.demand, PerPeriod) else None
            if not self.family or law is None or law.tail_mass or law.probability(0):
                steady.append(False)
                continue
            least, most = every * support(law)[0][[0, -1]]
            steady.append(not alone or bool((s - S) // least == (s - S) // most))
        return steady if alone else [sum(steady) > 1] * len(steady)

    def event_rate(self) -> float:
        reviews = len(self.items) / self.period if self.period else 0
        return sum(self.customer_rates()) + self.opportunity_rate + reviews

    def slowest_cycle(self) -> float:
        """About the longest mean time between two orders of one item."""
        alone, to_join = [], []
        rates = zip(self.controls, self.demand_rates(), self.customer_rates(), strict=True)
        for control, units, customers in rates:
            waiting = 1 / customers + control.every * self.period
            alone.append((control.S - control.s) / units + waiting)
            to_join.append((control.S - control.c) / units + waiting)
        any_order = min(*alone, 1 / self.opportunity_rate if self.opportunity_rate else alone[0])
        if self.order_after:
            any_order = self.order_after / sum(self.demand_rates())
        return max(min(own, ready + any_order) for own, ready in zip(alone, to_join, strict=True))
