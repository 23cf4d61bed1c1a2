"""A can-order policy's result, from each item's law of positions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mdp_inv._model.results import Evaluation, Figures
from mdp_inv._model.states import StateSpace
from mdp_inv._support.arrays import Floats
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble, can_order_marginal
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .space import CanOrderSpace

START_MATTERS = (
    "Demand is so steady that the items stay in phase, and the long-run cost depends on the start. "
    "The figures are for a start with every item at its S."
)


def assemble_family(
    family: Family,
    marginals: Sequence[Marginal],
    space: CanOrderSpace,
    method: str,
    solver_error: float,
    figures: Figures | None = None,
    notes: tuple[str, ...] = (),
) -> Evaluation:
    """The result of a can-order policy, under which each order has one item that triggers it."""
    order_rate = math.fsum(marginal.trigger_rate for marginal in marginals)
    return assemble(
        marginals,
        space,
        policy=space.levels,
        method=method,
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
        solver_error=solver_error,
        figures=figures,
        notes=notes,
    )


def assemble_reviewed(
    family: Family,
    stocks: Sequence[Stock],
    times: Sequence[Floats],
    cycle: float,
    levels: FamilyLevels,
    space: StateSpace,
    method: str,
    solver_error: float,
    figures: Figures | None = None,
) -> Evaluation:
    """The same at reviews, from the times by depth. Every item in an order counts as triggering."""
    marginals = map(can_order_marginal, stocks, levels, times)
    return assemble(
        [replace(marginal, trigger_rate=marginal.order_rate) for marginal in marginals],
        space,
        policy=levels,
        method=method,
        family=True,
        order_rate=1 / cycle,
        major_cost_rate=family.major_cost / cycle,
        solver_error=solver_error,
        figures=figures,
    )
