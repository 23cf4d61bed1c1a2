"""The discounted cost of a policy under lost sales, exact or simulated."""

from typing import Any

import numpy as np

from mdp_inv._model.discounting import Discounting, Total, TotalFrom, period_of
from mdp_inv._model.item import ItemData
from mdp_inv._model.states import State
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.policies import RQ
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.lost_sales.policies import decider, read_pipeline, whole_periods
from mdp_inv._systems.model.events import Move
from mdp_inv._systems.model.simulation import model_runs, simulated_total
from mdp_inv._systems.model.system import Model

from .chain import DiscountedChain
from .events import placed, sales
from .period import Period

_NO_LIMIT = range(10**12)


def _period(item: ItemData, policy: Any) -> Period:
    if whole_periods(item, length := period_of(policy)) is None:
        raise InputError(
            "with lost_sales, a discount needs a constant lead_time that is a whole number of "
            f"review periods of {length:g}"
        )
    return Period(item, length)


def pipeline_from(period: Period, start: State) -> State:
    """A verb's start is the stock on hand alone."""
    return read_pipeline(start[0] if len(start) == 1 else start, period.width)


def lost_sales_totals(
    item: ItemData, policy: Any, rate: float, budget: Budget | None = None
) -> TotalFrom:
    period = _period(item, policy)
    chains: list[DiscountedChain] = []

    def total_from(start: State) -> Total:
        state = pipeline_from(period, start)
        if not chains:
            chains.append(DiscountedChain(period, policy, rate, state, budget))
        return Total(chains[0].value(state))

    return total_from


def simulated_lost_sales_total(
    item: ItemData, policy: Any, discounting: Discounting, seed: int, precision: float
) -> Total:
    """The policy is an event of the model, so that its orders need no limit."""
    period, decide = _period(item, policy), decider(policy)
    start = pipeline_from(period, discounting.start)

    def order(state: Any) -> Any:
        units = decide(np.column_stack(state))
        return placed(period, state, units, units // policy.Q if is_batched else units > 0)

    is_batched = isinstance(policy, RQ)
    model = Model([_NO_LIMIT] * period.width, [Move(order), sales(period)])
    by_period = Discounting(discounting.rate * period.length, start)
    return simulated_total(
        model_runs, model, Rule(lambda _: None, start), by_period, seed, precision
    )
