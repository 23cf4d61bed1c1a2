"""How far a lower bound that holds in a box can fail outside it.

A position outside gets the value of the nearest one inside. No order gains on such values unless
it does so in the box. It remains to see that waiting does not, and each wall is checked against
the layer next to it. One item is moved at a time, so at a corner the walls' losses add up.
"""

import numpy as np
from scipy.linalg import toeplitz

from mdp_inv._support.arrays import Floats, convolved
from mdp_inv._systems.item.analysis.stock import Stock

from .lattice import Lattice

_MOST_DIRECT = 100  # sizes; past them an FFT is quicker than a product of matrices


def wall_losses(lattice: Lattice, values: Floats) -> Floats:
    """By item, the most that a step can save below the bottom and above the top."""
    found = []
    for index, stock in enumerate(lattice.stocks):
        lines, axis = np.moveaxis(values, index, -1), lattice.box.axes[index]
        below = _below(lattice, stock, axis, lines) if lattice.forced[index] else 0.0
        found.append((below, _above(lattice, stock, axis, lines)))
    return np.array(found)


def _below(lattice: Lattice, stock: Stock, axis: range, lines: Floats) -> float:
    """The item is ordered in both of the lowest layers, so their values should be the same."""
    costs = lattice.step_costs(stock, range(min(stock.first, axis[0]) - 1, axis[1] + 1))
    uneven = float(np.abs(lines[..., 1] - lines[..., 0]).max())
    return max(float(costs[-1] - costs[:-1].min()), 0) + 2 * uneven


def _above(lattice: Lattice, stock: Stock, axis: range, lines: Floats) -> float:
    """Past the largest demand and the end of the item's tables, a step only gets dearer."""
    steps, top = stock.steps, axis[-1]
    reach = steps.law.last
    costs = lattice.step_costs(stock, range(top, max(top + reach, stock.last) + 1))
    rises = np.append(costs[1:reach], costs[reach:].min()) - costs[0]
    weights = np.zeros(reach + 1)
    weights[reach - steps.sizes] = steps.rate * lattice.step_time * steps.chances
    weights *= 1 - lattice.interest if lattice.period else 1
    places, loss = np.maximum(len(axis) - 1 - np.arange(reach + 1), 0), 0.0
    mixing = np.triu(toeplitz(weights))[:, ::-1].copy() if reach < _MOST_DIRECT else None
    for slab in lines if lines.ndim > 2 else [lines]:
        # For each height above the top, the mean change of value in a step.
        steps_down = slab[..., places] - slab[..., -1:]
        if mixing is not None:
            changes = steps_down @ mixing
        else:
            changes = convolved(steps_down, weights, reach + 1)[..., ::-1]
        loss = max(loss, float((changes[..., :1] - changes[..., 1:] - rises).max()))
    return loss
