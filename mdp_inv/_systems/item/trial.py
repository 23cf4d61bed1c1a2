"""A short trial run of a policy that says what it orders. It sizes a simulation, or a chain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.item import ItemData, subject
from mdp_inv._model.states import State
from mdp_inv._simulation.asking import Asked
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._support import checks, progress
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, NeverOrderError, TooLargeError

from .policies import StockPolicy

_STEPS = 20_480
_FIRST_STEPS = _STEPS // 32
_RETURNS = 5  # to its middle in each quarter of the trial; a position that drifts makes fewer
_AHEAD = 64  # states that a batched rule is asked about at once


class Trial(NamedTuple):
    lows: State  # about the lowest positions after a decision
    highs: State
    wait: float  # as in `Asked`


def scenario_of_orders(
    policy: StockPolicy, items: Sequence[ItemData], period: float | None
) -> Scenario:
    """The simulator asks the policy what it orders. The controls only size the run."""
    lows, highs, wait = trial_of(policy, items, period)
    controls = [Control(low - 1, low - 1, high) for low, high in zip(lows, highs, strict=True)]
    rule = Asked(policy._decide, getattr(policy, "batch", False), 0 if period else wait)
    own = Scenario(items, controls, period or 0, rule=rule, start=policy._start())
    return replace(own, lanes=rule.lanes(len(items), own.event_rate() * own.slowest_cycle()))


def trial_of(policy: StockPolicy, items: Sequence[ItemData], period: float | None) -> Trial:
    """It goes on until each position has shown its range. Endless ones are refused."""
    walk, path, ordered = _Walk(policy, _demands(items, period)), [], []
    for steps in (_FIRST_STEPS << power for power in range(6)):
        progress.report("trying the rule")
        while walk.steps < steps:
            after, units = walk.on(steps)
            path.append(after)
            ordered.append(units)
        quarters = np.concatenate(path).reshape(4, -1, len(items))
        above = quarters > quarters[1:].mean(axis=(0, 1))
        if (above[:, 1:] > above[:, :-1]).sum(axis=1).min() >= _RETURNS:
            break
    orders, state = np.concatenate(ordered).reshape(quarters.shape), tuple(walk.state.tolist())
    lows, highs = quarters[1:].min(axis=(0, 1)), quarters[1:].max(axis=(0, 1))
    for index, item in enumerate(items):
        earlier, later = quarters[1, :, index], quarters[3, :, index]
        with checks.about(subject(item, index) if len(items) > 1 else None):
            if not orders[1:, :, index].any():
                lows[index], highs[index] = _next_order(policy, state, index)
            elif np.count_nonzero(orders[:, :, index], axis=1).min() > 5 and (
                later.min() > earlier.max() or later.max() < earlier.min()
            ):
                way = "more" if later[0] > earlier[0] else "less"
                raise TooLargeError(
                    f"the rule's states do not end: it orders {way} than is demanded, and reaches "
                    f"the state {state}"
                )
    wait = walk.steps / max(orders.any(axis=2).sum(), 1) if walk.ahead > 1 else 0
    return Trial(tuple(lows.tolist()), tuple(highs.tolist()), wait)


class _Walk:
    def __init__(self, policy: StockPolicy, demands: Ints) -> None:
        self._decide, self.state, self.steps = policy._decide, np.array(policy._start()), 0
        self._so_far = np.vstack([0 * demands[:1], demands.cumsum(axis=0)])
        self.ahead = _AHEAD if getattr(policy, "batch", False) else 1

    def on(self, end: int) -> tuple[Ints, Ints]:
        """Go on, at most to the next order. Returns each step's new positions, and its units."""
        so_far = self._so_far[self.steps : min(self.steps + self.ahead, end) + 1]
        states = self.state - (so_far - so_far[0])
        try:
            units = self._decide(states[:-1])
        except InputError:
            if self.ahead == 1:
                raise
            self.ahead = 1  # a rule need not know the states past its own orders
            return self.on(end)
        taken = int(units.any(axis=1).argmax()) + 1 if units.any() else len(units)
        self.state, self.steps = states[taken] + units[taken - 1], self.steps + taken
        return states[:taken] + units[:taken], units[:taken].copy()


def _next_order(policy: StockPolicy, state: State, index: int) -> tuple[int, int]:
    """Where an item that is left to fall is ordered from, and to."""
    for depth in (2**power for power in range(33)):
        lower = (*state[:index], state[index] - depth, *state[index + 1 :])
        if units := policy._order(lower)[index]:
            return lower[index], max(lower[index] + units, state[index])
    raise NeverOrderError(f"the rule never orders it: not even in state {lower}")


def _demands(items: Sequence[ItemData], period: float | None) -> Ints:
    """What each item is asked for in each step."""
    random, steps = np.random.default_rng(0), np.zeros((_STEPS, len(items)), np.int64)
    rates = np.array([getattr(item.demand, "rate", 1) for item in items])
    if period:
        customers = random.poisson(rates * period, steps.shape)
    else:
        customers = random.multinomial(1, rates / rates.sum(), _STEPS)
    for index, demand in enumerate(item.demand for item in items):
        if isinstance(demand, PerPeriod):
            steps[:, index] = random.choice(demand.pmf.values, _STEPS, p=demand.pmf.probabilities)
        else:
            sizes, chances = support(demand.sizes)
            steps[:, index] = random.multinomial(customers[:, index], chances) @ sizes
    return steps
