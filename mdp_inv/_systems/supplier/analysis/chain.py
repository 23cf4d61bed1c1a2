"""The exact analysis of an (sₜ, Q) policy, on the stock level just after each delivery.

Nothing arrives during a cycle, so that level fixes the cycle's costs. Orders come in whole batches
and no sₜ is above s_C, so the position after the cycle's first decision is uniform on
s_C + 1, ..., s_C + Q. One pass through the cycle from there gives the stationary law.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.item.analysis.demand_laws import convolve
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble_alone
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.supplier.policies import ReorderPoints
from mdp_inv._systems.supplier.system import SupplierInformation


class Cycles:
    """One system's tables. A law is an array that runs down from the level s_C + Q."""

    def __init__(self, system: SupplierInformation) -> None:
        self.system, self.batch = system, system.Q
        each_period = dict.fromkeys(range(system.cycle), 1 / system.cycle)
        self.stock = Stock(replace(system.item, lead_time=each_period), 1, counted_at_start=True)
        self.demand = self.stock.steps.whole_law()
        self.depths = system.Q + self.stock.last
        require_memory(64 * self.depths, f"a range of {count_text(self.depths)} levels")

    def fallen(self, law: Floats) -> Floats:
        return convolve(law, self.demand)[: len(law)]

    def raised(self, law: Floats, depth: int) -> Floats:
        """Order batches wherever the position is at this depth or more."""
        if depth >= len(law):
            return law
        places = np.arange(len(law) - depth) % self.batch
        raised = np.concatenate([law[:depth], np.zeros(len(law) - depth)])
        raised[depth - self.batch : depth] += np.bincount(places, law[depth:], self.batch)
        return raised

    def to_delivery(self, law: Floats, points: Sequence[int]) -> Floats:
        """From the position after the first decision to the level just after the delivery."""
        waiting, closed = self.fallen(law), np.zeros(len(law))
        for point, chance in zip(points[-2::-1], self.system.fill_up[::-1], strict=True):
            closed = self.fallen(closed + chance * waiting)
            waiting = self.fallen(self.raised((1 - chance) * waiting, self.depth(points, point)))
        return closed + waiting

    def depth(self, points: Sequence[int], level: int) -> int:
        return points[-1] + self.batch - level

    def levels(self, points: Sequence[int]) -> Ints:
        return points[-1] + self.batch - np.arange(self.depths)

    def stationary(self, points: Sequence[int]) -> Floats:
        law = self.to_delivery((np.arange(self.depths) < self.batch).astype(float), points)
        return law / law.sum()

    def by_batches(self, law: Floats, points: Sequence[int]) -> list[Floats]:
        """From the level at the start, the law of the level just before the delivery of 0, 1, ...
        batches."""
        waiting, closed = [law], [np.zeros(len(law))]
        depths = np.arange(len(law))
        for point, chance in zip(points[::-1], (*self.system.fill_up[::-1], 1), strict=True):
            needed = np.maximum((depths - self.depth(points, point)) // self.batch + 1, 0)
            so_far = np.cumsum(waiting + [0 * law] * (needed[-1] + 1 - len(waiting)), axis=0)
            rows = np.diff(so_far, axis=0, prepend=0)
            counts = np.arange(len(rows))[:, None]
            rows = np.where(counts > needed, rows, so_far * (counts == needed))
            rows = np.array([self.fallen(np.maximum(row, 0)) for row in rows])
            closed += [0 * law] * (len(rows) - len(closed))
            closed = [
                self.fallen(old) + chance * row for old, row in zip(closed, rows, strict=True)
            ]
            waiting = [(1 - chance) * row for row in rows]
        return closed


@dataclass(frozen=True)
class _Marginal(Marginal):
    """`position` is the level just after a delivery."""

    batch: int
    sizes: Distribution
    in_time: float

    def order_size(self) -> Distribution:
        return self.sizes

    def charged_order_rate(self) -> float:
        return self.stock.demand_rate / self.batch

    def cycle_service(self) -> float:
        return self.in_time


def evaluate_points(system: SupplierInformation, points: ReorderPoints) -> Evaluation:
    cycles = Cycles(system)
    require_memory(192 * cycles.depths**2 // system.Q, "the law of the batches in a delivery")
    law, levels = cycles.stationary(points), cycles.levels(points)
    before = np.array(cycles.by_batches(np.pad(law, (0, cycles.stock.last)), points)[1:])
    delivered, sizes = float(before.sum()), np.zeros(len(before) * system.Q + 1)
    sizes[system.Q :: system.Q] = before.sum(axis=1)
    rate, in_time = (
        delivered / system.cycle,
        float(before[:, : max(levels[0] + 1, 0)].sum()) / delivered,
    )
    position = normalised(int(levels[-1]), law[::-1])
    marginal = _Marginal(
        cycles.stock, position, points[-1], rate, rate, system.Q, normalised(0, sizes), in_time
    )
    return assemble_alone(marginal, _Levels(cycles, points, position), points)


class _Levels(StateSpace):
    """A state is the stock level at the start of a cycle. Values are zero at s_C + Q."""

    def __init__(self, cycles: Cycles, points: ReorderPoints, law: Distribution) -> None:
        self._top = points[-1] + cycles.batch
        super().__init__([range(law.first, self._top + 1)])
        self._cycles, self._points, self._law = cycles, points, law
        item = cycles.system.item
        self._price = item.unit_cost + item.order_cost / cycles.batch
        self._gain = float(cycles.stock.cost_rates(law.values) @ law.probabilities)

    def stationary(self) -> Floats:
        return np.pad(self._law.probabilities, (0, self._top - self._law.last))

    def probability(self, state: State) -> float:
        return self._law.probability(state[0])

    def order(self, state: State) -> State:
        batch = self._cycles.batch
        return (max((self._points[-1] - state[0]) // batch + 1, 0) * batch,)

    def relative_values(self) -> Floats:
        return self._values(np.array(self.axes[0]), self._ahead)

    def value(self, state: State) -> float:
        ahead = self._ahead if state[0] <= self._top else self._solve(state[0])
        return float(self._values(np.array(state), ahead)[0])

    def _excess(self, levels: Ints) -> Floats:
        return self._cycles.system.cycle * (self._cycles.stock.cost_rates(levels) - self._gain)

    def _places(self, levels: Ints) -> Ints:
        """The position after the first decision, counted from s_C + 1."""
        heights = levels - self._points[-1] - 1
        return np.where(heights < 0, heights % self._cycles.batch, heights)

    def _values(self, levels: Ints, ahead: Floats) -> Floats:
        both = np.append(levels, self._top)
        values = self._excess(both) + ahead[self._places(both)] - self._price * both
        return values[:-1] - values[-1]

    @cached_property
    def _ahead(self) -> Floats:
        return self._solve(self._top)

    def _solve(self, top: int) -> Floats:
        """For each position after the first decision, the value of all later cycles."""
        cycles, count = self._cycles, top - self._points[-1]
        require_memory(32 * count**2, f"the values of {count_text(count)} positions")
        levels = top - np.arange(cycles.depths + top - self._top)
        # Raising the last reorder point only moves the top of the array.
        points = (*self._points[:-1], top - cycles.batch)
        system, costs = np.eye(count), np.zeros(count)
        for place in range(count):
            law = cycles.to_delivery((levels == self._points[-1] + 1 + place) * 1.0, points)
            system[place] -= np.bincount(self._places(levels), law, count)
            costs[place] = law @ self._excess(levels)
        system[:, cycles.batch - 1] += 1
        return np.linalg.solve(system, costs).astype(float)
