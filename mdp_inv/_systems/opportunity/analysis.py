"""Evaluation and optimisation of an `OpportunityModel`."""

from dataclasses import replace

from mdp_inv._model.discounting import Total, TotalFrom, read_rate
from mdp_inv._model.results import Evaluation, Optimization, chosen
from mdp_inv._systems.item.analysis.best_levels import best_levels
from mdp_inv._systems.item.analysis.cycle import Cycle
from mdp_inv._systems.item.analysis.discounted import levels_total
from mdp_inv._systems.item.analysis.opportunity import evaluate_cycle, read_min_s
from mdp_inv._systems.item.policies import CanOrder

from .system import OpportunityModel


def evaluate_exact(model: OpportunityModel, levels: CanOrder) -> Evaluation:
    return evaluate_cycle(Cycle(model._setting(), levels))


def totals(model: OpportunityModel, levels: CanOrder, rate: float) -> TotalFrom:
    """A start is no opportunity, and is in the first phase unless it says otherwise."""
    setting = model._setting()
    return lambda start: Total(levels_total(setting, rate, levels, *start))


def optimize_levels(
    model: OpportunityModel, *, min_s: int | None = None, discount_rate: float | None = None
) -> Optimization:
    setting, rate = model._setting(), read_rate(discount_rate)
    history = best_levels(replace(setting, stock=setting.stock.to_search(rate)), read_min_s(min_s))
    result = evaluate_cycle(Cycle(setting, history[-1].policy))
    return chosen(result, "can-order", None if rate else history)
