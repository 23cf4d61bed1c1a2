"""A family as a `Model`, on a box that holds its optimum."""

from collections.abc import Sequence

from mdp_inv._model.item import ItemData, subject
from mdp_inv._support import checks
from mdp_inv._systems.item.analysis.best_levels import require_holding_cost
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.model.conversions import read_period, read_sides
from mdp_inv._systems.model.positions import positions_model, sides_around
from mdp_inv._systems.model.system import Model

from .box import first_guess
from .iteration import Problem, solve

_QUICK_BOX = 20_000  # states, whose optimum takes a fraction of a second


def family_model(
    items: Sequence[ItemData], major_cost: float, review_period: object, box: object
) -> Model:
    period, stocks = read_period(items, review_period), []
    for index, item in enumerate(items):
        with checks.about(subject(item, index)):
            stocks.append(Stock(item, period))
            if box is None:
                require_holding_cost(item)
    if box is not None:
        return positions_model(stocks, major_cost, read_sides(box, len(items)))
    kept = first_guess(stocks, major_cost)[0]
    if kept.size <= _QUICK_BOX:
        kept = kept.around(solve(Problem(stocks, major_cost, period)).box)
    # A quarter more at the top is room for other policies, and for a guess that is too low.
    spans = [range(x.start, x.stop + len(x) // 4) for x in kept.axes]
    return positions_model(stocks, major_cost, sides_around(stocks, spans))
