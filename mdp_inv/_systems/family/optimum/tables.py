"""The exact long-run measures of an `OrderTable`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import subject
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import ArraySpace, State, chances_at, places_in
from mdp_inv._support import checks
from mdp_inv._support.arrays import EPSILON, Floats, Ints, combine
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, InputError
from mdp_inv._support.loops import at_most
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.common.results import START_MATTERS
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.any_policy import evaluate_any
from mdp_inv._systems.item.analysis.best_levels import never_order_error
from mdp_inv._systems.item.analysis.demand_laws import difference
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.stock import Stock, later_purchases

from .box import Box, box_of, may_wait_at
from .lattice import Costs, Lattice, require_box
from .policy import OrderTable, stretched

_NEGLIGIBLE = 1e-15  # a share of time below the box that is lost in rounding
_MOST_DEEPENINGS = 24  # each doubles the depth, so memory ends first
_NEVER = 1e-10  # a share of the orders that the solver's error could explain
_LOOSE, _TOO_LOOSE = 1e-7, 1e-5  # error bounds, as shares of the cost; usual ones are below 1e-10
_MOST_ELIMINATED = 50_000  # states, which take seconds to list one by one


@quiet_blas()
def evaluate_table(family: Family, table: OrderTable, budget: Budget | None = None) -> Evaluation:
    if _has_several_classes(family, table, budget):  # such steady demand reaches few states
        result = evaluate_any(family.items, table, family.major_cost)
        return replace(result, notes=(START_MATTERS, *result.notes))
    few = box_of(table).size <= _MOST_ELIMINATED
    try:
        return _by_sweeps(family, table, budget, _LOOSE if few else _TOO_LOOSE)
    except ConvergenceError:  # how slowly a chain mixes shows only in the attempt
        if not few:
            raise
    # Sweeps lose a phase that seldom slips, and elimination does not.
    return evaluate_any(family.items, table, family.major_cost)


def _by_sweeps(
    family: Family, table: OrderTable, budget: Budget | None, tolerance: float
) -> Evaluation:
    space = TableSpace(family, table, budget)
    result = space.result(space.solve_values(table, budget)[1])
    if result.error_bound > tolerance * result.cost > 0:
        raise ConvergenceError(
            f"the chain mixes so slowly that its cost, {result.cost:.6g}, is known only to within "
            f"{result.error_bound:.1e}"
        )
    return result


def _has_several_classes(family: Family, table: OrderTable, budget: Budget | None) -> bool:
    """Items that can go without demand can be brought to their tops one by one, and wait there."""
    demands = [item.demand for item in family.items]
    if sum(isinstance(x, PerPeriod) and not x.pmf.probability(0) for x in demands) < 2:
        return False
    lattice = lattice_of(stocks_of(family, table.review_period), table, budget)
    recurrent = lattice.law_after_order(int(lattice.choices[0])).argmax()
    leads_there, before = np.arange(lattice.vector_size) == recurrent, 0
    while before < (before := int(leads_there.sum())) < lattice.vector_size:
        leads_there |= lattice.backward(leads_there.astype(float)) > 0
    return not leads_there.all()


def lattice_of(stocks: Sequence[Stock], table: OrderTable, budget: Budget | None = None) -> Lattice:
    lattice = Lattice(stocks, box_of(table), table.review_period, budget=budget)
    lattice.adopt_table(table)
    return lattice


def _costs_on(lattice: Lattice, table: OrderTable, major_cost: float, gain: float) -> Costs:
    of_orders, by_place = np.full(lattice.count, major_cost), []
    for index, (stock, axis) in enumerate(zip(lattice.stocks, lattice.box.axes, strict=True)):
        by_place.append(lattice.step_costs(stock, axis))
        layers = np.moveaxis(lattice.by_item(of_orders), index, 0)
        for place, choices in enumerate(np.moveaxis(table._choices, index, 0)):
            layers[place] += stock.item.order_cost * (table._levels[choices, index] != axis[place])
    return Costs(-gain * lattice.step_time, lattice.by_place(by_place), of_orders)


def _reaching(table: OrderTable, state: State) -> OrderTable:
    """The same policy, on a box that reaches as high as this state."""
    for index, position in enumerate(state):
        table = stretched(table, index, max(position, table.highest[index]))
    return table


def table_totals(
    family: Family, table: OrderTable, rate: float, budget: Budget | None = None
) -> TotalFrom:
    """The discounted cost. A gain is kept apart from the values, for their digits at a low rate."""
    stocks = stocks_of(family, table.review_period)

    @lru_cache(1)
    @quiet_blas()
    def solved(tops: State) -> tuple[Floats, float]:
        require_box(box := Box(table.lowest, tops))
        taller = _reaching(table, tops)
        lattice = Lattice(stocks, box, table.review_period, rate, budget)
        lattice.adopt_table(taller)
        costs, zeros = (
            _costs_on(lattice, taller, family.major_cost, 0),
            np.zeros(lattice.vector_size),
        )
        steps = float(lattice.backward(zeros, Costs(1.0)).mean())
        right = lattice.backward(zeros, costs)
        values = lattice.solve(
            lambda end: lattice.backward(end, Costs(-float(end.mean()) / steps)),
            right,
            1e-14 * float(np.linalg.norm(right)),
        )
        gain = float(values.mean()) / steps
        lattice.backward(values, costs._replace(constant=-gain))
        return lattice.by_item(lattice.work), gain / lattice.interest

    def total_from(start: State) -> Total:
        values, level = solved(tuple(map(max, start, table.highest)))
        value = values[tuple(np.maximum(np.subtract(start, table.lowest), 0))]
        return Total(float(value + level + later_purchases(stocks, rate, start)))

    return total_from


@dataclass(frozen=True)
class _TableMarginal(Marginal):
    """An item whose orders go up to different levels."""

    raised: Distribution  # the law of the position just after an order that includes it
    sizes: Callable[[], Distribution]

    def before_order(self) -> Distribution:
        after_step = difference(self.position, self.stock.steps.law)
        flows = np.zeros(self.position.last - after_step.first + 1)
        ordering = self.order_rate / self.stock.steps.rate
        for law, weight in ((after_step, 1), (self.position, -1), (self.raised, ordering)):
            flows[law.values - after_step.first] += weight * law.probabilities
        return normalised(after_step.first, np.maximum(flows[:-1], 0))

    def order_size(self) -> Distribution:
        return self.sizes()


class TableSpace(ArraySpace):
    """The box of the table. An item's lowest position stands for all lower ones too."""

    def __init__(self, family: Family, table: OrderTable, budget: Budget | None = None) -> None:
        super().__init__(box_of(table).axes)
        self.family, self.table = family, table
        self.home = table._start()  # where an order goes when every item is out of stock
        period = table.review_period
        self.stocks = stocks_of(family, period)
        self._unit_costs = np.array([item.unit_cost for item in family.items])
        lattice = lattice_of(self.stocks, table, budget)
        self._law = lattice.run_stationary_cycle()
        self.order_rate = 1 / (float(lattice.work.sum()) * lattice.step_time)
        shares = lattice.marginals()
        raised = [rows[0] for rows in lattice.tally(lattice.arrivals)]
        triggers = [row.sum() for row in raised] if period else lattice.triggers()
        del lattice
        self.marginals = []
        for index, item in enumerate(family.items):
            with checks.about(subject(item, index)):
                found = (shares[index], raised[index], float(triggers[index]))
                self.marginals.append(self._marginal(index, *found, budget))
        self._solved: tuple[OrderTable, Floats] | None = None

    def _marginal(
        self, index: int, shares: Floats, raised: Floats, triggers: float, budget: Budget | None
    ) -> Marginal:
        stock, top = self.stocks[index], self.table.highest[index]
        lowest = self.table.lowest[index]
        waits_at_bottom = (np.moveaxis(self.table._choices, index, 0)[0] < 0).any()
        if waits_at_bottom and not may_wait_at(stock, lowest):
            raise InputError(
                "this policy may leave the item in any backlog, so it is only for an item "
                "with no backorder_cost and the lead time that it was made for"
            )
        if raised.sum() < _NEVER:
            raise never_order_error(stock.item.shortage_cost * stock.demand_rate)
        for _ in at_most(_MOST_DEEPENINGS, "the search for the deepest backlog"):
            if shares[0] <= _NEGLIGIBLE:  # the costs are right already, but not the backorders
                break
            lowest -= max(self.table.lowest[index] - lowest, len(self.axes[index]) // 2, 8)
            lattice = lattice_of(self.stocks, stretched(self.table, index, lowest), budget)
            lattice.run_stationary_cycle()
            shares, raised = lattice.marginals()[index], lattice.tally(lattice.arrivals)[index][0]
        return _TableMarginal(
            stock,
            normalised(lowest, shares),
            top,
            self.order_rate * float(raised.sum()),
            self.order_rate * triggers,
            normalised(lowest, raised),
            partial(self._order_size, index),
        )

    def _order_size(self, index: int) -> Distribution:
        """The box has to reach as low as any demand can take the item."""
        lowest = self.marginals[index].position.first - self.stocks[index].steps.law.last
        lattice = lattice_of(self.stocks, stretched(self.table, index, lowest))
        lattice.run_stationary_cycle()
        return normalised(0, lattice.tally(lattice.arrivals)[index][1])

    def result(self, solver_error: float) -> Evaluation:
        return assemble(
            self.marginals,
            self,
            policy=self.table,
            method="exact",
            family=True,
            order_rate=self.order_rate,
            major_cost_rate=self.family.major_cost * self.order_rate,
            solver_error=solver_error,
        )

    @cached_property
    def gain(self) -> float:
        """The cost per unit of time, without purchases."""
        return self.family.major_cost * self.order_rate + math.fsum(
            p.stock.cost_rates(p.position.values) @ p.position.probabilities
            + p.stock.item.order_cost * p.order_rate
            for p in self.marginals
        )

    def solve_values(self, table: OrderTable, budget: Budget | None = None) -> tuple[Floats, float]:
        """Values without unit_cost · position, and the bound on the gain from their residual."""
        lattice = lattice_of(self.stocks, table, budget)
        costs = _costs_on(lattice, table, self.family.major_cost, self.gain)
        scale = self.gain / self.order_rate
        _, residual = lattice.values_after_order(costs, 1e-14 * scale)
        rounding = lattice.terms * EPSILON * max(lattice.work.max(), -lattice.work.min(), scale)
        self._solved = (table, lattice.by_item(lattice.work))
        return self._solved[1], float(residual + rounding) / lattice.step_time

    def solved_over(self, state: State) -> tuple[OrderTable, Floats]:
        """The policy and its values, on a box that reaches as high as this state."""
        assert self._solved is not None
        table = _reaching(self._solved[0], state)
        return self._solved if table is self._solved[0] else (table, self.solve_values(table)[0])

    def offset(self, table: OrderTable, values: Floats) -> float:
        """What to add to the values so that they are zero at `home`."""
        at_home = values[tuple(np.subtract(self.home, table.lowest))]
        return float(self._unit_costs @ self.home - at_home)

    def values_at(self, states: Ints) -> Floats:
        table, values = self.solved_over(tuple(states.max(axis=0).tolist()))
        inside = tuple(np.maximum(states - table.lowest, 0).T)
        purchases = (states * self._unit_costs).sum(axis=1)
        return np.asarray(values[inside] + self.offset(table, values) - purchases)

    def relative_values(self) -> Floats:
        self.require_room(16)
        table, values = self.solved_over(self.table.highest)
        pairs = zip(self.axes, table.lowest, strict=True)
        inside = tuple(slice(axis.start - low, axis.stop - low) for axis, low in pairs)
        result = combine(
            np.add, [-c * np.array(x) for c, x in zip(self._unit_costs, self.axes, strict=True)]
        )
        result.reshape(values[inside].shape)[:] += values[inside]
        result += self.offset(table, values)
        return result

    @cached_property
    def _shares(self) -> Floats:
        lattice = lattice_of(self.stocks, self.table)
        lattice.forward(self._law)
        lattice.work /= lattice.work.sum()
        lattice.arrivals = np.empty(0)
        return lattice.by_item(lattice.work).ravel()

    def stationary(self) -> Floats:
        return self._shares

    def probabilities_at(self, states: Ints) -> Floats:
        return chances_at(self._shares, places_in(self.axes, states))
