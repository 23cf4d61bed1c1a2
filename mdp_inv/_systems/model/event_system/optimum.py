"""The best of all policies, in ranges that are widened until their edges do not matter."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._model.discounting import Start, read_rate
from mdp_inv._model.results import Optimization, Step
from mdp_inv._model.states import ArraySpace, State, places_in
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, quiet_blas, require_memory
from mdp_inv._systems.model.analysis.listed import Listed, Moves
from mdp_inv._systems.model.analysis.optimum import optimize_model
from mdp_inv._systems.model.analysis.results import edges_of, passing

from .description import Boxed, Description, Ranges, require_own_period
from .edges import RARE, Side, holding, sides_met, soon, widened
from .measures import NAMES, Laws, item_measures

SMALL = 3e5  # states times orders: a moment's work, which a proof or some room is worth
_NOTHING = 1e-100  # a cost below it is that of what is only counted


def size_of(system: Description, ranges: Ranges) -> int:
    return math.prod(len(ranges[name]) for name in (*system._fields, *system._choices))


class Best:
    """The optimum from `home`, on ranges that hold it."""

    space: Any  # of the model's own result

    def __init__(
        self,
        system: Description,
        ranges: Ranges,
        home: State,
        rate: float,
        tolerance: float,
        budget: Budget | None = None,
    ) -> None:
        self.system, self.home, self.rate, self.tolerance = system, home, rate, tolerance
        self._proven = system._proven_ranges(math.exp(-rate))
        ranges = holding(system, ranges, [home])
        while True:
            self._solve(ranges, budget)
            met = sides_met(
                chain := self.space.chain, self._edges(chain.listed), [chain.start], len(home)
            )
            if not met:
                return
            ranges = self._wider(met)

    def _solve(self, ranges: Ranges, budget: Budget | None) -> None:
        count = math.prod(len(ranges[name]) for name in self.system._fields)
        job = f"the optimum has {count_text(count)} states or more, and"
        require_memory(24 * count, job, "Count in larger units, or take a rule.")
        self.ranges, model = ranges, Boxed(self.system, ranges, counts=True, quick=True)
        self.result = optimize_model(
            model, budget, discount_rate=self.rate, start=self.home, tolerance=self.tolerance
        )
        self.space = self.result._space
        self._closed = not list(edges_of(self.space.period))  # no policy can leave the box

    def _is_proven(self, name: str) -> bool:
        return name in self._proven and self._proven[name].stop <= self.ranges[name].stop

    def _edges(self, listed: Listed) -> dict[Side, Floats]:
        """From each state, the chance of leaving the box, or of a last choice."""
        found: dict[Side, Any] = {}
        for edge in edges_of(self.space.period):
            side = self.system._fields[edge.field], edge.way
            found[side] = found.get(side, 0) + passing(listed, [edge])
        for name, places in zip(self.system._choices, listed.orders.T, strict=True):
            if not self._is_proven(name):
                found[name, 1] = found.get((name, 1), 0.0) + (places == len(self.ranges[name]) - 1)
        return found

    def _wider(self, sides: Collection[Side]) -> Ranges:
        """Each at most doubles the work, so that all the trials take no longer than the last."""
        ranges, names = self.ranges, [*self.system._fields, *self.system._choices]
        for side in sides:
            ranges = widened(ranges, side, min(2 ** (1 / names.count(side[0])) - 1, 0.5))
        return ranges

    @cached_property
    def _doubts(self) -> dict[Side, Floats]:
        """For each state of the box, the chance of meeting each edge soon."""
        period, table = self.space.period, self.result.policy
        places = np.unravel_index(table._orders, list(map(len, table._values)))
        listed = Listed(Moves(period), np.arange(period.count), np.array(places, np.int32).T)
        return {x: soon(listed.means, y, len(self.home)) for x, y in self._edges(listed).items()}

    @quiet_blas()
    def for_states(self, states: Ints) -> "Best":
        """Itself, or the same on wider ranges, if an edge matters to any of these states."""
        ranges: Ranges = holding(self.system, self.ranges, states)
        if ranges == self.ranges:
            numbers = places_in(self.space.axes, states[(states != self.home).any(axis=1)])
            if not len(numbers):
                return self
            if not (met := [side for side, x in self._doubts.items() if x[numbers].max() > RARE]):
                return self
            ranges = self._wider(met)
        return Best(self.system, ranges, self.home, self.rate, self.tolerance).for_states(states)

    @property
    def holds_for(self) -> str:
        if self._closed and all(map(self._is_proven, self.system._choices)):
            return "all policies"
        return ", ".join(f"{name} from {x[0]} to {x[-1]}" for name, x in self.ranges.items())


def first_ranges(system: Description, rate: float) -> Ranges:
    first = system._first_ranges()
    proven = {**first, **system._proven_ranges(math.exp(-rate))}
    return proven if size_of(system, proven) <= max(SMALL, size_of(system, first)) else first


@quiet_blas()
def optimize_all(
    system: Description,
    budget: Budget | None = None,
    *,
    discount_rate: float | None = None,
    start: Start = None,
    tolerance: float = 1e-10,
    review_period: float | None = None,
) -> Optimization:
    """The bounds end within `tolerance` of each other, as a share of the cost."""
    require_own_period(system, review_period)
    rate, home = read_rate(discount_rate), system._read_start(start)
    best = Best(system, first_ranges(system, rate), home, rate, tolerance, budget)
    result, chain = best.result, best.space.chain
    fields, details = item_measures(system, result.details["parts"], result.order_rate)
    states = chain.period.states_at(chain.listed.numbers)
    lower, upper = result.details["bounds"]
    details |= {
        "bounds": (lower * (lower > _NOTHING), upper),
        "bounds_hold_for": best.holds_for,
        "sweeps": result.details["sweeps"],
    }
    return replace(
        result,
        **fields,
        details=details,
        history=(*result.history[:-1], Step(result.policy, fields["cost"])),
        notes=tuple(note for note in result.notes if "last value" not in note),
        _names=NAMES,
        _space=_Widening(best),
        _laws=(Laws(states, result.policy._decide(states), chain.law),),
    )


class _Widening(ArraySpace):
    """Its arrays list the box. A state is answered on ranges that are wide enough for it."""

    def __init__(self, best: Best) -> None:
        super().__init__(best.space.axes)
        self._box, self._widest, self.home = best.space, best, best.home

    def read(self, given: object) -> State:
        return self._widest.system._read_state(given, "state")

    def _for(self, states: Ints) -> Any:
        self._widest = self._widest.for_states(states)
        return self._widest.space

    def orders_at(self, states: Ints) -> Ints:
        return np.asarray(self._for(states).orders_at(states))

    def values_at(self, states: Ints) -> Floats:
        return np.asarray(self._for(states).values_at(states))

    def probabilities_at(self, states: Ints) -> Floats:
        return np.asarray(self._box.probabilities_at(states))

    def stationary(self) -> Floats:
        return np.asarray(self._box.stationary())

    def relative_values(self) -> Floats:
        return np.asarray(self._box.relative_values())
