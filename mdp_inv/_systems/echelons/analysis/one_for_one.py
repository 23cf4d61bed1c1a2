"""Base stock everywhere, under Poisson demand (Axsäter 10.2 to 10.4; Nilsson, paper III).

A retailer's stock is its S, less its demand in a lead time and its units among the warehouse's
backorders B = (D(L₀) − S₀)⁺. Under first come first served those are a binomial share of B.
METRIC replaces them by the demand in the mean wait.
"""

import math
from dataclasses import replace

import numpy as np

from mdp_inv._model.demand import Poisson
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import subject
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._model.states import NoStates
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.echelons.policies import Echelons
from mdp_inv._systems.echelons.system import TwoEchelon
from mdp_inv._systems.item.analysis.best_levels import never_order_error, require_holding_cost
from mdp_inv._systems.item.analysis.demand_laws import demand_in, total
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.reorder_up_to import best_base_stock
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.system import Item

from .batches import evaluate_batches
from .common import is_poisson, one_product, with_warehouse


def is_one_for_one(system: TwoEchelon, policy: Echelons) -> bool:
    """At the retailers. The warehouse may order in batches, unless it has priorities."""
    (s, _, S), single = policy.warehouse[0], all(top - low == 1 for low, _, top in policy.retailers)
    return single and is_poisson(system) and (not system.high_priority or S == s + 1 >= 0)


def _positive_part(law: Distribution) -> Distribution:
    chances = np.bincount(np.maximum(law.values, 0), law.probabilities).astype(float)
    return Distribution(0, chances, law.tail_mass)


def _thinned(law: Distribution, share: float) -> Distribution:
    """Each unit is kept with this chance: Horner's rule on the generating function."""
    kept: Floats = np.zeros(len(law.probabilities))
    for chance in law.probabilities[::-1]:
        kept[1:] = (1 - share) * kept[1:] + share * kept[:-1]
        kept[0] = (1 - share) * kept[0] + chance
    return Distribution(0, kept, law.tail_mass)


class _Model:
    def __init__(self, method: str, system: TwoEchelon) -> None:
        self.product, self._method, self._urgent = one_product(system), method, system.high_priority
        if not is_poisson(system):
            raise InputError("one-for-one ordering is analysed for Poisson demand; use simulate")
        if bool(self._urgent) != (method == "priority"):
            raise InputError(
                "a system with high_priority takes the method 'priority', and no other does"
            )
        self.items, self.rate = self.product.retailers.items, self.product.demand
        self.in_lead_time = demand_in(Poisson(self.rate), self.product.lead_time)
        require_memory(
            64 * self.in_lead_time.last**2,
            f"a lead-time demand of {count_text(self.in_lead_time.last)}",
        )

    def at(self, level: int, batch: int = 1) -> tuple[float, list[Stock]]:
        """The warehouse's stock on hand at this S, and each retailer's tables.

        With batches its position is uniform below S, which acts like more demand (Axsäter 10.47).
        """
        require_memory(
            64 * (self.in_lead_time.last + batch - min(level, 0)) ** 2, "the warehouse's backorders"
        )
        law = total(self.in_lead_time, Distribution(0, np.full(batch, 1 / batch)))
        owed = _positive_part(replace(law, first=law.first - level))
        stocks: dict[tuple[Item, bool], Stock] = {}
        keys = [(item, index in self._urgent) for index, item in enumerate(self.items)]
        for item, urgent in set(keys):
            rate = item.demand.mean
            if self._method == "metric":
                waiting = demand_in(Poisson(rate), owed.mean / self.rate)
            elif self._method == "priority" and owed.mean > 1e-15:
                seen, whole = self._with_priority(urgent, level, owed)
                waiting = _thinned(seen, min(rate / whole, 1))
            else:
                waiting = _thinned(owed, rate / self.rate)
            lead = total(demand_in(Poisson(rate), item.lead_time), waiting)
            stocks[item, urgent] = Stock(item, lead_demand=lead)
        return float(np.maximum(level - law.values, 0) @ law.probabilities), [
            stocks[x] for x in keys
        ]

    def _with_priority(
        self, urgent: bool, level: int, owed: Distribution
    ) -> tuple[Distribution, float]:
        """Nilsson's approximation: the backorders that a class sees, and the demand they are of.

        In the mean wait of an order that finds no stock, k orders of the other class come. A low
        priority then waits as at S₀ − k, and a high one as at S₀ + k with its own class alone.
        """
        from scipy.special import gammaln, softmax

        law = self.in_lead_time
        short = float(law.probabilities[law.values >= level].sum())
        high = sum(self.items[index].demand.mean for index in set(self._urgent))
        others, rate = (max(self.rate - high, 0), high) if urgent else (high, self.rate)
        passing = demand_in(Poisson(1), others * owed.mean / (self.rate * short))
        demands = (level + passing.values * (1 if urgent else -1))[:, None] + np.arange(
            law.last + passing.last + 1
        )
        logs = demands * math.log(rate * self.product.lead_time) - gammaln(demands + 1)
        chances = short * passing.probabilities @ softmax(logs, axis=1)
        chances[0] += 1 - short
        return Distribution(0, np.maximum(chances, 0), law.tail_mass + passing.tail_mass), rate


def evaluate_one_for_one(method: str, system: TwoEchelon, policy: Echelons) -> Evaluation:
    model = _Model(method, system)
    one_product(system, policy)
    if not is_one_for_one(system, policy):
        if method == "metric":
            return evaluate_batches(system, policy)
        raise InputError(f"method {method!r} takes base stock, S − s = 1, everywhere, and S₀ ≥ 0")
    s, _, S = policy.warehouse[0]
    on_hand, stocks = model.at(S, S - s)
    marginals = [
        Marginal(stock, Distribution(S, np.ones(1)), S - 1, stock.demand_rate, stock.demand_rate)
        for stock, (_, _, S) in zip(stocks, policy.retailers, strict=True)
    ]
    result = assemble(
        marginals,
        NoStates("under base stock the positions never change; see stock_level"),
        policy=policy,
        method=method,
        family=True,
        order_rate=model.rate,
        major_cost_rate=model.product.retailers.major_cost * model.rate,
        solver_error=1e-13 * model.product.holding_cost * on_hand
        if method == "exact"
        else math.inf,
    )
    return with_warehouse(result, model.product, on_hand, model.rate / (S - s))


def optimize_one_for_one(method: str, system: TwoEchelon) -> Optimization:
    """Every S₀ is tried, since the cost is not convex in it. The retailers then separate."""
    model, history = _Model(method, system), [Step(None, math.inf)]
    for index, item in enumerate(model.items):
        with checks.about(subject(item, index)):
            require_holding_cost(item)
            if not (item.backorder_cost or item.shortage_cost or item.fill_rate):
                raise never_order_error(0)
    for level in range(model.in_lead_time.last + 1):
        on_hand, stocks = model.at(level)
        if model.product.holding_cost * on_hand >= history[-1].cost:
            break
        tops, costs = zip(*map(best_base_stock, stocks), strict=True)
        if (cost := model.product.holding_cost * on_hand + sum(costs)) < history[-1].cost * (
            1 - 1e-12
        ):
            history.append(
                Step(Echelons((level - 1, level), [(S - 1, S - 1, S) for S in tops]), cost)
            )
    result = evaluate_one_for_one(method, system, history[-1].policy)
    steps = [
        Step(policy, cost + result.ordering_cost + result.purchase_cost)
        for policy, cost in history[1:]
    ]
    return chosen(result, "one-for-one" if method == "exact" else method, steps)
