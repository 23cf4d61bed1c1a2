"""The law and the relative values just after an order, as two trains that are refined in stages.

With π the one and v the other, b the cost and τ the length of a cycle, and K the operator,

    cost = π · (b + Kv − v) / π · τ

has an error that is the product of theirs. So each train is solved on a few times and a few
functions for each item, and only this quotient needs the full grid.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

import numpy as np

from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import require_memory, thread_count
from mdp_inv._systems.family.analysis.time_grid import Accuracy, Grid, grid_for, require_tables

from .axes import Axis, Pairing, Tables
from .first_guess import (
    FAINTEST,
    basis_from,
    gauss_rule,
    independent_laws,
    order_density,
    whole_periods,
)
from .sweeps import Operator, Sweeper, System, Train, inner, product_of, site_of

_GRID = Accuracy(log_tail=36, widths_per_panel=12, most_items=8)
_FIRST_ACCURACY = 1e-2
_STAGE = 0.3  # the factor from one stage's accuracy to the next
_DEAR_STAGE = 0.4  # at a high rank, a stage too far doubles the time
_DRIFT = 0.2  # the weight in a basis of what many orders make of it
_MOST_RANK = 64
_WORTH_THREADS = 4  # items

_Result = TypeVar("_Result")


class _Item:
    """The law is held over one power of its first guess, and the values times another.

    A sum of squares then weighs each state by about its effect on the cost.
    """

    def __init__(self, axis: Axis, tables: Tables, law: Floats, few: Grid) -> None:
        self.axis, self.tables, self.law = axis, tables, law
        self.scale = scale = (law / law.max() + 0.03) ** 0.4
        scale /= np.linalg.norm(scale)
        self.law_scale = over = (law / law.max() + 0.02) ** 0.3
        self.costs = axis.mean_ahead(tables.demand, axis.cost_rates)
        rough, roots = axis.tables(few.times), np.sqrt(few.weights)[:, None]
        home = np.eye(1, axis.size, axis.home)
        laws = basis_from(
            np.vstack([law / over / np.linalg.norm(law / over), home]),
            lambda rows: (
                np.vstack(
                    [
                        roots[:, None] * axis.carried(rough, rows * over),
                        [_DRIFT * axis.drifted(law, rows * over, back=False)],
                    ]
                )
                / over
            ),
        )
        costs = axis.mean_ahead(rough.demand, axis.cost_rates - axis.cost_rates.mean())
        ahead = [
            roots * x / (np.abs(roots * x * scale).max() or 1)
            for x in (rough.alive, rough.fires, costs)
        ]
        values = basis_from(
            np.vstack([np.ones(axis.size), *(0.1 * x for x in ahead), *self._early(tables)])
            * scale,
            lambda rows: (
                np.vstack(
                    [
                        roots[:, None] * axis.expected(rough, rows / scale),
                        [_DRIFT * axis.drifted(law, rows / scale, back=True)],
                    ]
                )
                * scale
            ),
        )
        self.bases = laws, values
        self.laws, self.values = laws.rows * over, values.rows / scale
        self.pairings = (
            Pairing(axis, self.laws, laws.rows / over),
            Pairing(axis, values.rows * scale, self.values),
            Pairing(axis, self.laws, self.values),
        )

    def _early(self, tables: Tables) -> list[Floats]:
        some = slice(None, None, max(len(self.costs) // 16, 1))
        costs = self.costs[some] - self.axis.cost_rates.mean() * tables.alive[some]
        return [0.03 * costs / (np.abs(costs).max() or 1)]


class Trains:
    """At reviews several items can trigger at once, so the major cost is charged by the cycle."""

    def __init__(self, axes: Sequence[Axis], major_cost: float) -> None:
        self._period = axes[0].stock.period
        self._many, self.unit = bool(self._period), self._period or 1.0  # of time
        grid = grid_for([x.stock.steps for x in axes], [x.span for x in axes], _GRID)
        self.grid = grid = grid._replace(weights=grid.weights / self.unit)
        require_tables(len(grid.times), 3 * sum(axis.span for axis in axes))
        tables = [axis.tables(grid.times) for axis in axes]
        laws = independent_laws(axes, tables, grid.weights)
        spread = 0.3 / max(len(axes), 6)  # the weight of rare states
        self._soft = [(1 - spread) * law + spread / len(law) for law in laws]
        self._density = order_density(tables, self._soft, self._many)
        masses = grid.weights * self._density
        few = whole_periods(grid, masses, 8) if self._many else gauss_rule(grid.times, masses, 8)
        triggers = [
            grid.weights * self._density @ (own.fires @ law / np.maximum(own.alive @ law, 1e-300))
            for own, law in zip(tables, laws, strict=True)
        ]
        ranked = np.argsort(triggers).tolist()  # those that trigger most go in the middle
        self.order: list[int] = ranked[::2] + ranked[1::2][::-1]
        self._soft = [self._soft[x] for x in self.order]
        self.items = [_Item(axes[x], tables[x], laws[x], few) for x in self.order]
        for item in self.items if self._many else ():
            item.costs[0] += major_cost / len(axes)
        self._sweepers = (
            Sweeper([x.bases[0].rows[:2] @ (x.law / x.law_scale) for x in self.items]),
            Sweeper([x.bases[1].rows[:2] @ x.scale for x in self.items]),
        )
        self._sweepers[1].train[-1] *= 0
        self.costs: list[float] = []  # after each stage, without purchases
        self.accuracy, self._nodes = _FIRST_ACCURACY / _STAGE, 5
        self._sizes = [[len(core) for core in own.train] for own in self._sweepers]
        self.cost = self._quotient()

    @property
    def law(self) -> Train:
        return self._sweepers[0].train

    @property
    def values(self) -> Train:
        return self._sweepers[1].train

    def refine(self, budget: Budget) -> None:
        accuracy = max(self.accuracy * (_STAGE if self.rank < 20 else _DEAR_STAGE), FAINTEST)
        sizes = [
            [
                max(item.bases[side].needed(accuracy / 10), size)
                for item, size in zip(self.items, sizes, strict=True)
            ]
            for side, sizes in enumerate(self._sizes)
        ]
        weights, tables = self._few_times(accuracy)
        new_ranks = 2 + self.rank // 10
        rank, states = self.rank + 2 * new_ranks, max(map(max, sizes))
        work = 100 * len(weights) * rank**2 * sum(n * (n + 2 * rank) for n in sizes[1])
        budget.spend(work / 10, "the tensor train")
        require_memory(
            64 * rank**2 * len(self.grid.times) * (states + 2)
            + 64 * rank**2 * len(weights) * len(self.items),
            f"a tensor train of rank {rank}",
        )
        self.accuracy, self._sizes, stop = accuracy, sizes, Event()
        systems = (self._law_system(weights, tables), self._value_system(weights, tables))

        def sweep(side: int) -> None:
            self._sweepers[side].widen(self._sizes[side])
            self._sweepers[side].sweep(systems[side], accuracy, new_ranks, _MOST_RANK, stop.is_set)

        self._side_by_side(sweep, stop)
        self.cost = self._quotient()
        self.costs.append(self.cost)

    @property
    def rank(self) -> int:
        return max(core.shape[1] for core in (*self.law, *self.values))

    def times_by_depth(self) -> list[Floats]:
        """For each item, in the family's order, the time at each depth in its own cycle."""
        laws = [item.laws[: len(core)] for item, core in zip(self.items, self.law, strict=True)]
        moves = [
            [np.tensordot(x @ rows.T, core, 1) for x in (item.tables.alive, item.tables.fires)]
            for item, rows, core in zip(self.items, laws, self.law, strict=True)
        ]
        # Each pair is for none of the items on that side having triggered, and for one.
        weights = self.grid.weights[:, None, None]
        rights = [(np.ones_like(weights), 0 * weights)]
        for alive, fires in moves[:0:-1]:
            none, one = rights[-1]
            rights.append((alive @ none, alive @ one + fires @ (none + self._many * one)))
        (none, one), found = (weights, 0 * weights), {}
        for place, (item, (alive, fires)) in enumerate(zip(self.items, moves, strict=True)):
            waiting, firing = (self.law[place] @ x[:, None] for x in rights.pop())
            ordering = none[:, None] @ firing + one[:, None] @ (waiting + self._many * firing)
            quiet, hazard = (
                x[:, :, 0, 0] @ laws[place] for x in (none[:, None] @ waiting, ordering)
            )
            found[self.order[place]] = item.axis.settled(item.tables, quiet, hazard)
            none, one = none @ alive, one @ alive + (none + self._many * one) @ fires
        return [found[index] for index in range(len(found))]

    def probability(self, depths: Sequence[int]) -> float:
        chances = self.grid.weights[:, None, None]
        for item, core, index in zip(self.items, self.law, self.order, strict=True):
            reaching = item.tables.demand[:, depths[index] :: -1][:, : item.axis.size]
            chances = chances @ np.tensordot(
                reaching @ item.laws[: len(core), : reaching.shape[1]].T, core, 1
            )
        return max(float(chances.sum()) / self.length, 0.0)

    def value(self, depths: Sequence[int]) -> float:
        """The cost until the next order, less the gain, and the value after it. It has no zero."""
        cycle, ahead = [], []
        for item, core, index in zip(self.items, self.values, self.order, strict=True):
            axis, start, values = (
                item.axis,
                slice(depths[index], depths[index] + 1),
                item.values[: len(core)],
            )
            own = axis.tables_from(self.grid.times, item.tables.demand, start)
            costs = axis.mean_ahead(
                own.demand, axis.cost_rates - self.cost / len(self.items), start
            )
            cycle.append(site_of(own.alive[:, None], np.ones(1), costs))
            waiting = values[:, start.start :].T
            stay = own.demand[:, : len(waiting)] @ waiting + own.joins * values[:, axis.home]
            ahead.append(site_of(stay[:, None], own.fires, values[:, axis.home], self._many))
        ones, weights = [np.ones((1, 1, 1))] * len(self.items), self.grid.weights
        return inner(ones, Operator(cycle, weights)) + inner(
            ones, Operator(ahead, weights), self.values
        )

    def _few_times(self, accuracy: float) -> tuple[Floats, list[Tables]]:
        """Enough to give each item's demand between two orders to this accuracy.

        Each stage has more, or their error would stand still and escape the estimate.
        """
        masses = self.grid.weights * self._density
        self._nodes += 1 + self._nodes // 8
        while 1.5 * self._nodes < np.count_nonzero(masses > 1e-15):
            weights, tables = self._rule(masses)
            pairs = zip(tables, self.items, strict=True)
            if (
                max(np.abs(weights @ x.demand - masses @ y.tables.demand).sum() for x, y in pairs)
                < accuracy
            ):
                return weights / np.maximum(
                    order_density(tables, self._soft, self._many), 1e-300
                ), tables
            self._nodes += 1 + self._nodes // 8
        return self.grid.weights, [item.tables for item in self.items]

    def _rule(self, masses: Floats) -> tuple[Floats, list[Tables]]:
        if not self._many:
            times, weights = gauss_rule(self.grid.times, masses, self._nodes)
            return weights, [item.axis.tables(times) for item in self.items]
        from scipy.optimize import lsq_linear

        times = whole_periods(self.grid, masses, self._nodes).times
        reviews = np.unique(self.grid.times.searchsorted(times))
        demands = np.hstack([item.tables.demand for item in self.items])
        weights = lsq_linear(demands[reviews].T, masses @ demands, (0, np.inf), "bvls", 1e-15).x
        return weights, [Tables(*(own[reviews] for own in item.tables)) for item in self.items]

    def _law_system(self, weights: Floats, tables: Sequence[Tables]) -> System:
        sites, starts, totals = [], [], []
        for item, own, size in zip(self.items, tables, self._sizes[0], strict=True):
            stay, fires, at_home = item.pairings[0].moves(own, size, size)
            sites.append(site_of(stay.swapaxes(1, 2), at_home, fires, self._many))
            starts.append(item.bases[0].rows[:size] @ (item.law / item.law_scale))
            totals.append(item.laws[:size].sum(axis=1))
        start = product_of(starts)
        return System(Operator(sites, weights), start, start, product_of(totals))

    def _value_system(self, weights: Floats, tables: Sequence[Tables]) -> System:
        sites, sources, ones, means = [], [], [], []
        for item, own, size in zip(self.items, tables, self._sizes[1], strict=True):
            stay, lands, fires = item.pairings[1].moves(own, size, size)
            sites.append(site_of(stay, lands, fires, self._many))
            tests = item.bases[1].rows[:size] * item.scale
            alive = item.tables.alive @ tests.T
            excess = item.costs @ tests.T - self.cost / len(self.items) * alive
            sources.append(site_of(alive[:, :, None], excess, np.ones(1)))
            ones.append(tests.sum(axis=1))
            means.append(item.values[:size] @ item.law)
        source = Operator(sources, self.grid.weights)
        return System(Operator(sites, weights), source, product_of(ones), product_of(means))

    def _quotient(self) -> float:
        halves = self._side_by_side(lambda half: self._cycle(slice(half, None, 2)), Event())
        cost, self.length = map(math.fsum, zip(*halves, strict=True))
        same = [
            site_of((item.laws[:laws] @ item.values[:values].T)[None], np.zeros(1), np.zeros(1))
            for item, laws, values in zip(self.items, *self._sizes, strict=True)
        ]
        return (cost - inner(self.law, Operator(same, np.ones(1), True), self.values)) / self.length

    def _cycle(self, times: slice) -> tuple[float, float]:
        """π · (b + Kv) and π · τ, as far as these times of the grid add to them."""
        costs, lengths, moves = [], [], []
        for item, laws, values in zip(self.items, *self._sizes, strict=True):
            own, tables = item.laws[:laws], Tables(*(table[times] for table in item.tables))
            alive = (tables.alive @ own.T)[:, :, None]
            costs.append(site_of(alive, item.costs[times] @ own.T, np.ones(1)))
            lengths.append(site_of(alive, np.zeros(1), np.zeros(1)))
            stay, lands, fires = item.pairings[2].moves(tables, laws, values)
            moves.append(site_of(stay, lands, fires, self._many))
        weights = self.grid.weights[times]
        return (
            inner(self.law, Operator(costs, weights))
            + inner(self.law, Operator(moves, weights), self.values),
            inner(self.law, Operator(lengths, weights, True)),
        )

    def _side_by_side(self, job: Callable[[int], _Result], stop: Event) -> list[_Result]:
        if len(self.items) < _WORTH_THREADS or thread_count() == 1:
            return [job(0), job(1)]
        with ThreadPoolExecutor(1) as pool:
            try:
                other = pool.submit(job, 1)
                return [job(0), other.result()]
            finally:
                stop.set()
