"""No coordination: each item follows its own (s, S) and pays the major cost on every order."""

from collections.abc import Sequence

from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._systems.family.common.placement import MinS
from mdp_inv._systems.family.common.stocks import best_alone, read_floors, stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .separate_items import evaluate_separately


def evaluate_independent(
    family: Family, levels: FamilyLevels, stocks: Sequence[Stock] | None = None
) -> Evaluation:
    """Exact when every c is s, since no item then joins another's order."""
    settings = [Setting(stock, family.major_cost) for stock in stocks or stocks_of(family)]
    return evaluate_separately(family, settings, levels, "exact", exact=True)


def optimize_independent(family: Family, *, min_s: MinS = None) -> Optimization:
    stocks, floors = stocks_of(family), read_floors(family, min_s)
    levels = best_alone(stocks, family.major_cost, floors)
    result = evaluate_independent(family, levels, stocks)
    return chosen(result, "independent", [Step(levels, result.cost)])
