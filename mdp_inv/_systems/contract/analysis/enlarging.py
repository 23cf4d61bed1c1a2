"""CAN+ and RS+ (van Eijs, chapters 4 and 7): the plain policy's relative values price an order.

A unit bought now is one that need not be bought later, at the usual terms. So the relative values
with purchase cost are those without it, less the usual price of the position.
"""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from mdp_inv._kernels.enlarge import Enlarger
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.contract.policies import Enlarged
from mdp_inv._systems.contract.system import Container, Contract, Discount, Freight, tariff_of
from mdp_inv._systems.family.common.stocks import others, stocks_of
from mdp_inv._systems.family.decompositions.federgruen import evaluate_poisson
from mdp_inv._systems.family.decompositions.opportunities import consistent_triggers
from mdp_inv._systems.family.periodic.exact import evaluate_periodic
from mdp_inv._systems.family.periodic.policies import RS
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.demand_laws import convolve
from mdp_inv._systems.item.policies import CanOrder

APPROXIMATE = (
    "The figures are those of the plain policy at the usual terms. Simulate for the true cost."
)
KNAPSACK_TOO_LARGE = "the exact knapsack of an order is too large; use knapsack='greedy'"


def at_usual_terms(contract: Contract, usual: float) -> Family:
    """The family with the usual discount, freight or shipping in its own costs."""
    family, terms = contract.family, contract.terms
    if isinstance(terms, Freight):
        return Family(family.items, major_cost=family.major_cost + usual)
    added = _usual_slope(contract, usual) * tariff_of(contract).weights
    pairs = zip(family.items, added, strict=True)
    items = [replace(item, unit_cost=item.unit_cost + extra) for item, extra in pairs]
    return Family(items, major_cost=family.major_cost)


def _usual_slope(contract: Contract, usual: float) -> float:
    return {Discount: -usual, Freight: 0.0, Container: usual}[type(contract.terms)]


def enlarger(contract: Contract, policy: Enlarged) -> Enlarger:
    assert policy.usual is not None
    periodic, terms = isinstance(policy.policy, RS), contract.terms
    family = at_usual_terms(contract, policy.usual)
    firsts, values, quiet = (_after_review if periodic else _after_trigger)(family, policy)
    # Each item's future cost by the position after the order; see Shop in ext/enlarge.pyx.
    tables = SimpleNamespace(
        firsts=np.array(firsts),
        starts=np.cumsum([0, *map(len, values)]),
        values=np.concatenate(values),
        quiet=np.concatenate(quiet),
        minors=np.array([item.order_cost for item in family.items]),
        major=family.major_cost * periodic,
    )
    revisits = periodic or isinstance(terms, Container) or getattr(terms, "incremental", False)
    slope = _usual_slope(contract, policy.usual)
    return Enlarger(tables, tariff_of(contract), slope, revisits, policy.knapsack == "exact")


_ByItem = tuple[Sequence[int], list[Floats], list[Floats]]


def _without_purchases(cycle: Cycle, top: int) -> Floats:
    s, _, S = cycle.levels
    price = cycle.setting.stock.item.unit_cost
    return cycle.position_values(top) - price * (S - np.arange(s + 1, top + 1))


def _after_trigger(family: Family, policy: Enlarged) -> _ByItem:
    """The thesis's (4.1): the stock until the family's next demand, and the value after that."""
    stocks, levels = stocks_of(family), policy.policy
    rates = others(consistent_triggers(stocks, levels))
    customers, tables = sum(stock.steps.rate for stock in stocks), []
    for stock, own, rate, top in zip(stocks, levels, rates.tolist(), policy.upper, strict=True):
        values = _without_purchases(Cycle(Setting(stock, family.major_cost, rate), own), top)
        steps, heights = stock.steps, np.arange(1, len(values) + 1)
        sizes = np.pad(steps.law.probabilities, (steps.law.first, 0))[: len(values)]
        ordering = (family.major_cost + stock.item.order_cost) * steps.reaching(heights)
        fallen = convolve(values - values.min(), sizes)[: len(values)] + ordering
        fallen += values.min() * (1 - steps.reaching(heights))
        drift = stock.cost_rates(own.s + heights) + steps.rate * (fallen - values)
        tables.append(values + drift / customers)
    return [own.s + 1 for own in levels], tables, [np.zeros(len(table)) for table in tables]


def _after_review(family: Family, policy: Enlarged) -> _ByItem:
    plain, tables, quiet = policy.policy, [], []
    stocks = stocks_of(family, plain.review_period, plain.multiples)
    for stock, S, top in zip(stocks, plain.S, policy.upper, strict=True):
        tables.append(_without_purchases(Cycle(Setting(stock), CanOrder(S - 1, S - 1, S)), top))
        reaching = stock.steps.reaching(np.arange(1, top - S + 2))
        quiet.append(1 - stock.steps.rate * plain.review_period * plain.multiples[0] * reaching)
    return plain.S, tables, quiet


def evaluate_enlarged(contract: Contract, policy: Enlarged) -> Evaluation:
    assert policy.usual is not None
    family, plain = at_usual_terms(contract, policy.usual), policy.policy
    result = (
        evaluate_periodic(family, plain)
        if isinstance(plain, RS)
        else evaluate_poisson(family, plain)
    )
    return replace(
        result,
        policy=policy,
        method="plain",
        exact=False,
        error_bound=np.inf,
        notes=(*result.notes, APPROXIMATE),
        _space=_Enlarging(result._space, contract, policy),
    )


class _Enlarging(StateSpace):
    """The plain policy's states and values, with the orders of the enlarged one."""

    def __init__(self, plain: StateSpace, contract: Contract, policy: Enlarged) -> None:
        super().__init__(plain.axes)
        self._plain, self._contract, self._policy = plain, contract, policy

    def stationary(self) -> Floats:
        return self._plain.stationary()

    def relative_values(self) -> Floats:
        return self._plain.relative_values()

    def probability(self, state: State) -> float:
        return self._plain.probability(state)

    def value(self, state: State) -> float:
        return self._plain.value(state)

    def order(self, state: State) -> State:
        units = self._policy.policy._order(state)
        if not any(units):
            return units
        try:
            return tuple(
                enlarger(self._contract, self._policy).order(np.array(state), units).tolist()
            )
        except MemoryError:
            raise TooLargeError(KNAPSACK_TOO_LARGE) from None
