"""A system and a policy, put in the terms that the event kernel runs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._model.policies import CanOrder, FamilyLevels
from .._model.systems import Family, Item, OpportunityModel


class Rule(NamedTuple):
    """When and how much one item orders; see ext/simulator.pyx."""

    s: int
    c: int
    S: int
    batch: int = 0
    every: int = 1


@dataclass(frozen=True)
class Plan:
    policy: Any
    items: tuple[Item, ...]
    rules: tuple[Rule, ...]
    family: bool
    major_cost: float = 0.0
    opportunity_rate: float = 0.0
    phases: int = 1

    def demand_rates(self) -> list[float]:
        """Units per unit of time, for each item."""
        return [item.demand.mean for item in self.items]

    def event_rate(self) -> float:
        return sum(item.demand.rate for item in self.items) + self.opportunity_rate

    def slowest_cycle(self) -> float:
        """About the longest mean time between two orders of one item."""

        def time_to_fall(item: Item, units: int) -> float:
            return units / item.demand.mean + 1 / item.demand.rate

        pairs = list(zip(self.items, self.rules, strict=True))
        alone = [time_to_fall(item, rule.S - rule.s) for item, rule in pairs]
        any_order = min(*alone, 1 / self.opportunity_rate if self.opportunity_rate else alone[0])
        joining = [time_to_fall(item, rule.S - rule.c) + any_order for item, rule in pairs]
        return max(map(min, alone, joining))


def plan_family(family: Family, levels: FamilyLevels) -> Plan:
    rules = tuple(Rule(*own) for own in levels)
    return Plan(levels, family.items, rules, family=True, major_cost=family.major_cost)


def plan_opportunities(model: OpportunityModel, levels: CanOrder) -> Plan:
    return Plan(
        levels,
        (model.item,),
        (Rule(*levels),),
        family=False,
        major_cost=model.major_cost,
        opportunity_rate=model.rate,
        phases=model.phases,
    )
