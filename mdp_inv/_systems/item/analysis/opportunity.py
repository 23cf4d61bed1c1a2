"""The result for one item with opportunities, whether alone or in a decomposition."""

from typing import NamedTuple

from mdp_inv._model.results import Evaluation
from mdp_inv._support import checks

from .cycle import Cycle
from .marginals import Marginal, assemble_alone

_NEVER = 1e-9  # a smaller share of the item's orders is not worth calling triggering
NEVER_TRIGGERS = (
    "An item practically never triggers an order in this model, so any lower s costs the same."
)


def read_min_s(min_s: object) -> int | None:
    return None if min_s is None else checks.whole("min_s", min_s)


def never_triggers(marginal: Marginal) -> bool:
    return marginal.trigger_rate < _NEVER * marginal.order_rate


class OpportunityFigures(NamedTuple):
    opportunity_value: float
    never_triggers: bool


def evaluate_cycle(cycle: Cycle) -> Evaluation:
    passive = never_triggers(cycle.marginal)
    return assemble_alone(
        cycle.marginal,
        cycle,
        cycle.levels,
        cycle.setting.major_cost,
        figures=OpportunityFigures(cycle.opportunity_value(), passive),
        notes=(NEVER_TRIGGERS,) if passive else (),
    )
