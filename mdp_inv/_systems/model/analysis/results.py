"""From the chain of a policy to its result, with how much the box matters to it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.discounting import Total, TotalFrom
from mdp_inv._model.results import Evaluation, evaluation_of
from mdp_inv._model.states import ArraySpace, State, StateSpace, chances_at, places_in
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import quiet_blas
from mdp_inv._support.memo import once
from mdp_inv._systems.model.data import ModelData
from mdp_inv._systems.model.measures import OUTSIDE_LIMIT, measures_of
from mdp_inv._systems.model.policies import Decide, decider, start_of

from .chain import Chain, reached
from .layers import Axis
from .listed import Listed, Moves
from .period import Period


class Shares(NamedTuple):
    """Of the periods. `notes` say where the box or a choice's values may be too narrow."""

    outside: float
    at_last_choice: float
    notes: tuple[str, ...]


class Edge(NamedTuple):
    name: str
    field: int
    way: int  # −1 for the lower edge, and 1 for the upper
    axis: Axis
    past: Ints  # 1 for each place along the axis that is past it


def chain_from(moves: Moves, decide: Decide, start: State, budget: Budget | None = None) -> Chain:
    number, budget = moves.period.number_of(start), budget or Budget()
    return Chain(moves, reached(moves, decide, [number], budget), number, budget)


@quiet_blas()
def evaluate_model(model: ModelData, policy: Any, budget: Budget | None = None) -> Evaluation:
    moves, decide = Moves(once(Period, model)), decider(model, policy)
    chain = chain_from(moves, decide, start := start_of(model, policy), budget)
    return result_of(chain, policy, _Reached(moves, decide, start, chain), chain.values[1])


def model_totals(
    model: ModelData, policy: Any, rate: float, budget: Budget | None = None
) -> TotalFrom:
    moves, decide = Moves(once(Period, model)), decider(model, policy)
    solved: list[tuple[Chain, Floats]] = []

    @quiet_blas()
    def total_from(start: State) -> Total:
        if solved and (place := solved[0][0].place_of(moves.period.number_of(start))) >= 0:
            return Total(float(solved[0][1][place]))
        chain = chain_from(moves, decide, start, budget)
        solved[:] = [(chain, chain.totals(chain.costs, math.exp(-rate)))]
        doubts = outside_under_discount(chain, math.exp(-rate))
        return Total(float(solved[0][1][chain.start]), doubts=doubts)

    return total_from


def result_of(chain: Chain, policy: Any, space: StateSpace, error_bound: float) -> Evaluation:
    period, law, listed = chain.period, chain.law, chain.listed
    cost = float(law @ chain.costs)
    parts = {
        x: float(law @ listed.costs(x)) if len(period.parts) > 1 else cost for x in period.parts
    }
    values = [
        x.values[places] for x, places in zip(period.model._choices, listed.orders.T, strict=True)
    ]
    order_rate = float(law @ np.any(values, axis=0)) if values else 0.0
    outside, at_last_choice, notes = _shares(chain, law.dot)
    if chain.classes > 1:
        notes += (
            f"From its start the policy ends in one of {chain.classes} recurrent classes, by "
            "chance. The figures are the means over them.",
        )
    return evaluation_of(
        policy,
        (),
        space,
        "exact",
        error_bound if outside <= OUTSIDE_LIMIT else math.inf,
        **measures_of(cost, parts, order_rate),
        tail_mass=max(getattr(event, "_tail_mass", 0.0) for event in period.model.events),
        details={"parts": parts, "outside": outside, "at_last_choice": at_last_choice},
        notes=notes,
    )


def outside_under_discount(chain: Chain, discount: float) -> tuple[str, ...]:
    """The early periods count here, which the long run forgets."""

    def share(by_state: Floats) -> float:
        return (1 - discount) * float(chain.totals(by_state, discount)[chain.start])

    return tuple(_outside(chain, share, "of the periods, weighted by their discount")[1])


def _shares(chain: Chain, share: Callable[[Floats], float]) -> Shares:
    outside, notes = _outside(chain, share, "of the periods")
    choosers = [caller for caller in chain.period.model._callers if caller.chooses]
    at_last = chain.listed.orders == [len(caller.event.values) - 1 for caller in choosers]
    for caller, by_state in zip(choosers, at_last.T, strict=True):
        yes_or_no = len(caller.event.values) <= 2
        if not yes_or_no and (found := share(by_state)) > OUTSIDE_LIMIT:
            notes.append(
                f"In {found:.2g} of the periods {caller.name}, takes its last value, "
                f"{caller.event.values[-1]}. If more are possible, offer them."
            )
    return Shares(outside, float(share(at_last.any(axis=1))), tuple(notes))


def _outside(chain: Chain, share: Callable[[Floats], float], of: str) -> tuple[float, list[str]]:
    """The share that ends outside the box, and a note for each edge that is to blame."""
    edges = list(edges_of(chain.period))

    def share_of(some: list[Edge]) -> float:
        by_state = passing(chain.listed, some)
        return max(float(share(by_state)), 0.0) if by_state.any() else 0.0

    if (whole := share_of(edges) if edges else 0.0) <= OUTSIDE_LIMIT:
        return whole, []
    found = {edge.name: share_of([edge]) if len(edges) > 1 else whole for edge in edges}
    return whole, [
        f"In {found[name]:.2g} {of}, {name}, and is moved to the edge. That changes the model, so "
        "widen the box."
        for name in found
        if found[name] > OUTSIDE_LIMIT / len(edges)
    ]


def passing(listed: Listed, edges: Sequence[Edge]) -> Floats:
    """From each state, the chance that the period ends past one of these edges."""
    counts: dict[Axis, Ints] = {}
    for edge in edges:
        counts[edge.axis] = counts.get(edge.axis, 0) + edge.past
    return listed.means_of(counts, np.minimum(np.arange(len(edges) + 1.0), 1))


def edges_of(period: Period) -> Iterator[Edge]:
    """Those that a field can pass."""
    for number, ((axis, values), span) in enumerate(
        zip(period.last.fields, period.model.box, strict=True)
    ):
        for words, way, past in (
            (f"below {span[0]}", -1, values < span[0]),
            (f"above {span[-1]}", 1, values > span[-1]),
        ):
            if past.any():
                yield Edge(f"field {number} ends {words}", number, way, axis, past.astype(np.int64))


class ModelSpace(ArraySpace):
    def __init__(self, period: Period, decide: Decide, start: State, chain: Chain) -> None:
        super().__init__(period.model.box)
        self.period, self._decide, self.home, self.chain = period, decide, start, chain

    def read(self, given: object) -> State:
        return self.period.model._read_state(given, "state")

    def orders_at(self, states: Ints) -> Ints:
        return self._decide(states)

    def probabilities_at(self, states: Ints) -> Floats:
        return chances_at(self.chain.law, self.chain.places_of(states))


class _Reached(ModelSpace):
    """It lists the states that the policy reaches. Another state's value takes a larger chain."""

    def __init__(self, moves: Moves, decide: Decide, start: State, chain: Chain) -> None:
        super().__init__(moves.period, decide, start, chain)
        self._moves, self._widest, self.count = moves, chain, chain.count

    def states(self) -> Ints:
        self.require_room(24 * len(self.axes))
        return self.period.states_at(self.chain.listed.numbers)

    def met(self) -> list[State]:
        return list(map(tuple, self.states().tolist()))

    def stationary(self) -> Floats:
        return self.chain.law

    def relative_values(self) -> Floats:
        return self.chain.values[0]

    @quiet_blas()
    def values_at(self, states: Ints) -> Floats:
        if self._widest.places_of(states).min() < 0:
            starts = np.append(self._widest.listed.numbers, places_in(self.axes, states))
            listed = reached(self._moves, self._decide, starts, Budget())
            self._widest = Chain(self._moves, listed, self.period.number_of(self.home), Budget())
        return self._widest.values[0][self._widest.places_of(states)]
