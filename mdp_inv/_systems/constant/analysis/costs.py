"""The cost of a policy under constant demand."""

import math
from collections.abc import Mapping

import numpy as np

from mdp_inv._model.results import Evaluation, Figures, Optimization, Step, chosen
from mdp_inv._model.states import NoStates
from mdp_inv._support.arrays import EPSILON, Floats, Ints, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._systems.constant.policies import Cyclic, Grouped
from mdp_inv._systems.constant.system import ConstantDemand

_NO_STATES = NoStates("constant demand has no Markov chain")


def holding_rates(system: ConstantDemand) -> Floats:
    """η: an item that is ordered every T costs ηT / 2 to hold."""
    return system.holding_costs * system.rates


def require_order_cost(system: ConstantDemand) -> None:
    if system.major_cost + system.order_costs.min() == 0:
        raise InputError(
            "major_cost or every order cost must be above 0: ordering more often would always pay"
        )


def cyclic(system: ConstantDemand, multiples: Ints) -> Step:
    """These multiples at their best period."""
    ordering = system.major_cost + float((system.order_costs / multiples).sum())
    holding = float(holding_rates(system) @ multiples)
    return Step(
        Cyclic(math.sqrt(2 * ordering / holding), multiples), math.sqrt(2 * ordering * holding)
    )


def finished(
    system: ConstantDemand,
    method: str,
    history: list[Step],
    figures: Figures | None = None,
    converged: bool = True,
) -> Optimization:
    return chosen(
        evaluate_constant(system, history[-1].policy),
        method,
        history,
        figures=figures,
        converged=converged,
    )


def evaluate_constant(system: ConstantDemand, policy: Cyclic | Grouped) -> Evaluation:
    if isinstance(policy, Grouped):
        periods = np.array(policy.periods)
        cycles, order_rate = periods[list(policy.groups)], float((1 / periods).sum())
        on_hand = system.rates * cycles / 2
    else:
        cycles, order_rate = policy.period * np.array(policy.multiples), 1 / policy.period
        on_hand = system.rates * (cycles / 2 + _extra_stock(policy))
    frequencies, none, full = (
        frozen(1 / cycles),
        frozen(np.zeros(len(cycles))),
        frozen(np.ones(len(cycles))),
    )
    ordering = system.major_cost * order_rate + float(system.order_costs @ frequencies)
    holding = float(system.holding_costs @ on_hand)
    return Evaluation(
        cost=ordering + holding,
        ordering_cost=ordering,
        holding_cost=holding,
        backorder_cost=0.0,
        shortage_cost=0.0,
        purchase_cost=0.0,
        order_rate=order_rate,
        fill_rate=full,
        ready_rate=full,
        cycle_service=full,
        on_hand=frozen(on_hand),
        backorders=none,
        waiting_time=none,
        item_order_rate=frequencies,
        trigger_rate=frequencies,
        policy=policy,
        method="exact",
        exact=True,
        error_bound=(len(cycles) + 4) * EPSILON * (ordering + holding),
        tail_mass=0.0,
        _names=system.names,
        _space=_NO_STATES,
        _laws=(),
    )


def _extra_stock(policy: Cyclic) -> Floats | float:
    """In time's worth of demand. A delivery lasts until the next, so stock goes by squares."""
    if not policy.delays:
        return 0.0
    length, extra = math.lcm(*policy.multiples), np.zeros(len(policy.multiples))
    late: Mapping[tuple[int, int], int] = {
        (item, due % length): k for item, due, k in policy.delays
    }
    for (item, due), periods in late.items():
        following = late.get((item, (due + policy.multiples[item]) % length), 0)
        extra[item] += periods * (periods - following)
    return extra * policy.period / length
