"""Sweeps over a box of positions under a policy that may place any order; see ext/lattice.pyx."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._kernels import lattice, orders
from mdp_inv._support.arrays import Floats, Ints, Targets
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import count_text, require_memory, thread_count
from mdp_inv._systems.family.common.cycle_map import LAW_TOLERANCE, CycleMap
from mdp_inv._systems.item.analysis.stock import Stock

from .box import Box, may_wait_at
from .policy import OrderTable

_BYTES_PER_STATE = 40  # values, work, arrivals, choices and the solver
_SOLVER_BYTES_PER_STATE = 6  # its vectors are short: they hold only the states after an order
_MOST_SIDES_NAMED = 4  # in a message; more fill lines, and tell nothing
_MOST_STATES = 2**31 - 1  # they are numbered in 32 bits
_MOST_ROW_WORK = 10**9  # a row is not interrupted
# States in a layer, times the demands that leave each. Threads wait for each other at every layer.
_WORTH_THREADS = 20_000


class _Axis(NamedTuple):
    weights: Floats
    tails: Floats


class Costs(NamedTuple):
    """What a policy pays in a step: a constant, a part by item and place, and for its orders."""

    constant: float
    by_place: Floats | None = None
    of_orders: Floats | None = None


class Lattice(CycleMap):
    """Flat arrays run in the order of the sweep, and `by_item` views one with an axis per item.

    The policy in hand is `choices`, which number the states `targets`. `interest` is 1 − γ, for
    the discount γ of one step.
    """

    choices: Targets
    targets: Ints

    def __init__(
        self,
        stocks: Sequence[Stock],
        box: Box,
        period: float | None,
        discount_rate: float = 0.0,
        budget: Budget | None = None,
    ) -> None:
        self.stocks, self.box, self.period = stocks, box, period
        require_box(box)
        extents = [len(axis) for axis in box.axes]
        terms = [
            int(s.steps.sizes.searchsorted(n)) + 2 for s, n in zip(stocks, extents, strict=True)
        ]
        super().__init__(box.size, sum(terms), budget)
        self.order = sorted(range(len(stocks)), key=lambda item: extents[item] / terms[item])
        self.shape = [extents[item] for item in self.order]
        row, largest_size = self.shape[-1], stocks[self.order[-1]].steps.law.last
        if row * min(row, largest_size) > _MOST_ROW_WORK:
            raise TooLargeError("an item has too many positions and sizes; count in larger units")
        self.solver_bytes = _SOLVER_BYTES_PER_STATE * self.count
        self.forced = [not may_wait_at(*pair) for pair in zip(stocks, box.lowest, strict=True)]
        self.step_time = period or 1 / math.fsum([discount_rate, *(s.steps.rate for s in stocks)])
        self.interest = (
            -math.expm1(-discount_rate * period) if period else discount_rate * self.step_time
        )
        large = self.count // self.shape[0] * self.terms > _WORTH_THREADS
        self.threads = thread_count() if large else 1
        axes = [self._axis(item) for item in self.order]
        # The kernel wants two axes, so a lone item gets one that has no demand.
        self._idle = [_Axis(np.zeros(1), np.zeros(1))] * (len(axes) == 1)
        self.kernel = lattice.Lattice(self._idle + axes, bool(period), self.interest, self.threads)
        self.work = np.empty(self.count)
        self.arrivals = np.empty(0)

    def _axis(self, item: int) -> _Axis:
        steps, sizes = self.stocks[item].steps, np.arange(len(self.box.axes[item]))
        moving = steps.rate * self.step_time
        weights = np.zeros(len(sizes))
        inside = steps.sizes < len(sizes)
        weights[steps.sizes[inside]] = moving * steps.chances[inside]
        weights[0] = max(1 - moving, 0) if self.period else 0
        return _Axis(weights, moving * steps.reaching(sizes))

    def step_costs(self, stock: Stock, axis: range) -> Floats:
        positions = np.array(axis)
        on_stock = self.interest * stock.item.unit_cost * positions
        return self.step_time * stock.cost_rates(positions) + on_stock

    def by_item(self, flat: Any) -> Any:
        return flat.reshape(self.shape).transpose(np.argsort(self.order))

    def flattened(self, by_item: Any) -> Any:
        return np.ascontiguousarray(by_item.transpose(self.order)).ravel()

    def by_place(self, by_item: Sequence[Floats]) -> Floats:
        """An array for each item's axis, joined as the kernel wants them."""
        return np.concatenate([np.zeros(len(self._idle)), *(by_item[item] for item in self.order)])

    def adopt(self, choices: Targets, targets: Ints) -> None:
        self.choices, self.targets, self.vector_size = choices, targets, len(targets)

    def adopt_table(self, table: OrderTable) -> None:
        places = (table._levels - self.box.lowest).T[self.order]
        self.adopt(self.flattened(table._choices), np.ravel_multi_index(places, self.shape))

    def table(self) -> OrderTable:
        places = np.unravel_index(self.targets, self.shape)
        levels = np.column_stack(places)[:, np.argsort(self.order)] + self.box.lowest
        return OrderTable(*self.box, self.period, self.by_item(self.choices), levels)

    def forward(self, start: Floats) -> Floats:
        """It leaves the steps begun in each state in `work`, and the orders in `arrivals`."""
        self.count_sweep()
        if not len(self.arrivals):
            self.arrivals = np.empty(self.count)
        end = np.empty(self.vector_size)
        self.work.fill(0)
        self.work[self.targets] = start
        self.kernel.flow(self.work, self.choices, self.arrivals, end)
        return end

    def backward(self, end: Floats, costs: Costs | None = None) -> Floats:
        """It leaves the value of each state in `work`."""
        self.count_sweep()
        self.kernel.follow(self.work, self.choices, end, *(costs or Costs(0.0)))
        return self.work[self.targets]

    def run_stationary_cycle(self, tolerance: float = LAW_TOLERANCE) -> Floats:
        """Run one cycle of the stationary law, which is returned, from the largest order."""
        law = self.law_after_order(int(self.choices[0]), tolerance)
        self.forward(law)
        return law

    def marginals(self) -> list[Floats]:
        """After that cycle, each item's share of time at each of its places."""
        found, rest = {}, self.work
        for item, extent in zip(self.order, self.shape, strict=True):
            layers = rest.reshape(extent, -1)
            found[item], rest = layers.sum(axis=1), layers.sum(axis=0)
        return [found[item] / rest[0] for item in range(len(found))]

    def triggers(self) -> Floats:
        """After that cycle, the share of the orders that each item's demand sets off."""
        found = self.kernel.triggers(self.work, self.arrivals)[len(self._idle) :]
        return found[np.argsort(self.order)]

    def tally(self, weights: Floats | None = None) -> list[Floats]:
        """For each item, its orders in two rows: by the place after, and by the units."""
        after = np.column_stack(np.unravel_index(self.targets, self.shape)).astype(np.int32)
        found = orders.tally_orders(self.choices, after, np.array(self.shape), weights)
        return [found[axis, :, : self.shape[axis]] for axis in np.argsort(self.order)]


def require_box(box: Box) -> None:
    sides = [f"{low}..{high}" for low, high in zip(*box, strict=True)]
    which = " × ".join(sides) if len(sides) <= _MOST_SIDES_NAMED else f"for {len(sides):,} items"
    job = f"the box of positions, {which}, has {count_text(box.size)} states"
    advice = "A lower_bound by smaller groups has no such limit."
    require_memory(_BYTES_PER_STATE * box.size + 64 * sum(map(len, box.axes)), f"{job} and", advice)
    if box.size > _MOST_STATES:
        raise TooLargeError(f"{job}; the limit is {_MOST_STATES:,}. {advice}")
