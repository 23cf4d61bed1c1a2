"""Evaluation and optimisation of an `OpportunityModel`."""

from mdp_inv._model.policies import CanOrder
from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._model.systems import OpportunityModel
from mdp_inv._support import checks

from .best_levels import best_levels
from .cycle import Cycle, Setting
from .profile import Profile, assemble_alone
from .stock import Stock

_NEVER = 1e-9  # a smaller share of the item's orders is not worth calling triggering
NEVER_TRIGGERS = (
    "An item practically never triggers an order in this model, so any lower s costs the same."
)


def setting_of(model: OpportunityModel) -> Setting:
    phases = model.phases if model.rate > 0 else 1
    return Setting(Stock(model.item), model.major_cost, model.rate, phases)


def evaluate_exact(model: OpportunityModel, levels: CanOrder) -> Evaluation:
    return _evaluate(setting_of(model), levels)


def optimize_levels(model: OpportunityModel, *, min_s: int | None = None) -> Optimization:
    setting = setting_of(model)
    history = best_levels(setting, read_min_s(min_s))
    return chosen(_evaluate(setting, history[-1].policy), "can-order", history)


def read_min_s(min_s: object) -> int | None:
    return None if min_s is None else checks.whole("min_s", min_s)


def never_triggers(profile: Profile) -> bool:
    return profile.trigger_rate < _NEVER * profile.order_rate


def _evaluate(setting: Setting, levels: CanOrder) -> Evaluation:
    cycle = Cycle(setting, levels)
    passive = never_triggers(cycle.profile)
    return assemble_alone(
        cycle.profile,
        cycle,
        levels,
        setting.major_cost,
        details={"opportunity_value": cycle.opportunity_value(), "never_triggers": passive},
        notes=(NEVER_TRIGGERS,) if passive else (),
    )
