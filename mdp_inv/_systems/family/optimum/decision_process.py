"""A family as a general decision process, with every order as an action."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse

from mdp_inv._model.item import ItemData, check_reviews, subject
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.item.analysis.best_levels import require_holding_cost
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv.markov import MDP

from .box import Box, first_guess, read_box
from .iteration import Problem, solve
from .shares import shared_bound

_NEGLIGIBLE = 1e-18  # a chance that is lost in the rounding of its row, and would only fill it


def family_mdp(
    items: Sequence[ItemData], major_cost: float, period: float | None, box: object
) -> MDP:
    check_reviews(items, period)
    stocks = [Stock(item, period) for item in items]
    sides = _usual_box(Problem(stocks, major_cost, period)) if box is None else read_box(items, box)
    sizes = [len(axis) for axis in sides.axes]
    count = math.prod(size * (size + 1) // 2 - 1 for size in sizes)
    terms = [
        min(len(stock.steps.sizes) + 1, size) for stock, size in zip(stocks, sizes, strict=True)
    ]
    require_memory(
        count * (200 + 40 * (math.prod(terms) if period else sum(terms))),
        f"an MDP with {count_text(count)} rows",
        "Narrow its box, or use optimize(family, 'optimal'), which lists no actions.",
    )
    sojourn = period or 1 / math.fsum(stock.steps.rate for stock in stocks)
    falls = [_falls(stock, size, sojourn) for stock, size in zip(stocks, sizes, strict=True)]
    states, targets, costs = np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1)
    for stock, axis, (_, lost) in zip(stocks, sides.axes, falls, strict=True):
        before, after = (x[1:] for x in np.triu_indices(len(axis)))  # it cannot stay at the bottom
        paid = sojourn * stock.cost_rates(axis[0] + after) + stock.item.order_cost * (
            after > before
        )
        paid += stock.item.unit_cost * (after - before + lost[after])
        states = np.add.outer(states * len(axis), before).ravel()
        targets = np.add.outer(targets * len(axis), after).ravel()
        costs = np.add.outer(costs, paid).ravel()
    labels = list(product(*sides.axes))
    return MDP(
        states,
        costs + major_cost * (states != targets),
        _joint([moves for moves, _ in falls], bool(period))[targets],
        np.full(len(states), sojourn),
        state_labels=labels,
        action_labels=[labels[target] for target in targets.tolist()],
    )


def _usual_box(problem: Problem) -> Box:
    """Under a target, the box is that of the optimum with prices on shortages."""
    for index, stock in enumerate(problem.stocks):
        with checks.about(subject(stock.item, index)):
            require_holding_cost(stock.item)
    priced = problem.with_prices(shared_bound(problem).prices)
    box = first_guess(priced.stocks, priced.major_cost)[0]
    return box if box.size > 10**5 else solve(priced).box  # the MDP of a larger one cannot fit


def _falls(stock: Stock, size: int, sojourn: float) -> tuple[sparse.csr_array, Floats]:
    """One step of an item's demand, and from each place the mean units that fall below the box."""
    steps, places = stock.steps, np.arange(size)[:, None]
    sizes, chances = steps.sizes, steps.rate * sojourn * steps.chances
    if stock.period:
        sizes, chances = np.append(0, sizes), np.append(max(1 - chances.sum(), 0), chances)
    sizes, chances = sizes[chances > _NEGLIGIBLE], chances[chances > _NEGLIGIBLE]
    entries = np.broadcast_arrays(chances, places, np.maximum(places - sizes, 0))
    chance, row, column = (x.ravel() for x in entries)
    moves = sparse.csr_array((chance, (row, column)), (size, size))
    return moves, np.maximum(sizes - places, 0) @ chances


def _joint(moves: Sequence[sparse.csr_array], together: bool) -> sparse.csr_array:
    """In a period all items move, and under continuous review one at a time."""
    joint = moves[0]
    for single in moves[1:]:
        joint = sparse.kron(joint, single) if together else sparse.kronsum(single, joint)
    return sparse.csr_array(joint)
