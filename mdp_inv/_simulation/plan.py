"""A system and a policy, put in the terms that the event kernel runs."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from mdp_inv._model.contracts import Tariff
from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.order_table import OrderTable
from mdp_inv._model.policies import RQ, SS, CanOrder
from mdp_inv._model.rival_policies import QS, RS, FamilyPolicy, PsS
from mdp_inv._model.systems import Family, Item, OpportunityModel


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
    family: bool = False
    major_cost: float = 0.0
    period: float = 0.0  # 0 is continuous review
    opportunity_rate: float = 0.0
    phases: int = 1
    order_after: int = 0  # units of total demand, or 0
    tariff: Tariff | None = None
    discounts: bool = False  # the tariff is on purchases, and not on ordering
    decider: Any = None  # a kernel with a hook that changes the orders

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

    def event_rate(self) -> float:
        reviews = len(self.items) / self.period if self.period else 0
        return sum(self.customer_rates()) + self.opportunity_rate + reviews

    def slowest_cycle(self) -> float:
        """About the longest mean time between two orders of one item."""
        alone, to_join = [], []
        rates = zip(self.rules, self.demand_rates(), self.customer_rates(), strict=True)
        for rule, units, customers in rates:
            waiting = 1 / customers + rule.every * self.period
            alone.append((rule.S - rule.s) / units + waiting)
            to_join.append((rule.S - rule.c) / units + waiting)
        any_order = min(*alone, 1 / self.opportunity_rate if self.opportunity_rate else alone[0])
        if self.order_after:
            any_order = self.order_after / sum(self.demand_rates())
        return max(min(own, ready + any_order) for own, ready in zip(alone, to_join, strict=True))


def plan_item(item: Item, policy: SS | RQ) -> Plan:
    if isinstance(policy, SS):
        rule = Rule(policy.s, policy.s, policy.S)
    else:
        rule = Rule(policy.R, policy.R, policy.R + policy.Q, batch=policy.Q)
    return Plan(policy, (item,), (rule,), period=policy.review_period or 0.0)


def plan_family(family: Family, policy: FamilyPolicy) -> Plan:
    plan = partial(Plan, policy, family.items, family=True, major_cost=family.major_cost)
    if isinstance(policy, OrderTable):  # the rules only size the run, and draw its start
        usual = policy._levels[policy._choices.flat[0]].tolist()
        rules = tuple(Rule(s, s, max(S, s + 1)) for s, S in zip(policy.lowest, usual, strict=True))
        return plan(rules, period=policy.review_period or 0.0)
    if isinstance(policy, QS):
        return plan(tuple(Rule(S - policy.Q, S - 1, S) for S in policy.S), order_after=policy.Q)
    if isinstance(policy, RS | PsS):
        levels = zip(policy.s, policy.S, policy.multiples, strict=True)
        rules = tuple(Rule(s, s, S, every=multiple) for s, S, multiple in levels)
        return plan(rules, period=policy.review_period)
    return plan(tuple(Rule(*own) for own in policy))


def plan_opportunities(model: OpportunityModel, levels: CanOrder) -> Plan:
    return Plan(
        levels,
        (model.item,),
        (Rule(*levels),),
        major_cost=model.major_cost,
        opportunity_rate=model.rate,
        phases=model.phases,
    )
