"""How far a solution's figures can be off, and the stages that bring that within a tolerance.

An estimate comes from the last three changes, since one or two can be small by chance, and from the
check. validation/entries/tensor_train.py calibrates them.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, OverBudgetError

from .chain import OrderChain
from .check import Check, Residuals
from .solution import Solution
from .stages import Stages

# The weights of the last three changes, with the latest last.
_SECOND_ORDER = (0.02, 0.25, 1.5)  # the gain's error falls by about ten a stage, but not evenly
_FIRST_ORDER = (0.05, 0.3, 1.5)  # that of one train alone falls by about three
_FEWEST_STAGES = 4
_OVERLAP = 0.1  # of the errors of π and v; the most that it can be is 1, and the usual is 0.01
_UNSEEN = 0.5  # of the residuals' spread; a larger mean would show in the check's runs
_LAW_WORSE = 3  # with bases that were kept too small on purpose, this covers the error
_ROOM = 100  # roundings, so that later stages can meet a value's error that was stated at rounding
_MOST_STAGES = 36  # some twenty reach rounding, if none lags


class Tolerance(NamedTuple):
    """Stages go on to `wanted` while the budget lasts. Short of `needed`, that is an error."""

    wanted: float
    needed: float


class Estimates:
    def __init__(self, chain: OrderChain) -> None:
        self.chain, self._stages = chain, Stages(chain)
        self._checked: tuple[Solution, Residuals] | None = None

    @property
    def solution(self) -> Solution:
        return self._stages.solutions[-1]

    @property
    def stages(self) -> int:
        return len(self._stages.solutions)

    def refine(
        self, excess: Callable[[float], float], tolerance: Tolerance, budget: Budget
    ) -> None:
        """`excess` gives an estimated error over what a tolerance allows."""
        with suppress(OverBudgetError):
            while self.stages < _FEWEST_STAGES or not excess(tolerance.wanted) <= 1:
                if self.stages >= _MOST_STAGES or self._stages.stalled:
                    break
                self._stages.refine(budget)
                progress.report(f"rank {self.solution.rank}, stage {self.stages}")
        if self.stages < _FEWEST_STAGES:
            raise OverBudgetError("the tensor train would take too long")
        if not (over := excess(tolerance.needed)) <= 1:
            slow = "The chain mixes slowly, or has several classes. " * self._stages.stalled
            raise ConvergenceError(
                f"the tensor train stopped at rank {self.solution.rank} with an estimated error "
                f"{over:.2g} times what the tolerance allows. {slow}Ask for less, or simulate"
            )
        self._check.require_one_class(self.solution, self._stages.law_error)

    def gain_error(self, of_interest: float = math.inf) -> float:
        """For each unit of the chain's time. Above `of_interest` it is not worth checking."""
        changes = np.abs(np.diff([solution.discounted_gain for solution in self._last_solutions]))
        alone = self.chain.by_values_alone
        error = float(changes @ (_FIRST_ORDER if alone else _SECOND_ORDER))
        error += self._stages.rounding / self.solution.cycle
        if error > of_interest:
            return error
        residuals = self._residuals()
        if alone:  # the error is the mean residual on the way from the start
            return max(error + _UNSEEN * residuals.spread, residuals.error)
        # The sweeps cannot see all of π's error, so it is taken to be no better than v.
        law_error = max(self._stages.law_error, _LAW_WORSE * residuals.share)
        return max(error + _OVERLAP * residuals.spread * law_error, residuals.error)

    def mean_error(self, item: int, by_depth: Floats) -> float:
        """Of an item's long-run mean of a figure. Changes at different depths may not cancel."""
        laws = np.array([solution.shares(item) for solution in self._last_solutions])
        deviations = np.abs(by_depth - by_depth @ laws[-1])
        error = np.abs(np.diff(laws, axis=0)) @ deviations @ _FIRST_ORDER
        error += _OVERLAP * self._stages.law_accuracy * deviations @ laws[-1]  # what is still cut
        return float(error) + self._stages.rounding / self._stages.cycle_cost

    def usual_value_error(self) -> float:
        """Of the difference of v between any two states of the check."""
        values = [solution.held_values(self._check.states) for solution in self._last_solutions]
        return self._value_error(values, self._residuals().largest) + _ROOM * self._stages.rounding

    def value_error(self, states: Ints) -> float:
        """Of the differences of v between these states."""
        values = [solution.stepped_values(states) for solution in self._last_solutions]
        return self._value_error(values, self._residuals().spread)

    def _value_error(self, values_by_stage: list[Floats], residual: float) -> float:
        """A residual is met at each order until the chain has mixed."""
        changes = np.ptp(np.diff(values_by_stage, axis=0), axis=1)
        unsolved = residual * self.solution.cycle * self._stages.amplification
        return float(changes @ _FIRST_ORDER) + unsolved + self._stages.rounding

    @property
    def _last_solutions(self) -> list[Solution]:
        return self._stages.solutions[-_FEWEST_STAGES:]

    @cached_property
    def _check(self) -> Check:
        return Check(self.chain, self._stages.runs)

    def _residuals(self) -> Residuals:
        if self._checked is None or self._checked[0] is not self.solution:
            self._checked = self.solution, self._check.residuals(self.solution)
        return self._checked[1]
