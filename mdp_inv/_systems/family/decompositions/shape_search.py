"""Searches over the items' shapes (S − s, S − c), each at its best S, by the renewal cost."""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.results import Step
from mdp_inv._support import progress
from mdp_inv._support.arrays import Ints
from mdp_inv._support.loops import at_most
from mdp_inv._systems.family.common.limits import ROAMING_WORK
from mdp_inv._systems.family.common.placement import Floors, refuse_if_all_idle
from mdp_inv._systems.family.common.shapes import levels_of, shapes_of
from mdp_inv._systems.family.common.stocks import economic_cycle
from mdp_inv._systems.family.common.time_grid import ROUGH
from mdp_inv._systems.family.common.turns import VERY_MANY_ITEMS, is_smooth, turn_order
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .mean_field import sweep_all
from .renewal_grid import RenewalGrid, widened

_SCALES = (1.16, 0.86, 1.05, 0.95, 1.02, 0.98)  # up and down, from coarse to fine
_MOST_ROUNDS = 10_000  # only to end a search that does not settle
_SETTLED, _POLISHED = 1e-4, 3e-5  # what a round must gain: moving all items, then one by one
_SMOOTH_SHARE = 1 / 16  # of ROAMING_WORK, where no targets or lumps make dips
_FEWEST_TRIALS = 125  # for each item: one cooling
_STRIDES_IN_A_SPAN = 100  # about a best span, one such stride changes the cost by some 1e-5
_HOTTEST, _COLDEST = 0.1, 0.004  # as shares of one item's cost


class ShapeSearch:
    """Stands at the best shapes that it has found since `restart`.

    The kernel has the items in their turn order.
    """

    def __init__(self, family: Family, stocks: Sequence[Stock], floors: Floors) -> None:
        self._order = turn_order(family.items, floors)
        self._family, self._floors = family, floors
        self._stocks = [stocks[index] for index in self._order]
        self._purchases = math.fsum(stock.item.unit_cost * stock.demand_rate for stock in stocks)
        self._tables: RenewalGrid | None = None
        self._fractional = False
        self.is_many = is_smooth(family.items)
        self._packs = np.array([stock.steps.pack for stock in self._stocks])

    @property
    def best(self) -> Step:
        assert self._tables is not None
        kernel = self._tables.kernel
        return Step(levels_of(kernel.shape[np.argsort(self._order)]), kernel.cost + self._purchases)

    def restart(self, levels: FamilyLevels) -> Step:
        """Move to these shapes, whatever they cost."""
        shapes = shapes_of(levels)[self._order]
        self._tables_for(shapes).kernel.offer(shapes, math.inf)
        return self.best

    def _tables_for(self, shapes: Ints) -> RenewalGrid:
        spans = shapes[:, 0]
        tables = self._tables
        if (
            tables is None
            or (spans + 4 * self._packs > tables.widest_spans).any()
            or (3 * spans + 24 * self._packs < tables.widest_spans).any()
        ):
            tables = self._tabulate(shapes, widened(spans, self._packs))
        return tables

    def _tabulate(self, shapes: Ints, widest_spans: Sequence[int]) -> RenewalGrid:
        floors = tuple(self._floors[index] for index in self._order)
        self._tables = RenewalGrid(
            self._stocks, widest_spans, ROUGH, major_cost=self._family.major_cost, floors=floors
        )
        self._tables.kernel.fractional = self._fractional
        self._tables.kernel.offer(shapes, math.inf)
        return self._tables

    def improve(self, *neighbourhoods: Ints, in_pairs: Ints | None = None) -> list[Step]:
        """Descend until no move pays, trying a neighbourhood only when those before it fail.

        The moves `in_pairs` come last, and are made on two items at once.
        """
        steps = [self.best]
        stiffness, together, vast = 1.0, self.is_many, len(self._stocks) > VERY_MANY_ITEMS
        for _ in at_most(_MOST_ROUNDS, "the local search"):
            tables = self._tables_for(shapes_of(steps[-1].policy)[self._order])
            kernel, before = tables.kernel, tables.kernel.cost
            progress.report(f"local search, at {steps[-1].cost:.6g}")
            self._scale_all(tables, _SCALES[: None if not self.is_many or len(steps) == 1 else 0])
            if together:
                stiffness = sweep_all(tables, np.vstack(neighbourhoods), stiffness)
            elif not any(map(kernel.descend, neighbourhoods)) and in_pairs is not None:
                kernel.descend_in_pairs(in_pairs)
            if kernel.cost < before:
                steps.append(self.best)
            if together and kernel.cost > before * (1 - _SETTLED):
                together = False
                if vast:
                    break
            elif kernel.cost >= before * (1 - _POLISHED * self.is_many):
                break
            if len(steps) % 8 == 0:  # spans that grow and grow are on their way to never ordering
                refuse_if_all_idle(self._family, kernel.cost, self._floors)
        return steps

    def glide(self, levels: FamilyLevels, moves: Ints) -> Step:
        """Descend by long strides, as if each S could meet its target exactly.

        Among wide shapes the rounding of S hides the slope from a move of a few units.
        """
        self._restart_with(levels, fractional=True)
        longest = max(S - s for s, _, S in levels) // _STRIDES_IN_A_SPAN
        for stride in dict.fromkeys((longest + 1, longest // 4 + 1)):
            self.improve(stride * moves)
        return self._restart_with(self.best.policy, fractional=False)

    def _restart_with(self, levels: FamilyLevels, fractional: bool) -> Step:
        self._fractional = fractional
        if self._tables:
            self._tables.kernel.fractional = fractional
        return self.restart(levels)

    def _scale_all(self, tables: RenewalGrid, scales: Sequence[float]) -> None:
        """The time between orders is set by all spans together, so move them together too."""
        kernel = tables.kernel
        for scale in scales:
            for _ in range(_MOST_ROUNDS):
                shapes, before = kernel.shape, kernel.cost
                shapes[:, 0] = np.clip(
                    np.round(scale * shapes[:, 0]), shapes[:, 1], tables.widest_spans
                )
                kernel.offer(shapes, before)
                if kernel.cost >= before:
                    break

    def roam(self, run: list[Step], *neighbourhoods: Ints, vary_c: bool) -> list[Step]:
        """Extend a descent by looking past its dip: at every shape, or else by annealing.

        Each S moves in whole units, so targets and lumps of demand make many dips. They matter
        most in a small family, where a fixed amount of work goes furthest.
        """
        shapes, packs = shapes_of(run[-1].policy)[self._order], self._packs
        cycle = economic_cycle(self._family, self._stocks[0].period)
        items = [stock.item for stock in self._stocks]
        usual = np.array([2 * cycle * stock.demand_rate + 1e-9 for stock in self._stocks], np.int64)
        lumps = [round(3 * item.demand.variance / item.demand.mean) for item in items]
        widest_spans = widened(np.maximum(shapes[:, 0], usual), packs)
        widest_spans = np.maximum(widest_spans, usual + lumps).tolist()
        ragged = any(item.fill_rate or item.demand.variance > item.demand.mean for item in items)
        assert self._tables is not None
        work = (
            len(self._tables.grid.times)
            * (sum(widest_spans) + 16 * len(widest_spans))
            * (1 + 2 * vary_c)
        )
        trials = int(ROAMING_WORK * (1 if ragged else _SMOOTH_SHARE) / work)
        if trials < _FEWEST_TRIALS * len(items):
            return run
        progress.report(f"wider search, at {run[-1].cost:.6g}")
        kernel = self._tabulate(shapes, widest_spans).kernel
        spans = (np.subtract(widest_spans, 1) // packs + 1).tolist()
        if math.prod(span * (span + 1) // 2 if vary_c else span for span in spans) <= trials:
            kernel.exhaust(vary_c)
        else:
            kernel.anneal(trials, vary_c, _HOTTEST / len(items), _COLDEST / len(items))
        found = self.improve(*neighbourhoods)[-1]
        return [*run, found] if found.cost < run[-1].cost * (1 - 1e-7) else run
