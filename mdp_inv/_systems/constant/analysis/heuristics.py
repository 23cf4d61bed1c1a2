"""Heuristics for the multiples of a cyclic policy."""

import math
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels.cyclic import balance_quotients
from mdp_inv._model.results import Optimization, Step
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.loops import at_most
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.constant.policies import Cyclic
from mdp_inv._systems.constant.system import ConstantDemand

from .costs import cyclic, evaluate_constant, finished, holding_rates
from .goyal import check_multiples

_MOST_ROUNDS = 100_000


class _Bounded(NamedTuple):
    lower_bound: float


class _Quotients(NamedTuple):
    quotients: Floats


def _best_integers(squares: Floats) -> Ints:
    """The k with k (k − 1) < square ≤ k (k + 1)."""
    return np.maximum(np.ceil(np.sqrt(0.25 + squares) - 0.5), 1).astype(np.int64)


def _ideal_squares(system: ConstantDemand) -> Floats:
    """The squared multiples, if the item with the shortest own cycle bears the major cost."""
    check_multiples(system)
    holding = holding_rates(system)
    ratios = system.order_costs / holding
    first = int(ratios.argmin())
    return ratios * holding[first] / (system.major_cost + system.order_costs[first])


def _nearest(squares: Floats) -> Ints:
    return np.maximum(np.floor(np.sqrt(squares) + 0.5), 1).astype(np.int64)


def optimize_silver(system: ConstantDemand) -> Optimization:
    """Silver (1976): round those multiples, in one step."""
    return finished(system, "silver", [cyclic(system, _nearest(_ideal_squares(system)))])


def optimize_iterative(system: ConstantDemand) -> Optimization:
    """Axsäter 7.3.1.1: from Silver's, the best period and the best multiples in turn."""
    squares = _ideal_squares(system)
    history = [cyclic(system, _nearest(squares))]
    for _ in at_most(_MOST_ROUNDS, "the iteration"):
        period = history[-1].policy.period
        multiples = _best_integers(2 * system.order_costs / holding_rates(system) / period**2)
        multiples[squares.argmin()] = 1
        if (step := cyclic(system, multiples)).cost >= history[-1].cost:
            break
        history.append(step)
    bound = float(np.sqrt(2 * holding_rates(system) * _with_major(system, squares)).sum())
    return finished(system, "iterative", history, _Bounded(bound))


def _with_major(system: ConstantDemand, squares: Floats) -> Floats:
    return system.order_costs + system.major_cost * (np.arange(len(squares)) == squares.argmin())


def optimize_kaspi_rosenblatt(system: ConstantDemand) -> Optimization:
    """Van Eijs, appendix 2.1: each item's best multiple, given those of the others."""
    holding, minors = holding_rates(system), system.order_costs
    multiples = _best_integers(_ideal_squares(system))
    history = [cyclic(system, multiples)]
    for _ in at_most(_MOST_ROUNDS, "the iteration") if len(minors) > 1 else ():
        ordering = system.major_cost + (minors / multiples).sum() - minors / multiples
        multiples = _best_integers(
            minors / holding * (holding @ multiples - holding * multiples) / ordering
        )
        if (step := cyclic(system, multiples)).cost >= history[-1].cost:
            break
        history.append(step)
    return finished(system, "kaspi-rosenblatt", history)


def optimize_nilsson(system: ConstantDemand, *, threshold: float = 1.4) -> Optimization:
    """Raise together the multiples whose quotient is above `threshold`; then adjust one by one."""
    ideal, limit = np.sqrt(_ideal_squares(system)), checks.positive("threshold", threshold)
    # A step may raise just one multiple by one, and every step is kept.
    require_memory(ideal.sum() * (64 * len(ideal) + 2000), "the history of Nilsson's steps")
    steps = balance_quotients(system.major_cost, system.order_costs, holding_rates(system), limit)
    history = [cyclic(system, np.asarray(multiples)) for multiples, _, _ in steps]
    return finished(system, "nilsson", history, _Quotients(np.array([own for *_, own in steps])))


def optimize_powers_of_two(system: ConstantDemand, *, base: float | None = None) -> Optimization:
    """Roundy (Axsäter 7.3.1.2): round the relaxed cycles to `base` times a power of two.

    With the best base the cost is within 2 % of the lower bound, and with any other 6 %.
    """
    check_multiples(system)
    cycles, bound = relaxed_cycles(system)
    logs = np.log2(cycles)
    if base is not None:
        powers = np.round(logs - math.log2(checks.positive("base", base))).astype(int)
        policy = Cyclic(base * 2.0 ** powers.min(), 2 ** (powers - powers.min()))
        step = Step(policy, evaluate_constant(system, policy).cost)
        return finished(system, "powers-of-two", [step], _Bounded(bound))
    # The rounding changes only where the base passes one of the cycles.
    roundings = (np.floor(logs - own + 1e-9).astype(int) for own in np.unique(logs))
    steps = (cyclic(system, 2 ** (powers - powers.min())) for powers in roundings)
    return finished(
        system, "powers-of-two", [min(steps, key=lambda step: step.cost)], _Bounded(bound)
    )


def relaxed_cycles(system: ConstantDemand) -> tuple[Floats, float]:
    """The best cycles if they need not be multiples. No policy of any kind costs less."""
    holding, minors = holding_rates(system), system.order_costs
    order = (minors / holding).argsort()
    joint = ((system.major_cost + minors[order].cumsum()) / holding[order].cumsum()).min()
    cycles = np.sqrt(2 * np.maximum(minors / holding, joint))
    return cycles, float(holding @ cycles)
