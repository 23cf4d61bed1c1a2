"""The chain of a table of orders, carried on period by period with no matrix."""

from collections.abc import Iterator

import numpy as np

from mdp_inv._kernels import lost_sales
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Targets
from mdp_inv._support.budget import Budget

from .box import Box
from .period import Period
from .results import Visits

_UNDAMPED_STEPS = 100  # past them, the orders may be coming in a rhythm
_MOST_STEPS = 2000  # a chain that needs more is quicker written out
_SETTLED = 2e-14  # the mass that a step may still move
_TOLERANCE = 1e-12  # of the bounds on the cost, as a share of it


class TableChain:
    """For a lead time of two periods or more. Each answer is None if it does not settle."""

    def __init__(self, period: Period, box: Box, units: Targets, budget: Budget) -> None:
        self._period, self._box, self._units, self._budget = period, box, units, budget
        levels = np.arange(box.top + 1)
        falls = np.append(period.stock.steps.whole_law(), 0).take(levels[::-1], mode="clip")
        self._moves = units, falls, period.tails(levels)

    def _shares(self) -> Iterator[float]:
        """Of each step that is taken."""
        for count in range(_MOST_STEPS):
            self._budget.spend(self._box.count * self._box.top / 8, "the chain of this policy")
            yield 1 if count < _UNDAMPED_STEPS and not self._period.item.order_cost else 0.75

    def law(self) -> Floats | None:
        """From the state of zeros."""
        box = self._box
        law, after = np.zeros(box.count), np.empty(box.count)
        law[0] = 1
        for share in self._shares():
            moved = lost_sales.carry(
                box.starts, box.sizes, law, after, *self._moves, share, box.threads
            )
            progress.report(f"the long-run law, to within {moved:.0e}")
            law, after = after, law
            if moved < _SETTLED:
                law /= law.sum()
                return law
        return None

    def bounds(self, costs: Floats) -> tuple[float, float] | None:
        """On the long-run mean of these costs: the least and greatest rise of any values."""
        box, values = self._box, np.zeros(len(costs))
        for share in self._shares():
            rises = lost_sales.means(box.starts, box.sizes, values, *self._moves) + costs - values
            least, most = float(rises.min()), float(rises.max())
            rounding = 4 * box.top * EPSILON * float(np.abs(values).max())
            progress.report(f"the cost, between {least:.9g} and {most:.9g}")
            if most - least <= _TOLERANCE * abs(most) + rounding:
                return least - rounding, most + rounding
            values += share * (rises - rises[0])
        return None

    def visits(self, law: Floats) -> Iterator[Visits]:
        for piece in self._box.pieces():
            places = piece.start + np.flatnonzero(law[piece])
            stock, coming, position = self._box.describe(places)
            units = self._units[places].astype(np.int64)
            yield Visits(
                law[places], stock, coming if self._period.lead > 1 else units, position, units
            )
