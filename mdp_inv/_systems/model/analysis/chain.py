"""The chain of a policy, on the states that it reaches from a start.

Its equations are solved by GMRES, with no matrix. A chain that mixes too slowly for that, or that
has several classes, is written out and goes to the Markov engine.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from mdp_inv._model.states import places_among, places_in
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv._support.machine import available_memory, count_text, require_memory
from mdp_inv._systems.model.policies import Decide, forbidden_order, places_of
from mdp_inv.markov import MarkovChain
from mdp_inv.markov._equations import Solver
from mdp_inv.markov._inputs import without_own_states
from mdp_inv.markov._krylov import solve_by_products

from .listed import Listed, Moves
from .period import LIST_PIECE

_LAW_TOLERANCE, _VALUE_TOLERANCE = 1e-13, 1e-14  # of residuals, near rounding
_LOOSE = 1e-9  # an error bound, over the size of the costs; the usual ones are below 1e-11
_MOST_PRODUCTS = 1500  # a chain that needs more is quicker written out
_FEWEST_VECTORS, _MOST_BYTES = 9, 2**29  # of GMRES
_WORK_PER_PRODUCT, _WORK_PER_ORDER = 200, 1000  # for each state; a rule is asked in Python

_T = TypeVar("_T")


def reached(moves: Moves, decide: Decide, starts: Sequence[int] | Ints, budget: Budget) -> Listed:
    """The policy is asked in these states and in those that follow them, and in no others."""
    period, found, count = moves.period, [], 0
    seen, fresh = np.zeros(period.count, bool), np.unique(starts)
    try:
        while len(fresh):
            seen[fresh] = True
            part = Listed(moves, fresh, _orders_in(moves, decide, fresh))
            found.append((fresh, part.orders))
            budget.spend(period.count + _WORK_PER_ORDER * len(fresh), "the chain of this policy")
            progress.report(f"{(count := count + len(fresh)):,} states reached")
            _require_allowed(moves, part, with_tail=False)
            part.carry(np.ones(len(fresh)), moves.box)
            fresh = np.flatnonzero((moves.box > 0) & ~seen)
    finally:
        moves.box[:] = 0
    numbers, orders = map(np.concatenate, zip(*found, strict=True))
    job = f"the policy reaches {count_text(len(numbers))} states, and"
    require_memory(8 * (_FEWEST_VECTORS + 10) * len(numbers), job, "Use simulate.")
    order = numbers.argsort()
    return Listed(moves, numbers[order], orders[order])


def _orders_in(moves: Moves, decide: Decide, numbers: Ints) -> Ints:
    period, pieces = moves.period, []
    for first in range(0, len(numbers), LIST_PIECE):
        states = period.states_at(numbers[first : first + LIST_PIECE])
        pieces.append(places_of(period.model, states, decide(states)).astype(np.int32))
    return np.concatenate(pieces)


def _require_allowed(moves: Moves, listed: Listed, with_tail: bool) -> Floats:
    """Returns the costs. Those of the tail take a sweep, and so are not always counted."""
    costs = listed.costs(with_tail=with_tail)
    for state in np.flatnonzero(np.isinf(costs))[:1]:
        (where,) = moves.period.states_at(listed.numbers[[state]])
        raise forbidden_order(where, listed.first_infinite_step(state))
    return costs


class Equations(ABC):
    """Of a chain with these costs. `start` is a place among its states.

    The start has left all the fields after `depth` periods, and a product rounds `terms` times.
    """

    def __init__(self, costs: Floats, start: int, depth: int, terms: int) -> None:
        self.costs, self.count, self.start = costs, len(costs), start
        self._depth, self._terms, self._written_out = depth, terms, False
        self.classes = 1  # as far as is known

    @abstractmethod
    def _forward(self, law: Floats) -> Floats:
        """The law a period later."""

    @abstractmethod
    def mean(self, values: Floats) -> Floats:
        """From each state, the mean of these values a period later."""

    @abstractmethod
    def _transitions(self) -> sparse.csr_array: ...

    def write_out(self) -> None:
        """From now on, solve by elimination."""
        self._written_out = True
        for name in ("law", "values"):
            vars(self).pop(name, None)

    @cached_property
    def law(self) -> Floats:
        """The long-run shares of the periods, from the start."""
        law = self._either(self._law_by_products, self._law_by_matrix)
        return np.maximum(law, 0) / np.maximum(law, 0).sum()

    @cached_property
    def values(self) -> tuple[Floats, float]:
        """The relative values, and the bound on the error of law · costs that they give."""
        values, bound = self._either(self._values_by_products, self._values_by_matrix)
        return values - values[self.start], bound

    def totals(self, costs: Floats, discount: float) -> Floats:
        """From each state, the discounted total of these costs."""

        def by_products() -> Floats:
            values = self._solve_values(costs, discount)
            residual = costs + discount * self.mean(values) - values - values[self.start]
            if np.abs(residual).max() > _LOOSE * np.abs(costs).max():
                raise ConvergenceError("the discounted costs did not settle")
            return values + values[self.start] / (1 - discount)

        return self._either(by_products, lambda: values_by_matrix(self._matrix, costs, discount)[1])

    def _either(self, by_products: Callable[[], _T], by_matrix: Callable[[], _T]) -> _T:
        try:
            if not self._written_out:
                return by_products()
        except ConvergenceError:
            self.write_out()
        return by_matrix()

    def _solve(self, apply: Callable[[Floats], Floats], right: Floats, tolerance: float) -> Floats:
        room = min(_MOST_BYTES, available_memory() // 2) // (8 * self.count)
        return solve_by_products(
            apply, right, tolerance, max(room, _FEWEST_VECTORS), _MOST_PRODUCTS
        )

    def _law_by_products(self) -> Floats:
        law = np.zeros(self.count)
        law[self.start] = 1
        for _ in range(self._depth):
            law = self._forward(law)
        likeliest = law.argmax()

        def apply(vector: Floats) -> Floats:  # I − P is singular, and rounding would find that
            image = vector - self._forward(vector)
            image[likeliest] += vector.sum()
            return image

        tolerance = _LAW_TOLERANCE * float(np.linalg.norm(law))
        return law + self._solve(apply, self._forward(law) - law, tolerance)

    def _solve_values(self, costs: Floats, discount: float) -> Floats:
        """The gain stands in for the value of the start."""
        return self._solve(
            lambda x: x - discount * self.mean(x) + x[self.start],
            costs,
            _VALUE_TOLERANCE * float(np.linalg.norm(costs)),
        )

    def _values_by_products(self) -> tuple[Floats, float]:
        values = self._solve_values(self.costs, 1.0)
        bound = self._bound(values, float(self.law @ self.costs))
        if not bound <= _LOOSE * np.abs(self.costs).max():
            raise ConvergenceError("the relative values did not settle")
        return values, bound

    def _bound(self, values: Floats, gain: Floats | float) -> float:
        """The true gain lies between the least and the greatest rise of any values (Odoni)."""
        residual = np.abs(self.costs + self.mean(values) - values - gain).max()
        size = np.abs(values).max() + np.abs(self.costs).max()
        return float(residual + self._terms * EPSILON * size)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        try:
            return self._transitions()
        except TooLargeError as error:
            raise ConvergenceError(
                f"the chain mixes slowly or has several classes, and writing it out fails: {error}"
            ) from None

    def _law_by_matrix(self) -> Floats:
        chain = MarkovChain(self._matrix)
        self.classes = len(chain.recurrent_classes)
        ends = chain.absorption_probabilities[[self.start]] if self.classes > 1 else np.ones((1, 1))
        law = ends @ chain.stationary
        return np.ravel(law.toarray() if sparse.issparse(law) else law)

    def _values_by_matrix(self) -> tuple[Floats, float]:
        gains, values = values_by_matrix(self._matrix, self.costs, 1.0)
        from_start = float(np.broadcast_to(gains, self.count)[self.start])
        return values, self._bound(values, gains) + abs(from_start - float(self.law @ self.costs))


class Chain(Equations):
    """`start` is a place in the box, and the list must hold all that follows its states."""

    def __init__(self, moves: Moves, listed: Listed, start: int, budget: Budget) -> None:
        self._moves, self.period, self.listed, self._budget = moves, moves.period, listed, budget
        costs, period = _require_allowed(moves, listed, with_tail=True), moves.period
        super().__init__(costs, self.place_of(start), len(period.first.axes), period.terms)

    def place_of(self, number: int) -> int:
        """In the list, or −1."""
        place = int(self.listed.numbers.searchsorted(number))
        return place if number in self.listed.numbers[place : place + 1] else -1

    def places_of(self, states: Ints) -> Ints:
        """The same for a row of each state."""
        return places_among(self.listed.numbers, places_in(self.period.model.box, states))

    def _forward(self, law: Floats) -> Floats:
        with self._on_the_box(0.0) as box:
            self.listed.carry(law, box)
            return box[self.listed.numbers]

    def mean(self, values: Floats) -> Floats:
        with self._on_the_box(values) as box:
            return self.listed.means(box)

    @contextmanager
    def _on_the_box(self, entries: Floats | float) -> Iterator[Floats]:
        self._budget.spend(_WORK_PER_PRODUCT * self.count, "the chain of this policy")
        progress.report(f"solving the chain of {self.count:,} states")
        box, numbers = self._moves.box, self.listed.numbers
        try:
            box[numbers] = entries
            yield box
        finally:
            box[numbers] = 0

    def _transitions(self) -> sparse.csr_array:
        whole = self.listed.matrix()
        parts = whole.data, self.listed.numbers.searchsorted(whole.indices), whole.indptr
        matrix = sparse.csr_array(parts, (self.count, self.count))
        matrix.sum_duplicates()
        return matrix


def values_by_matrix(
    matrix: sparse.csr_array, costs: Floats, discount: float
) -> tuple[Floats | float, Floats]:
    """The gain and the relative values, or under a discount 0 and the totals."""
    if discount < 1:
        leaks = np.full(len(costs), 1 - discount)
        return 0.0, Solver().totals(without_own_states(discount * matrix), leaks, costs)
    gains, values, classes = Solver().averages(
        without_own_states(matrix), costs, np.ones(len(costs))
    )
    if classes.count > 1:  # the bias, which alone is defined across classes
        values = values - MarkovChain(matrix).gain(values)
    return gains, values
