"""What an `OpportunityModel` can do."""

from dataclasses import replace

from mdp_inv._simulation.scenario import Scenario
from mdp_inv._systems.item.policies import CanOrder, Levels, read_can_order
from mdp_inv._systems.kind import Kind, form_of_fields

from .analysis import evaluate_exact, optimize_levels, totals
from .oracle import OPPORTUNITY_ORACLES
from .system import OpportunityModel


def _scenario(model: OpportunityModel, levels: CanOrder) -> Scenario:
    alone = levels._scenario([model.item])
    return replace(
        alone, major_cost=model.major_cost, opportunity_rate=model.rate, phases=model.phases
    )


OPPORTUNITY = Kind(
    name="opportunity",
    system=OpportunityModel,
    policies=(CanOrder,),
    read_policy=lambda _, given: read_can_order(
        given[0] if isinstance(given, Levels) and len(given) == 1 else given
    ),
    evaluators={"exact": evaluate_exact},
    optimizers={"can-order": optimize_levels},
    discounters={"exact": totals},
    usual_method=lambda _: "can-order",
    no_optimum=(
        ". The best can-order policy need not be that, as with several phases. The model's "
        "to_mdp() has every policy, and optimize, lower_bound and regret take it"
    ),
    file_form=form_of_fields(OpportunityModel),
    scenario=_scenario,
    oracle_form=OPPORTUNITY_ORACLES,
)
