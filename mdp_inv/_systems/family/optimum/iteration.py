"""Policy iteration over all policies, with no transition matrix and no list of actions.

An iteration finds each state's best order by running minima, and then sweeps up the box to decide
between that order and waiting, so the news travels a whole order cycle at once. The new policy's
equations are solved on the states just after an order, the more exactly the nearer the end.

Values leave out unit_cost · position, so that an order's cost depends only on the items in it.
With discounting they also leave out gain · step / interest, which keeps their digits at a low
rate. The interest is 1 − γ, for the discount γ of one step.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import orders
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Targets, combine
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv._systems.item.analysis.stock import Stock

from .box import Box, box_of, first_guess, grown, pushed_out, starting_values
from .lattice import Costs, Lattice
from .policy import OrderTable
from .walls import wall_losses

TOLERANCE = 1e-13  # of the residuals, relative to the size of the values
_WALL_TOLERANCE = 1e-2  # by then the policy shows whether it needs more room
_ROUNDING = 1e-9  # below this, a residual that stops falling is rounding
_SLIGHT_DISCOUNT = 1e-10  # keeps a passing policy with several recurrent classes solvable
_WIDEST_SCALE = 1e5  # huge values on the way must not pass for a small relative residual
_MOST_ITERATIONS, _MOST_GROWTHS = 300, 40  # guards against a search that never ends
_MOST_PROOFS = 4  # growths for the proof alone, each of which is a whole solve
_TYPICAL_SWEEPS = 64  # of a solve, by which a budget refuses one before it starts
_LOOSEST_SOLVE = 0.05  # of a policy's equations, as a share of their residual: it will soon change


class Problem(NamedTuple):
    stocks: Sequence[Stock]
    major_cost: float
    period: float | None = None
    discount_rate: float = 0.0

    @property
    def purchases(self) -> float:
        return sum(stock.item.unit_cost * stock.demand_rate for stock in self.stocks)

    def with_prices(self, prices: Floats) -> "Problem":
        """With a price on each unit short in place of the fill-rate targets."""
        return self.part(range(len(prices)), 1, prices)

    def part(self, group: Iterable[int], share: float, prices: Floats) -> "Problem":
        """The same for some of the items, which pay a share of the major cost."""
        stocks = [self.stocks[index].with_price(prices[index]) for index in group]
        return self._replace(stocks=stocks, major_cost=share * self.major_cost)


class Optimum(NamedTuple):
    """`gains` is the gain after each iteration, and `bounds` hold the box's optimal one."""

    table: OrderTable
    values: Floats
    gains: list[float]
    bounds: tuple[float, float]
    idle_gain: float  # never ordering again, once all stock is gone
    step_time: float
    interest: float
    wall_losses: Floats  # per unit of time; see walls.py

    @property
    def least_gain(self) -> float:
        """No policy costs less, in the box or out of it."""
        return min(self.bounds[0] - float(self.wall_losses.sum()), self.idle_gain)

    def least_total(self, start: Sequence[int]) -> float:
        """The same for the discounted cost, less what `later_purchases` gives."""
        places = np.clip(start, self.table.lowest, self.table.highest) - self.table.lowest
        return float(self.values[tuple(places)]) + self.least_gain * self.step_time / self.interest

    @property
    def proved(self) -> bool:
        """Whether the walls take off no more than the order of the other errors."""
        return bool(self.wall_losses.sum() <= 4 * len(self.wall_losses) * np.ptp(self.bounds))

    @property
    def box(self) -> Box:
        return box_of(self.table)


def solve(
    problem: Problem,
    at_least: Box | None = None,
    budget: Budget | None = None,
    start: Optimum | None = None,
    tolerance: float = TOLERANCE,
    grow: bool = True,
) -> Optimum:
    """The box is grown until the policy keeps clear of its walls, and then for the proof."""
    optimum = _solve(problem, at_least, budget, start, tolerance, grow)
    with suppress(TooLargeError):
        for _ in range(_MOST_PROOFS * grow):
            if optimum.proved:
                break
            box = pushed_out(optimum.box, problem.stocks, optimum.wall_losses)
            optimum = _solve(problem, box, budget, optimum, tolerance, grow)
    return optimum


def _solve(
    problem: Problem,
    at_least: Box | None,
    budget: Budget | None,
    start: Optimum | None,
    tolerance: float,
    grow: bool,
) -> Optimum:
    box, gain = first_guess(problem.stocks, problem.major_cost)
    box = box if at_least is None else box.around(at_least) if grow else at_least
    box = box.around(start.box) if start else box
    known, gains = ((start.box, start.values), start.gains[-1:]) if start else (None, [gain])
    may_not_shrink = bool(at_least or start)
    for growths in range(_MOST_GROWTHS):
        run, known = _Iteration(problem, box, known, gains, budget), None
        # Positions that demand in packs never reaches can look needed while their values are rough.
        for goal in (max(_WALL_TOLERANCE / 10**growths, tolerance), tolerance):
            run.converge(goal, final=goal == tolerance or goal < 1e-4)
            if grow and (box := run.needed_box(growths + may_not_shrink)) != run.lattice.box:
                break
        else:
            return run.finished()
        known = (run.lattice.box, run.lattice.by_item(run.values))
        del run
    raise ConvergenceError(f"the box of positions was still growing after {_MOST_GROWTHS} steps")


class _Iteration:
    def __init__(
        self,
        problem: Problem,
        box: Box,
        known: tuple[Box, Floats] | None,
        gains: list[float],
        budget: Budget | None,
    ) -> None:
        stocks, self.major_cost = problem.stocks, problem.major_cost
        self.lattice = lattice = Lattice(stocks, box, problem.period, problem.discount_rate, budget)
        if budget:
            budget.require(_TYPICAL_SWEEPS * lattice.count * lattice.terms, "the optimum")
        self.gains = gains
        self.values = self._first_values(known)
        self._spare = np.empty(lattice.count, np.int32)
        lattice.choices = np.empty(lattice.count, np.int32)
        self._minors = np.array([stocks[item].item.order_cost for item in lattice.order])
        self._step_costs = []
        for stock, axis, forced in zip(stocks, box.axes, lattice.forced, strict=True):
            costs = lattice.step_costs(stock, axis)
            costs[0] = math.inf if forced else costs[0]
            self._step_costs.append(costs)
        fixed = self.major_cost + float(self._minors.sum())
        holding = sum(stock.item.holding_cost * stock.demand_rate for stock in stocks)
        self._cycle_steps = max(math.sqrt(2 * fixed / holding) / lattice.step_time, 1)
        # With no order costs and no lead times the optimum costs nothing.
        self._least_scale = (
            fixed + abs(gains[-1]) * lattice.step_time or holding * lattice.step_time**2
        )
        self._residual: Floats | None = None

    def _first_values(self, known: tuple[Box, Floats] | None) -> Floats:
        lattice = self.lattice
        if known is None:
            share = self.major_cost / len(lattice.stocks)
            stocks, axes = lattice.stocks, lattice.box.axes
            alone = [starting_values(stocks[item], share, axes[item]) for item in lattice.order]
            return combine(np.add, alone)
        (lowest, highest), values = known
        added = np.column_stack(
            [np.subtract(lowest, lattice.box.lowest), np.subtract(lattice.box.highest, highest)]
        )
        values = values[tuple(slice(min(top, 0) or None) for _, top in added)]
        values = np.pad(
            values.transpose(lattice.order), np.maximum(added, 0)[lattice.order], "edge"
        )
        # Were the values flat above the old box, every state far up there would want to order.
        for place, item in enumerate(lattice.order):
            stock, axis = lattice.stocks[item], np.array(lattice.box.axes[item])
            excess = (stock.cost_rates(axis) - self.gains[-1]).clip(0) * (axis > highest[item])
            if excess.any():
                np.moveaxis(values, place, -1)[...] += excess.cumsum() / stock.demand_rate
        return values.ravel()

    def converge(self, tolerance: float, final: bool) -> None:
        """Iterate until the optimality equation holds to this tolerance."""
        errors = [math.inf, math.inf]
        for _ in range(_MOST_ITERATIONS):
            if self._residual is not None:
                self._evaluate(self._residual, tolerance)
            self._residual = self._improve()
            progress.report(f"policy iteration {len(self.gains)}, at {self.gains[-1]:.8g}")
            largest = float(np.abs(self.values[self.lattice.targets]).max())
            self._scale = min(self._least_scale + largest, _WIDEST_SCALE * self._least_scale)
            error = float(np.abs(self._residual).max()) / self._scale
            stalled = _ROUNDING > error > errors[-2] / 2
            if error <= tolerance or stalled:
                self._shortfall = self._best_saving() if final else 0.0
                if self._shortfall <= max(tolerance, 4 * error) * self._scale:
                    return
            errors.append(error)
        raise ConvergenceError(f"policy iteration had not settled after {_MOST_ITERATIONS} steps")

    def _best_orders(self, targets: Targets) -> Floats:
        """The value of each state's best order. `targets` gets where that leads."""
        lattice = self.lattice
        for _ in lattice.shape:
            lattice.count_sweep()
        orders.best_orders(
            self.values,
            lattice.work,
            targets,
            np.array(lattice.shape),
            self.major_cost,
            self._minors,
            lattice.threads,
        )
        return lattice.work

    def _improve(self) -> Floats:
        """Take the better policy. Returns how much that changed the values at its targets."""
        lattice, before = self.lattice, self.values
        self.values = self._best_orders(lattice.choices)
        costs = [self._step_costs[0] - self.gains[-1] * lattice.step_time, *self._step_costs[1:]]
        lattice.kernel.decide(self.values, lattice.choices, lattice.by_place(costs))
        lattice.adopt(lattice.choices, orders.number_targets(lattice.choices, self._spare))
        lattice.work = before
        return self.values[lattice.targets] - before[lattice.targets]

    def _evaluate(self, residual: Floats, tolerance: float) -> None:
        """Newton's step for the policy in hand. The mean of the step also moves the gain."""
        lattice = self.lattice

        def sweep(step: Floats) -> Floats:
            rise = float(step.mean()) / self._cycle_steps
            return lattice.backward(step, Costs(-rise)) - _SLIGHT_DISCOUNT * step

        size = float(np.linalg.norm(residual))
        share = min(_LOOSEST_SOLVE, float(np.abs(residual).max()) / self._scale)
        step = lattice.solve(sweep, residual, max(share * size, 0.1 * tolerance * self._scale))
        sweep(step)
        # Keep the least value at 0: a policy with several classes can shift all of them far.
        shift = float((self.values[lattice.targets] + lattice.work[lattice.targets]).min())
        lattice.work -= shift
        self.values += lattice.work
        rise = step.mean() / self._cycle_steps + lattice.interest * shift
        self.gains.append(self.gains[-1] + rise / lattice.step_time)

    def _best_saving(self) -> float:
        """The most that any order would save on the values in hand."""
        ordering = self._best_orders(self._spare)
        return max(-float(np.subtract(ordering, self.values, out=ordering).min()), 0.0)

    def needed_box(self, growths: int) -> Box:
        lattice = self.lattice
        waits = lattice.by_item(lattice.choices < 0)
        left_at, raised_to = [], []
        for item, (axis, tally) in enumerate(zip(lattice.box.axes, lattice.tally(), strict=True)):
            layers = np.moveaxis(waits, item, 0)
            left_at.append(next(x for x, layer in zip(axis, layers, strict=True) if layer.any()))
            raised_to.append(axis[max(np.flatnonzero(tally[0]), default=0)])
        return grown(lattice.box, lattice.stocks, tuple(left_at), tuple(raised_to), growths)

    def _join_orders(self) -> int:
        """Ties can make one order lead to another. Returns the most orders that became one."""
        lattice = self.lattice
        ends, hops = lattice.targets.copy(), 1
        while (again := lattice.choices[ends] >= 0).any():
            ends[again], hops = lattice.targets[lattice.choices[ends[again]]], hops + 1
        if hops > 1:
            np.append(ends, -1).astype(np.int32).take(lattice.choices, out=self._spare)
            lattice.adopt(self._spare, orders.number_targets(self._spare, lattice.choices))
        return hops

    def finished(self) -> Optimum:
        """Each step's residual bounds the gain: one way by any better order, the other way by the
        policy's own equations."""
        assert self._residual is not None
        lattice, gain = self.lattice, self.gains[-1]
        hops = self._join_orders()
        rounding = lattice.terms * EPSILON * max(self.values.max(), -self.values.min(), self._scale)
        excess = hops * max(float(self._residual.max()), 0)
        lower, upper = -self._shortfall - rounding, excess + rounding
        at_bottom = sum(costs[0] for costs in self._step_costs) - lattice.interest * self.values[0]
        return Optimum(
            lattice.table(),
            lattice.by_item(self.values),
            list(map(float, self.gains)),
            (float(gain + lower / lattice.step_time), float(gain + upper / lattice.step_time)),
            float(at_bottom / lattice.step_time),
            lattice.step_time,
            lattice.interest,
            wall_losses(lattice, lattice.by_item(self.values)) / lattice.step_time,
        )
