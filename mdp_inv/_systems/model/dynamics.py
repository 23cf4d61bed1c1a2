"""The step of any system that can be written as events, on just the states that are asked about."""

import math
from collections.abc import Collection, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._kernels.numbering import Numbering
from mdp_inv._model.dynamics import Dynamics, Orders, Values, Visits
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv.markov import MarkovChain

from .calls import Caller, Outcome
from .data import ModelData
from .draws import follow_draw
from .events import Event, Move

_MOST_POINTS = 2**25  # in a matrix that is used only once
_BYTES_PER_TRANSITION = 120  # in the chain, and in its solver
_NEGLIGIBLE = 1e-20  # a chance that no sum in doubles would show
_FIRST_DEPTH = 32  # steps from the start, after which the states may have an endless tail
_RARE = 1e-14  # of the steps; no more than this may end in the part of a tail that is cut


class _Stage(NamedTuple):
    costs: Floats
    matrix: sparse.csr_array
    ends: Ints  # the distinct states of its columns


class EventDynamics(Dynamics):
    """A step takes `time` on average, and what follows it counts `kept` times.

    The values of a `Choose` do not bind. An order cannot be negative, but in the `signed` choices.
    """

    def __init__(
        self,
        events: Sequence[Event],
        fields: Sequence[str],
        choices: Sequence[str],
        kept: float,
        time: float = 1,
        signed: Collection[int] = (),
    ) -> None:
        self.fields, self.choices, self._signed = tuple(fields), tuple(choices), list(signed)
        self.time, self._kept = time * (kept == 1), kept
        callers = [Caller(event, number) for number, event in enumerate(events)]
        decided = max((k + 1 for k, caller in enumerate(callers) if caller.chooses), default=0)
        self._deciding, self._later = callers[:decided], callers[decided:]

    def _allowed(self, orders: Ints) -> Any:
        return (np.delete(orders, self._signed, axis=1) >= 0).all(axis=1)

    def _call(self, caller: Caller, state: Sequence[Ints], value: Ints) -> Outcome:
        return caller(state, value)

    def ahead(self, states: Ints, orders: Ints, values: Values) -> Floats:
        found = np.full(len(states), np.inf)
        rows, costs, after = self._placed(states, orders)
        if len(rows):
            distinct = Numbering(after[:0])
            places = distinct.add(after)
            found[rows] = costs + self._mean(self._later, distinct.rows, values)[places]
        return found

    def _placed(self, states: Ints, orders: Ints) -> tuple[Ints, Floats, Ints]:
        """The rows whose order is allowed, what it costs, and the state after it."""
        rows, columns = np.flatnonzero(self._allowed(orders)), iter(orders.T)
        fields, total = [field[rows] for field in states.T], np.zeros(len(rows))
        for caller in self._deciding:
            if not len(rows):
                break
            value = next(columns)[rows] if caller.chooses else caller.event.values
            after, costs, _ = self._call(caller, fields, value)
            total = total + sum(costs.values())
            fields = [np.broadcast_to(field, len(rows)) for field in after]
            if not (allowed := total < np.inf).all():
                rows, total, fields = rows[allowed], total[allowed], [x[allowed] for x in fields]
        return rows, total, np.column_stack(fields)

    def _mean(self, callers: Sequence[Caller], states: Ints, values: Values) -> Floats:
        if not callers:
            return self._kept * values(states)
        pieces = math.ceil(len(states) * len(callers[0].event.values) / _MOST_POINTS)
        stages = (self._drawn(callers[0], x) for x in np.array_split(states, pieces) if len(x))
        return np.concatenate(
            [x.costs + x.matrix @ self._mean(callers[1:], x.ends, values) for x in stages]
        )

    def _drawn(self, caller: Caller, states: Ints) -> _Stage:
        """A `Move` is a draw with one value."""
        values, law = caller.event.values, caller.chances
        if law is not None:
            values, law = values[law > _NEGLIGIBLE], law[law > _NEGLIGIBLE]
        costs, matrix, ends = follow_draw(caller, list(states.T), values, law, self._call)
        return _Stage(sum(costs.values(), np.zeros(len(states))), matrix, ends.T.copy())

    def visits(self, orders_at: Orders, start: State) -> Visits:
        """A discount acts like a chance, in each step, of starting again. So does a tail's end."""
        walk, next_check = _Walk(self, orders_at, start), _FIRST_DEPTH
        for depth in count(1):
            ended = walk.advance()
            if ended or depth == next_check:
                shares, cut = walk.shares(self._kept)
                if cut <= _RARE:
                    break
                next_check *= 2
        states = walk.layers[0].rows[: len(shares)]
        return Visits(states, np.concatenate(walk.orders), shares / (self.time or 1 - self._kept))


class _Walk:
    """The states that a policy reaches, in a layer before its order and before each later event."""

    def __init__(self, dynamics: EventDynamics, orders_at: Orders, start: State) -> None:
        self._dynamics, self._orders_at = dynamics, orders_at
        self.layers, self.orders = [Numbering(np.array([start]))], list[Ints]()
        self._moves: list[list[sparse.csr_array]] = [[] for _ in range(len(dynamics._later) + 1)]
        self._done, self._transitions = [0] * len(self._moves), 0

    def advance(self) -> bool:
        """Follow the new states through a step. Returns whether none is left."""
        for layer, caller in enumerate([None, *self._dynamics._later]):
            if not len(fresh := self.layers[layer].rows[self._done[layer] :]):
                break
            self._done[layer] += len(fresh)
            self._transitions += len(fresh) * (len(caller.event.values) if caller else 4)
            job = f"a chain of over {count_text(len(self.layers[0]))} states"
            require_memory(_BYTES_PER_TRANSITION * self._transitions, job)
            _, matrix, ends = self._dynamics._drawn(caller, fresh) if caller else self._asked(fresh)
            if (following := (layer + 1) % len(self._moves)) == len(self.layers):
                self.layers.append(Numbering(ends[:0]))
            columns = self.layers[following].add(ends)[matrix.indices]
            self._moves[layer].append(sparse.csr_array((matrix.data, columns, matrix.indptr)))
        progress.report(f"{len(self.layers[0]):,} states reached")
        return self._done[0] == len(self.layers[0])

    def _asked(self, states: Ints) -> _Stage:
        self.orders.append(self._orders_at(states))
        _, costs, after = self._dynamics._placed(states, self.orders[-1])
        return _Stage(costs, sparse.eye_array(len(states), format="csr"), after)

    def shares(self, kept: float) -> tuple[Floats, float]:
        """Of the steps: those from each state in which the policy was asked, and those cut off."""
        firsts = np.cumsum([0, *map(len, self.layers)])
        asked, size, blocks = self._done[0], firsts[-1], []
        for layer, pieces in enumerate(self._moves):
            first, share = firsts[(layer + 1) % len(self._moves)], 1 if layer else kept
            blocks += [
                sparse.csr_array((share * x.data, x.indices + first, x.indptr), (x.shape[0], size))
                for x in pieces
            ]
            blocks += [sparse.csr_array((firsts[1] - asked, size))] * (not layer)
        # A step that starts again still counts, as the one in which it was decided.
        again = np.append(np.full(asked, 1 - kept), np.ones(firsts[1] - asked))
        rows = np.flatnonzero(again)
        moves = sparse.csr_array((again[rows], (rows, 0 * rows)), (size, size))
        chain = MarkovChain(moves + sparse.vstack(blocks, "csr"))
        ends = chain.absorption_probabilities[[0]] if len(chain.recurrent_classes) > 1 else [[1.0]]
        law = sparse.csr_array(ends) @ sparse.csr_array(chain.stationary)
        shares = law.toarray()[0, : firsts[1]]
        return shares[:asked] / shares[:asked].sum(), shares[asked:].sum() / shares.sum()


class ModelDynamics(EventDynamics):
    """Of a user's model, whose orders are among its values, and whose states stay in its box."""

    def __init__(self, model: ModelData, policy: object, rate: float) -> None:
        def into_the_box(state: Any) -> Any:
            return [x.clip(y[0], y[-1]) for x, y in zip(state, model.box, strict=True)], 0

        self._values = [event.values for event in model._choices]
        names = numbered("field", len(model.box)), numbered("choice", len(self._values))
        super().__init__([*model.events, Move(into_the_box)], *names, math.exp(-rate))

    def _allowed(self, orders: Ints) -> Any:
        among = list(map(np.isin, orders.T, self._values))
        return np.all([np.ones(len(orders), bool), *among], axis=0)

    def _call(self, caller: Caller, state: Sequence[Ints], value: Ints) -> Outcome:
        return caller.on_rows(state, value)


def numbered(word: str, count: int) -> list[str]:
    return [f"{word} {number}" for number in range(count)]
