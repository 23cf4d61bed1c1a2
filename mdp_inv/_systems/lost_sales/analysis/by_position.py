"""The cost of a policy that sees only the position, with no matrix where that would be large."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import ArraySpace, State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import fits
from mdp_inv._systems.item.policies import SS
from mdp_inv._systems.lost_sales.policies import CappedBaseStock, decider, read_pipeline

from .box import Box
from .chain import RARE, Chain
from .period import Period
from .results import result_at_reviews
from .table_law import TableChain

_FEW_STATES = 5000  # whose chain is written out in some hundredths of a second
_LEAST_REACHED = 0.1  # of the box; a state that is written out takes ten times as long
_BYTES_PER_STATE = 60  # beyond a box's own


def evaluate_at_reviews(
    item: ItemData, policy: Any, budget: Budget | None = None, bounded: bool = True
) -> Evaluation:
    """A search needs no bound on the error, and saves over half of the time without."""
    period = Period(item, policy.review_period)
    box = _box_of(period, policy)
    found = box and _without_matrix(period, box, policy, budget or Budget(), bounded)
    return found or Chain(period, policy, budget).result()


def _box_of(period: Period, policy: object) -> Box | None:
    """Other policies reach few of a box's states, or have no highest position."""
    if period.lead < 2 or not (
        isinstance(policy, CappedBaseStock) or (isinstance(policy, SS) and policy.s == policy.S - 1)
    ):
        return None
    box = Box(period, max(policy.S, 0), max(getattr(policy, "cap", policy.S), 0))
    law = period.demand
    sizes = np.count_nonzero((law.values <= box.largest) & (law.probabilities > RARE))
    reached = (sizes / box.sizes) ** (period.lead - 1)  # about; each order is a period's sales
    is_worth_it = box.count > _FEW_STATES and reached > _LEAST_REACHED
    return box if is_worth_it and fits(box.room(_BYTES_PER_STATE)) else None


def _without_matrix(
    period: Period, box: Box, policy: Any, budget: Budget, bounded: bool
) -> Evaluation | None:
    budget.require(box.count * box.top, "the chain of this policy")
    stock, _, position = box.describe(np.arange(box.count))
    units = decider(policy)(position[:, None]).astype(np.int32)
    chain, item = TableChain(period, box, units, budget), period.item
    if (law := chain.law()) is None:
        return None
    space = _WrittenOutIfAsked(period, policy, box)
    result = result_at_reviews(period, policy, chain.visits(law), space, 0)
    if not bounded:
        return replace(result, exact=False, error_bound=math.inf)
    costs = period.costs(np.arange(box.top + 1))[stock] + item.order_cost * (units > 0)
    if (bounds := chain.bounds(costs)) is None:
        return None
    lower, upper = map(period.cost_rate, bounds)
    error = max(upper, result.cost) - min(lower, result.cost)
    return replace(result, error_bound=result.error_bound + error)


class _WrittenOutIfAsked(ArraySpace):
    """It lists the states that the policy reaches, as that of a smaller system does."""

    lowest = 0

    def __init__(self, period: Period, policy: Any, box: Box) -> None:
        super().__init__([range(box.top + 1), *map(range, box.shape[:-1])])
        self._period, self._policy = period, policy
        self.count, self.home = box.count, (0,) * period.width

    @cached_property
    def _chain(self) -> Chain:
        return Chain(self._period, self._policy)

    def read(self, given: object) -> State:
        return read_pipeline(given, self._period.width)

    def orders_at(self, states: Ints) -> Ints:
        return decider(self._policy)(states)[:, None]

    def states(self) -> Ints:
        return self._chain.states()

    def stationary(self) -> Floats:
        return self._chain.stationary()

    def relative_values(self) -> Floats:
        return self._chain.relative_values()

    def probabilities_at(self, states: Ints) -> Floats:
        return self._chain.probabilities_at(states)

    def values_at(self, states: Ints) -> Floats:
        return self._chain.values_at(states)
