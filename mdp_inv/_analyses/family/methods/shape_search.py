"""Local search over the items' shapes (S − s, S − c), each at its best S, by the renewal cost."""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._analyses.family.placement import Floors, refuse_if_all_idle
from mdp_inv._analyses.family.time_grid import ROUGH
from mdp_inv._analyses.single.stock import Stock
from mdp_inv._model.policies import FamilyLevels
from mdp_inv._model.results import Step
from mdp_inv._model.systems import Family
from mdp_inv._support import progress
from mdp_inv._support.arrays import Ints

from .renewal_grid import RenewalGrid, levels_of, roomy, shapes_of

_SCALES = (1.16, 0.86, 1.05, 0.95, 1.02, 0.98)


def both_ways(moves: Sequence[tuple[int, int]]) -> Ints:
    return np.array([(sign * span, sign * keep) for span, keep in moves for sign in (1, -1)])


class ShapeSearch:
    """Stands at the best shapes that it has found since `restart`."""

    def __init__(self, family: Family, stocks: Sequence[Stock], floors: Floors) -> None:
        self._family, self._stocks, self._floors = family, stocks, floors
        self._purchases = sum(stock.item.unit_cost * stock.demand_rate for stock in stocks)
        self._tables: RenewalGrid | None = None

    @property
    def best(self) -> Step:
        assert self._tables is not None
        return Step(
            levels_of(self._tables.kernel.shape), self._tables.kernel.cost + self._purchases
        )

    def restart(self, levels: FamilyLevels) -> Step:
        """Move to these shapes, whatever they cost."""
        shapes = shapes_of(levels)
        self._with_room(shapes).kernel.offer(shapes, math.inf)
        return self.best

    def _with_room(self, shapes: Ints) -> RenewalGrid:
        spans = shapes[:, 0]
        tables = self._tables
        if (
            tables is None
            or (spans + 4 > tables.rooms).any()
            or (3 * spans + 24 < tables.rooms).any()
        ):
            self._tables = tables = RenewalGrid(
                self._stocks,
                roomy(spans),
                ROUGH,
                major_cost=self._family.major_cost,
                floors=self._floors,
            )
            tables.kernel.offer(shapes, math.inf)
        return tables

    def improve(self, *neighbourhoods: Ints, in_pairs: Ints | None = None) -> list[Step]:
        """Descend until no move pays, trying a neighbourhood only when those before it fail.

        The moves `in_pairs` come last, and are made on two items at once.
        """
        steps = [self.best]
        while True:
            tables = self._with_room(shapes_of(steps[-1].policy))
            kernel, before = tables.kernel, tables.kernel.cost
            progress.report(f"local search, at {steps[-1].cost:.6g}")
            self._scale_all(tables)
            if not any(map(kernel.descend, neighbourhoods)) and in_pairs is not None:
                kernel.descend_in_pairs(in_pairs)
            if kernel.cost >= before:
                return steps
            steps.append(self.best)
            if len(steps) % 8 == 0:  # spans that grow and grow are on their way to never ordering
                refuse_if_all_idle(self._family, kernel.cost, self._floors)

    def _scale_all(self, tables: RenewalGrid) -> None:
        """The time between orders is set by all spans together, so move them together too."""
        kernel = tables.kernel
        for scale in _SCALES:
            while True:
                shapes, before = kernel.shape, kernel.cost
                shapes[:, 0] = np.clip(np.round(scale * shapes[:, 0]), shapes[:, 1], tables.rooms)
                kernel.offer(shapes, before)
                if kernel.cost >= before:
                    break
