"""Evaluation and optimisation of an `OpportunityModel`."""

from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._systems.item.analysis.best_levels import best_levels
from mdp_inv._systems.item.analysis.cycle import Cycle
from mdp_inv._systems.item.analysis.opportunity import evaluate_cycle, read_min_s
from mdp_inv._systems.item.policies import CanOrder

from .system import OpportunityModel


def evaluate_exact(model: OpportunityModel, levels: CanOrder) -> Evaluation:
    return evaluate_cycle(Cycle(model._setting(), levels))


def optimize_levels(model: OpportunityModel, *, min_s: int | None = None) -> Optimization:
    setting = model._setting()
    history = best_levels(setting, read_min_s(min_s))
    return chosen(evaluate_cycle(Cycle(setting, history[-1].policy)), "can-order", history)
