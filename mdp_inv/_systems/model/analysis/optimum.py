"""The best of all policies of a model, by relative value iteration.

For any values h, the least and the greatest entry of Th − h bound the optimal gain (Odoni, 1969).
Under a discount γ they bound 1 − γ times the optimal total less h (MacQueen, 1966). So any way of
improving h between sweeps keeps the bounds valid.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._kernels import events
from mdp_inv._model.discounting import Start, read_rate
from mdp_inv._model.results import Optimization, Step, chosen
from mdp_inv._model.states import State, places_in
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints, Targets
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, InputError, TooLargeError
from mdp_inv._support.machine import fits, quiet_blas, thread_count
from mdp_inv._support.memo import once
from mdp_inv._support.time_limit import warn_if_long
from mdp_inv._systems.model.data import ModelData
from mdp_inv._systems.model.policies import ChoiceTable
from mdp_inv.markov._krylov import gmres_cycle

from .chain import Chain, values_by_matrix
from .listed import Listed, Moves
from .period import Bellman, Period, order_axes
from .results import ModelSpace, chain_from, outside_under_discount, result_of

_USUAL_SWEEPS = 50
_WORK_PER_SECOND = 1.5e10  # multiplications, on two cores
_WORK_PER_UNIT = 8  # of a budget, whose unit is a slower sweep's
_SPAN = 10  # sweeps over which the bounds' pace is judged
_SLOW = 0.3  # bounds that close by less in a span would need 200 sweeps; a policy step is quicker
_DAMPING = 0.75  # of a step, which breaks the rhythm of a periodic chain
_POLICY_PRODUCTS = 120  # of GMRES, for one policy's values
_POLICY_ACCURACY = 1e-4  # of its residual; the policy is likely to change again
_MOST_WRITTEN_OUT = 300_000  # states, for a policy that mixes too slowly for GMRES
_MANY_SWEEPS = 150  # on a larger box, as costly as the few policy steps that would replace them
_MOST_FAILURES = 12  # policy steps in a row that bring the bounds no closer
_STALLED = 0.99


class _Bracket(NamedTuple):
    bounds: tuple[float, float]
    bounds_hold_for: str
    sweeps: int
    discounted_cost: float | None = None


class Solved(NamedTuple):
    values: Floats  # 0 at the start
    orders: Targets
    rises: list[tuple[float, float]]  # the bounds of each sweep; the last allow for rounding


@quiet_blas()
def optimize_model(
    model: ModelData,
    budget: Budget | None = None,
    *,
    discount_rate: float | None = None,
    start: Start = None,
    tolerance: float = 1e-10,
) -> Optimization:
    """The bounds end within `tolerance` of each other, as a share of the cost."""
    tolerance = checks.fraction("tolerance", checks.positive("tolerance", tolerance))
    rate, home, period = read_rate(discount_rate), model._read_start(start), once(Period, model)
    discount = math.exp(-rate)
    solved = _Iteration(period, discount, period.number_of(home), budget or Budget()).run(tolerance)
    table = ChoiceTable(
        model.box, tuple(tuple(x.values.tolist()) for x in model._choices), solved.orders
    )
    chain = chain_from(Moves(period), table._decide, home)
    lower, upper = (x / (1 - discount or 1) for x in solved.rises[-1])
    total = (lower + upper) / 2 if rate else None
    space = _Optimal(period, table, home, chain, solved.values, total or 0.0)
    if rate:
        result = replace(result_of(chain, table, space, chain.values[1]), discounted_cost=total)
        if doubts := outside_under_discount(chain, discount):
            result = replace(result, exact=False, error_bound=math.inf, notes=result.notes + doubts)
    else:
        if not lower - (upper - lower) <= chain.law @ chain.costs <= upper + (upper - lower):
            chain.write_out()  # the law has not settled, though it seemed to
        cost = float(chain.law @ chain.costs)
        result = result_of(chain, table, space, max(upper, cost) - min(lower, cost))
    history = [Step(None, high) for _, high in solved.rises[:-1] if not rate]
    note = "cost is this policy's long-run mean; value(state) is the total discounted cost."
    return chosen(
        result,
        "optimal",
        [*history, Step(table, result.cost)],
        notes=(note,) * bool(rate),
        figures=_Bracket((lower, upper), "the box", len(solved.rises), total),
    )


class _Iteration:
    def __init__(self, period: Period, discount: float, start: int, budget: Budget) -> None:
        budget.require(_USUAL_SWEEPS * period.work / _WORK_PER_UNIT, "the optimum")
        warn_if_long(_USUAL_SWEEPS * period.work / _WORK_PER_SECOND, "The optimum")
        self._period, self._discount, self._start, self._budget = period, discount, start, budget
        self._bellman, self._threads = Bellman(period), thread_count() if period.count > 1e5 else 1
        self._values, self._better = np.zeros(period.count), np.empty(period.count)
        self._rises: list[tuple[float, float]] = []
        self._may_evaluate = fits(8 * (_POLICY_PRODUCTS + 16) * period.count)

    def run(self, tolerance: float) -> Solved:
        share = 1.0
        while not self._sweep(tolerance):
            self._step(share)
            if len(self._rises) % _SPAN == 0 and self._pace(_SPAN - 1) > _SLOW:
                share = _DAMPING
                due = self._period.count <= _MOST_WRITTEN_OUT or len(self._rises) > _MANY_SWEEPS
                if due and self._may_evaluate and self._policy_steps(tolerance):
                    break
                self._require_progress()
        orders = self._bellman.best_orders()
        return Solved(self._values, orders, self._rises)

    def _sweep(self, tolerance: float) -> bool:
        """Returns whether the bounds are close enough."""
        period = self._period
        self._budget.spend(period.work / _WORK_PER_UNIT, "the optimum")
        self._bellman.sweep(self._values, self._discount, self._better)
        least, most, size = events.compare_values(self._values, self._better, self._threads)
        if size == math.inf:
            raise self._no_choice(int(self._better.argmax()))
        rounding = period.terms * EPSILON * size
        self._rises.append((least - rounding, most + rounding))
        scale = 1 / (1 - self._discount) if self._discount < 1 else 1
        progress.report(
            f"sweep {len(self._rises)}, between {scale * least:.10g} and {scale * most:.10g}"
        )
        return most - least <= max(tolerance * max(abs(least), abs(most)) - 2 * rounding, rounding)

    def _step(self, share: float) -> None:
        gain = self._better[self._start]
        events.move_values(self._values, self._better, gain, share, self._threads)

    def _width(self, back: int = 0) -> float:
        least, most = self._rises[-1 - back]
        return most - least

    def _pace(self, sweeps: int) -> float:
        return self._width() / self._width(sweeps)

    def _policy_steps(self, tolerance: float) -> bool:
        """Howard's policy iteration. A policy with several classes can lead it astray."""
        period, best, failures = self._period, (self._width(), self._values.copy()), 0
        moves, numbers = Moves(period), np.arange(period.count)
        sizes = [axis.size for axis in order_axes(period)]
        while not self._sweep(tolerance):
            if self._width() < _STALLED * best[0]:
                best, failures = (self._width(), self._values.copy()), 0
            elif (failures := failures + 1) > _MOST_FAILURES:
                self._values[:], self._may_evaluate = best[1], False
                return False
            orders = np.unravel_index(self._bellman.best_orders(), sizes) if sizes else ()
            listed = Listed(moves, numbers, np.array(orders, np.int32).reshape(-1, period.count).T)
            self._values += self._correction(listed)
        return True

    def _correction(self, listed: Listed) -> Floats:
        """To the values of this policy. In GMRES the gain stands in for the value of the start."""
        residual, start = self._better - self._values, self._start
        residual -= residual[start]
        size = float(np.linalg.norm(residual))
        step, products, left = gmres_cycle(
            lambda x: x - self._discount * listed.means(x) + x[start],
            residual,
            size,
            _POLICY_ACCURACY * size,
            min(_POLICY_PRODUCTS, len(residual)),
        )
        self._budget.spend(products * 100 * len(residual), "the optimum")
        if left > math.sqrt(_POLICY_ACCURACY) * size and len(residual) <= _MOST_WRITTEN_OUT:
            with suppress(TooLargeError, ConvergenceError):  # the rough step is then kept
                step = values_by_matrix(listed.matrix(), residual, self._discount)[1]
        return step - step[start]

    def _require_progress(self) -> None:
        """A value may need a sweep for each place along an axis before it tells."""
        patience = 20 * _SPAN + 8 * max(axis.size for axis in self._period.first.axes)
        if (
            self._discount == 1
            and len(self._rises) > 2 * patience
            and self._pace(patience) > _STALLED
        ):
            (least, most), rises = self._rises[-1], self._better - self._values
            low, high = self._period.states_at(np.array([rises.argmin(), rises.argmax()])).tolist()
            raise ConvergenceError(
                f"the best long-run cost seems to depend on the start: it is about {least:.6g} "
                f"from state {tuple(low)} and {most:.6g} from {tuple(high)}. Make every state of "
                "the box able to reach the others, or give a discount"
            )

    def _no_choice(self, number: int) -> InputError:
        period = self._period
        (state,) = period.states_at(np.array([number])).tolist()
        forbidding = (
            x for x in period.steps if any(np.isinf(y.array).any() for y in x.costs.values())
        )
        return InputError(
            f"state {tuple(state)} has no allowed choice: every order there gets an infinite cost "
            f"from {'; or from '.join(step.caller.name for step in forbidding)}"
        )


class _Optimal(ModelSpace):
    """All the states of the box. `level` is the discounted cost from the start, or 0."""

    def __init__(
        self,
        period: Period,
        table: ChoiceTable,
        home: State,
        chain: Chain,
        values: Floats,
        level: float,
    ) -> None:
        super().__init__(period, table._decide, home, chain)
        values += level
        self._values = values

    def stationary(self) -> Floats:
        self.require_room(8)
        law = np.zeros(self.count)
        law[self.chain.listed.numbers] = self.chain.law
        return law

    def relative_values(self) -> Floats:
        return self._values

    def values_at(self, states: Ints) -> Floats:
        return self._values[places_in(self.axes, states)]
