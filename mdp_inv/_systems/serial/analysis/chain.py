"""The chain of any policy of a serial system with whole units, solved only when it is asked for."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.discounting import Total
from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.states import ArraySpace, State, chances_at
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import NeverOrderError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.item.analysis.demand_laws import difference
from mdp_inv._systems.model.analysis.chain import Chain, reached
from mdp_inv._systems.model.analysis.listed import Moves
from mdp_inv._systems.model.analysis.period import Period
from mdp_inv._systems.serial.data import SerialData
from mdp_inv._systems.serial.laws import law_in
from mdp_inv._systems.serial.orders import Layout, SerialPolicy, decider, resting_state

from .events import Events, endless, widened

_MOST_GROWTHS = 12  # of a box that the trial run left too small
_WORK_PER_STATE = 2000  # of a box, for reading the events on it


class _LeavesTheBoxError(Exception):
    """Its argument is a box that would hold the states met so far."""


class Solved(NamedTuple):
    chain: Chain
    states: Ints
    orders: Ints


@quiet_blas()
def _solved(
    system: SerialData, policy: SerialPolicy, starts: Sequence[State], budget: Budget
) -> Solved:
    """The box grows until no state leaves it, so it changes nothing. The first start is home."""
    events, decide = Events(system), decider(system, policy)
    sides = events.tried(decide, starts)

    def inside(states: Ints) -> Ints:
        orders = decide(states)
        if (needed := events.around(sides, events.before_demand(states, orders))) != sides:
            raise _LeavesTheBoxError(needed)
        return orders

    for _ in range(_MOST_GROWTHS):
        model = events.on(sides)
        budget.spend(_WORK_PER_STATE * model._count, "the chain of this policy")
        moves = Moves(period := Period(model))
        numbers = list(map(period.number_of, starts))
        try:
            listed = reached(moves, inside, numbers, budget)
        except _LeavesTheBoxError as error:
            pairs = zip(sides, error.args[0], widened(error.args[0]), strict=True)
            sides = [old if old == needed else wider for old, needed, wider in pairs]
            continue
        states = period.states_at(listed.numbers)
        return Solved(Chain(moves, listed, numbers[0], budget), states, decide(states))
    raise endless(sides)


class SerialTotals:
    """The discounted cost from any state. It keeps the last chain that was needed."""

    def __init__(
        self, system: SerialData, policy: SerialPolicy, rate: float, budget: Budget | None = None
    ) -> None:
        self._system, self._policy, self._rate, self._budget = system, policy, rate, budget
        self._last: tuple[Chain, Floats] | None = None

    def __reduce__(self) -> Any:
        return SerialTotals, (self._system, self._policy, self._rate)

    def __call__(self, start: State) -> Total:
        return Total(float(self.at(np.array([start]))[0]))

    @quiet_blas()
    def at(self, states: Ints) -> Floats:
        if not self._last or self._last[0].places_of(states).min() < 0:
            starts = list(map(tuple, np.unique(states, axis=0).tolist()))
            chain = _solved(self._system, self._policy, starts, self._budget or Budget()).chain
            self._last = chain, chain.totals(chain.costs, math.exp(-self._rate))
        return self._last[1][self._last[0].places_of(states)]


class Reached(ArraySpace):
    """The states that follow the resting one. Its laws are those of stage 1."""

    def __init__(self, system: SerialData, policy: SerialPolicy, budget: Budget | None) -> None:
        self._system, self._policy, self._budget = system, policy, budget or Budget()

    def __reduce__(self) -> Any:
        return Reached, (self._system, self._policy, None)

    @cached_property
    def home(self) -> State:
        return resting_state(self._system, self._policy)

    @cached_property
    def solved(self) -> Solved:
        return _solved(self._system, self._policy, [self.home], self._budget)

    @cached_property
    def axes(self) -> tuple[range, ...]:  # type: ignore[override]
        return self.solved.chain.period.model.box

    @cached_property
    def count(self) -> int:  # type: ignore[override]
        return self.solved.chain.count

    def read(self, given: object) -> State:
        return Layout(self._system).read(given)

    @property
    def fields(self) -> int:
        return Layout(self._system).width

    def orders_at(self, states: Ints) -> Ints:
        return decider(self._system, self._policy)(states)

    def states(self) -> Ints:
        return self.solved.states.copy()

    def met(self) -> list[State]:
        return list(map(tuple, self.solved.states.tolist()))

    @quiet_blas()
    def stationary(self) -> Floats:
        return self.solved.chain.law

    @quiet_blas()
    def relative_values(self) -> Floats:
        return self.solved.chain.values[0]

    def probabilities_at(self, states: Ints) -> Floats:
        return chances_at(self.stationary(), self.solved.chain.places_of(states))

    @quiet_blas()
    def values_at(self, states: Ints) -> Floats:
        if (chain := self.solved.chain).places_of(states).min() < 0:
            starts = [self.home, *map(tuple, np.unique(states, axis=0).tolist())]
            chain = _solved(self._system, self._policy, starts, Budget()).chain
        return chain.values[0][chain.places_of(states)]

    @cached_property
    def position(self) -> Distribution:
        return self._law_of(self.solved.states[:, 0] + self.solved.orders[:, 0], self.stationary())

    def stock_level(self) -> Distribution:
        return difference(
            self.position, law_in(self._system.demand, self._system.lead_times[0] + 1)
        )

    def order_size(self) -> Distribution:
        units = self.solved.orders[:, 0]
        if not (weights := self.stationary() * (units > 0)).any():
            raise NeverOrderError("stage 1 never orders")
        return self._law_of(units, weights)

    def _law_of(self, values: Ints, weights: Floats) -> Distribution:
        lowest, tail_mass = int(values.min()), law_in(self._system.demand, 1).tail_mass
        return normalised(lowest, np.bincount(values - lowest, weights).astype(float), tail_mass)
