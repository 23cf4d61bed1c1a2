"""A policy's chain, from calls of the events on just the states that it reaches.

A base stock reaches a corner of its box, which the optimum's arrays would have to hold whole. Here
the box costs nothing, and only ends a tail. Each draw is a sparse matrix between lists of states.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import matmul
from typing import Any

import numpy as np
from scipy import sparse

from mdp_inv._kernels.numbering import Numbering
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.model.analysis.chain import Equations
from mdp_inv._systems.model.calls import Caller
from mdp_inv._systems.model.draws import Drawn, follow_draw
from mdp_inv._systems.model.events import Draw
from mdp_inv._systems.model.policies import Decide, forbidden_order
from mdp_inv._systems.model.system import Model

from .description import Description, Ranges, lumped
from .edges import Side

_JOB = "the chain of this policy"
_MOST_STATES, _MOST_POINTS = 2e7, 1e9  # either takes some minutes
_BYTES_PER_POINT, _BYTES_PER_FIELD = 24, 60  # in a matrix and its pieces; in arrays by state
_WORK_PER_POINT = 100  # NumPy's time for it, in a budget's units


def require_states(count: float, fields: int) -> None:
    job = f"the policy reaches {count_text(count)} states or more,"
    if count > _MOST_STATES:
        raise TooLargeError(f"{job} which would take too long. Use simulate.")
    require_memory(count * _BYTES_PER_FIELD * (fields + 4), f"{job} and", "Use simulate.")


class Explored(Equations):
    """The first of `starts` is the chain's own. Only the events of `model` are used."""

    def __init__(
        self,
        system: Description,
        model: Model,
        ranges: Ranges,
        decide: Decide,
        starts: Ints,
        budget: Budget,
    ) -> None:
        self._system, self._model, self._budget, self._points = system, model, budget, 0
        self.ranges, self.farthest, self.places = ranges, starts, Numbering(starts)
        done, orders, stages, means = 0, [], [], []
        while len(fresh := self.places.rows[done:]):
            require_states(done := len(self.places), len(system._fields))
            progress.report(f"{done:,} states reached")
            orders.append(decide(fresh))
            matrices, found = self._period(fresh.copy(), orders[-1])
            stages.append(matrices)
            means.append(found)
        self.states, self.orders = self.places.rows, np.concatenate(orders)
        *draws, ends = zip(*stages, strict=True)
        for matrix in ends:
            matrix.resize(matrix.shape[0], len(self.states))
        self._stages = [*map(_along_the_diagonal, draws), sparse.vstack(ends, "csr")]
        whole = {key: np.concatenate([x[key] for x in means]) for key in means[0]}
        self.parts = {key: x for key, x in whole.items() if isinstance(key, str)}
        self.outside = {key: x for key, x in whole.items() if not isinstance(key, str)}
        terms = 8 + sum(2 + int(np.diff(x.indptr).max()) for x in self._stages)
        costs = sum(self.parts.values(), np.zeros(len(self.states)))
        super().__init__(costs, 0, len(system._fields), terms)
        self._budget = Budget()  # a result may be asked for values later

    def _period(
        self, states: Ints, orders: Ints
    ) -> tuple[list[sparse.csr_array], dict[str | Side, Floats]]:
        """The matrices from these states, and their means of costs and edges."""
        matrices: list[sparse.csr_array] = []
        means: dict[str | Side, Any] = defaultdict(int)
        fields, choices = list(states.T), iter(orders.T)
        for caller in self._model._callers:
            count, draws = len(fields[0]), isinstance(caller.event, Draw)
            if draws:
                costs, matrix, drawn = self._drawn(caller, fields)
                fields = list(drawn)
            else:
                value = next(choices) if caller.chooses else caller.event.values
                after, costs, _ = caller(fields, value)
                fields = [np.broadcast_to(field, count) for field in after]
            for name, cost in costs.items():
                means[name] = means[name] + _pulled(matrices, np.broadcast_to(cost, count))
                if means[name].max() == np.inf:
                    raise forbidden_order(states[means[name].argmax()], caller.name)
            if draws:
                matrices.append(matrix)
        ends = np.column_stack(fields)
        lows, highs = np.array(
            [(x[0], x[-1]) for x in map(self.ranges.get, self._system._fields) if x]
        ).T
        for name, low, high in zip(
            self._system._fields, (ends < lows).T, (ends > highs).T, strict=True
        ):
            for way, past in ((-1, low), (1, high)):
                chance = _pulled(matrices, 1.0 * past) if past.any() else np.zeros(len(states))
                means[name, way] = means[name, way] + chance
        seen = np.vstack([ends, self.farthest])
        self.farthest = np.array([seen.min(axis=0), seen.max(axis=0)])
        columns = self.places.add(ends.clip(lows, highs))
        arrival = sparse.csr_array((np.ones(len(ends)), columns, np.arange(len(ends) + 1)))
        return [*matrices, arrival], means

    def _drawn(self, caller: Caller, fields: list[Ints]) -> Drawn:
        values, law, count = caller.event.values, caller.chances, len(fields[0])
        if law is not None:
            values, law = lumped(values, law, np.max(self._system._shelf(fields)))
        points = count * len(values)
        self._budget.spend(_WORK_PER_POINT * points, _JOB)
        self._points += points
        if self._points > _MOST_POINTS:
            raise TooLargeError(f"{_JOB} would take too long. Use simulate.")
        require_memory(_BYTES_PER_POINT * points, _JOB, "Use simulate.")
        return follow_draw(caller, fields, values, law)

    def _forward(self, law: Floats) -> Floats:
        return reduce(matmul, self._stages, law)

    def mean(self, values: Floats) -> Floats:
        return _pulled(self._stages, values)

    def _transitions(self) -> sparse.csr_array:
        sample = reduce(matmul, self._stages[1:], self._stages[0][:: self.count // 200 + 1])
        require_memory(2 * _BYTES_PER_POINT * self.count * sample.nnz / sample.shape[0], _JOB)
        return sparse.csr_array(reduce(matmul, self._stages))


def _pulled(matrices: Sequence[sparse.csr_array], values: Floats) -> Floats:
    for matrix in reversed(matrices):
        values = matrix @ values
    return values


def _along_the_diagonal(blocks: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """SciPy's `block_diag` goes through coordinates, in thrice the memory."""
    firsts = np.cumsum([0, *(x.shape[1] for x in blocks)]).tolist()
    moved = [
        sparse.csr_array((x.data, x.indices + first, x.indptr), (x.shape[0], firsts[-1]))
        for x, first in zip(blocks, firsts, strict=False)
    ]
    return sparse.csr_array(sparse.vstack(moved, "csr"))
