"""The exact analysis when the warehouse is supplied at once (Pukcarnon, chapter III).

The retailers never wait, so they are a plain family. The warehouse sees their dispatches as a
Markov renewal process. With K(d) the matrix from start to start by a dispatch of d units,

    U(0) = I,   U(k) = Σ_d U(k − d) K(d)

counts the dispatches that leave it k below its S, for every span S − s at once.
"""

from functools import cached_property

import numpy as np

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.echelons.policies import Echelons
from mdp_inv._systems.family.can_order.routes import evaluate_can_order
from mdp_inv._systems.family.common.stocks import stocks_of

from .common import USE_SIMULATION, OneProduct, with_warehouse
from .dispatches import Dispatches, size_of, stationary_of


class Depletion:
    """The warehouse's cycle, for each span from 1 to `longest`."""

    def __init__(self, dispatches: Dispatches, longest: int) -> None:
        onward, starts = dispatches.onward, len(dispatches.starts)
        require_memory(
            48 * longest * starts**2, f"a warehouse of {count_text(longest)} levels", USE_SIMULATION
        )
        self.reached = reached = np.zeros((starts, longest, starts))
        reached[:, 0] = np.eye(starts)
        backward = np.ascontiguousarray(onward[:0:-1]).reshape(-1, starts)
        for depth in range(1, longest):
            back = min(depth, dispatches.largest)
            reached[:, depth] = (
                reached[:, depth - back : depth].reshape(starts, -1) @ backward[-back * starts :]
            )
        by_depth = reached.transpose(1, 0, 2)
        # One more level lets the dispatches that end on it go on once more.
        self.renewals = np.eye(starts) + (by_depth @ (onward.sum(axis=0) - np.eye(starts))).cumsum(
            axis=0
        )
        self.laws = stationary_of(self.renewals)
        times = (by_depth @ dispatches.lengths).cumsum(axis=0)
        self.lengths = (self.laws * times).sum(axis=1)
        self.heights = (self.laws * (times.cumsum(axis=0) - times)).sum(axis=1) / self.lengths

    def costs(self, product: OneProduct) -> Floats:
        """At the reorder point −1, for S = 0, 1, ..."""
        return product.order_cost / self.lengths + product.holding_cost * self.heights


def evaluate_zero_lead(
    product: OneProduct, policy: Echelons, budget: Budget | None = None
) -> Evaluation:
    family, (s, _, S) = product.retailers, policy.warehouse[0]
    states, starts = size_of(family, policy.retailers)
    if budget:
        budget.require(200 * states * (len(family.items) + starts), "the retailers' chain")
    dispatches = Dispatches(family, stocks_of(family), policy.retailers)
    depletion, retailers = (
        Depletion(dispatches, S - s),
        evaluate_can_order(family, policy.retailers),
    )
    on_hand, rate = s + 1 + float(depletion.heights[-1]), 1 / float(depletion.lengths[-1])
    gain = product.holding_cost * on_hand + product.order_cost * rate
    law = depletion.laws[-1]
    miss = np.abs(law @ depletion.renewals[-1] - law).sum() + EPSILON * (S - s) * (
        dispatches.moves + len(law) + 64
    )
    space = _Joint(product, policy, retailers._space, gain)
    bound = retailers.error_bound + 4 * float(miss) * (gain + product.holding_cost * S)
    return with_warehouse(
        retailers, product, on_hand, rate, policy=policy, error_bound=bound, _space=space
    )


class _Joint(StateSpace):
    """A state is the warehouse's position, and then each retailer's. The values of the two add."""

    leading = ("warehouse",)

    def __init__(
        self, product: OneProduct, policy: Echelons, retailers: StateSpace, gain: float
    ) -> None:
        self._s, _, self._S = policy.warehouse[0]
        super().__init__([range(self._s + 1, self._S + 1), *retailers.axes])
        self._product, self._levels, self._retailers, self._gain = (
            product,
            policy.retailers,
            retailers,
            gain,
        )
        self._tops = np.array([own.S for own in self._levels])

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_chain"}

    @cached_property
    def _chain(self) -> tuple[Dispatches, Depletion]:
        family = self._product.retailers
        dispatches = Dispatches(family, stocks_of(family), self._levels)
        return dispatches, Depletion(dispatches, self._S - self._s)

    def _probabilities(self, states: Ints) -> Floats:
        dispatches, depletion = self._chain
        shares = np.tensordot(depletion.laws[-1], depletion.reached, 1)[::-1]
        visits = dispatches.visits[:, dispatches.place(self._tops - states)]
        return (
            shares
            @ visits
            / (dispatches.rate * depletion.lengths[-1] * dispatches.ranking.copies(states))
        )

    def stationary(self) -> Floats:
        self.require_room(32)
        return self._probabilities(self._retailers.states()).ravel()

    def probability(self, state: State) -> float:
        return (
            float(self._probabilities(np.array([state[1:]]))[state[0] - self._s - 1, 0])
            if self.holds(state)
            else 0.0
        )

    def _after_dispatch(self, top: int) -> Floats:
        """The warehouse's values by position and start, from a dispatch below s + 1 to `top`."""
        (dispatches, depletion), product = self._chain, self._product
        require_memory(64 * (top - self._s) * len(dispatches.starts), "the values up to this state")
        rates = product.holding_cost * np.arange(self._s + 1, max(top, self._S) + 1) - self._gain
        cycle = (depletion.reached @ dispatches.lengths) @ rates[: self._S - self._s][
            ::-1
        ] + product.order_cost
        at_top = np.linalg.solve(
            np.eye(len(cycle)) - depletion.renewals[-1] + np.eye(1, len(cycle)), cycle
        )
        values = np.tile(
            product.order_cost + at_top - at_top[0], (dispatches.largest + len(rates), 1)
        )
        for place, rate in enumerate(rates):
            lower = values[place : place + dispatches.largest][::-1]
            values[place + dispatches.largest] = rate * dispatches.lengths + np.einsum(
                "dij,dj->i", dispatches.onward[1:], lower
            )
        return values

    def _waiting(self, position: int, after: Floats) -> Floats:
        """The warehouse's value at this position, in each lumped state of the retailers."""
        dispatches, place = self._chain[0], position - self._s - 1
        onward = dispatches.ends @ after[place : place + dispatches.largest + 1][::-1].ravel()
        return dispatches.until_dispatch(
            onward + (self._product.holding_cost * position - self._gain) / dispatches.rate
        )

    def relative_values(self) -> Floats:
        self.require_room(32)
        after, places = (
            self._after_dispatch(self._S),
            self._chain[0].place(self._tops - self._retailers.states()),
        )
        own = np.array([self._waiting(position, after)[places] for position in self.axes[0]])
        return (own + self._retailers.relative_values()).ravel()

    def order(self, state: State) -> State:
        units = self._levels._order(state[1:])
        left = state[0] - sum(units)
        return (self._S - left if left <= self._s else 0, *units)

    def value(self, state: State) -> float:
        if (state[1:] > self._tops).any():
            raise InputError(f"here no retailer is above its S, got the state {state}")
        bought, *units = self.order(state)
        position, depths = state[0] + bought - sum(units), self._tops - state[1:] - units
        own = self._waiting(position, self._after_dispatch(position))[
            self._chain[0].place(depths[None])[0]
        ]
        return float(
            own + self._product.order_cost * bool(bought) + self._retailers.value(state[1:])
        )
