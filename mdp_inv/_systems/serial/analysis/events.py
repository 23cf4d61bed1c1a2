"""A serial system with whole units as a `Model`, and a box that a policy does not leave."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._systems.model.conversions import (
    PAST_SOLVING,
    read_period,
    read_sides,
    require_from_zero,
)
from mdp_inv._systems.model.dynamics import EventDynamics, numbered
from mdp_inv._systems.model.events import Choose, Draw, Move
from mdp_inv._systems.model.system import Model
from mdp_inv._systems.serial.data import SerialData
from mdp_inv._systems.serial.laws import law_in, law_tails
from mdp_inv._systems.serial.orders import Decide, Layout, decider, resting_state
from mdp_inv._systems.serial.policies import EchelonLevels

from .clark_scarf import best_levels

_ROOMY, _SPARE = 10_000, 3  # a box of fewer states is widened so often more, for other policies
_TRIAL_LANES = 16
_QUIET_PERIODS = 30  # with no new extreme, beyond the lead times, after which a trial ends
_MOST_PERIODS = 3000  # a policy with new extremes for so long would not fit in memory anyway


def serial_model(system: SerialData, review_period: object, box: object) -> Model:
    if read_period((), review_period) != 1:
        raise InputError(f"a Serial system has the review_period 1, got {review_period}")
    events = Events(system)
    if box is not None:
        sides = read_sides(box, events.layout.width)
        require_from_zero(sides[1:])
        return events.on(sides)
    best = EchelonLevels(best_levels(system))
    starts = [resting_state(system, best), (0,) * events.layout.width]
    sides = widened(events.tried(decider(system, best), starts))
    for _ in range(_SPARE):
        if not _ROOMY < math.prod(map(len, sides)) <= PAST_SOLVING:
            sides = widened(sides)
    return events.on(sides)


def serial_dynamics(system: SerialData, policy: object, rate: float) -> EventDynamics:
    width = (events := Events(system)).layout.width
    choices = [f"order of stage {stage + 1}" for stage in range(len(system.lead_times))]
    anywhere = events.on([range(1)] * width).events
    return EventDynamics(anywhere, numbered("field", width), choices, math.exp(-rate))


def widened(sides: Sequence[range]) -> list[range]:
    """By an eighth. Only the first field, a position, can be negative."""
    return [
        range(side.start - (room := 1 + len(side) // 8) * (number == 0), side.stop + room)
        for number, side in enumerate(sides)
    ]


class Events:
    """Each stage orders and takes in what is due, from stage 1 up, and then demand comes."""

    def __init__(self, system: SerialData) -> None:
        self._system, self.layout, self._law = system, Layout(system), law_in(system.demand, 1)
        self._charged = law_in(system.demand, system.lead_times[0] + 1)
        self._stages = [(self._order(k), self._receipt(k)) for k in range(len(system.lead_times))]

    def on(self, sides: Sequence[range]) -> Model:
        """The choices are all the orders that can keep a state in this box."""
        events: list[Choose | Move] = []
        layout, largest = self.layout, self._law.first
        for stage, (order, receive) in enumerate(self._stages):
            passed_on = 0 if layout.delayed[stage] else largest
            largest = len(sides[layout.ends[stage] - 1]) - 1 + passed_on
            if stage + 1 < len(self._stages) and layout.delayed[stage + 1]:
                largest = min(largest, sides[layout.ends[stage]][-1])
            events += [Choose(range(largest + 1), order), Move(receive)]
        return Model(sides, [*events, Draw(self._law, self.meet_demand)])

    def _order(self, stage: int) -> Any:
        """With no lead time a supplier may pass on what it orders later in this list of events."""
        first, end, delayed = (
            self.layout.firsts[stage],
            self.layout.ends[stage],
            self.layout.delayed,
        )

        def order_what_is_in_stock(state: Any, units: Any) -> Any:
            left = [state[end] - units] if stage + 1 < len(delayed) else []
            short = left[0] < 0 if left and delayed[stage + 1] else False
            if stage and not delayed[stage]:
                short = short | (state[first] + units < 0)
            cost = {"holding": np.where(short, np.inf, 0)}
            return (*state[:end], units, *left, *state[end + 1 :]), cost

        return order_what_is_in_stock

    def _receipt(self, stage: int) -> Any:
        first, price = self.layout.firsts[stage], self._system.holding_costs[stage]

        def receive(state: Any) -> Any:
            stock = state[first] + state[first + 1]
            held = state[first] if self.layout.delayed[stage] else stock
            return (*state[:first], stock, *state[first + 2 :]), {"holding": stage and price * held}

        return receive

    def meet_demand(self, state: Any, demand: Any) -> Any:
        """The costs of stage 1's position count at once, a lead time before they fall."""
        system, position = self._system, state[0]
        owed = law_tails(self._charged, position)[2]
        held = np.where(position > self._charged.first, position - self._charged.mean + owed, 0)
        costs = {
            "holding": system.holding_costs[0] * held,
            "backorder": system.backorder_cost * owed,
        }
        return (position - demand, *state[1:]), costs

    def before_demand(self, states: Ints, orders: Ints) -> Ints:
        fields = tuple(states.T)
        for (order, receive), units in zip(self._stages, orders.T, strict=True):
            fields = receive(order(fields, units)[0])[0]
        return np.column_stack(fields)

    def around(self, sides: Sequence[range], stocked: Ints) -> list[range]:
        """The box, with all that demand can make of these states."""
        lows, highs = stocked.min(axis=0).tolist(), stocked.max(axis=0).tolist()
        lows[0], highs[0] = lows[0] - self._law.last, highs[0] - self._law.first
        ends = zip(sides, lows, highs, strict=True)
        return [range(min(side.start, low), max(side.stop, high + 1)) for side, low, high in ends]

    def tried(self, decide: Decide, starts: Sequence[State]) -> list[range]:
        """The box of a trial run on extreme demands. It mostly holds all that is reached."""
        states, law = np.repeat(starts, _TRIAL_LANES, axis=0), self._law
        highs, random = states.max(axis=0).tolist(), np.random.default_rng(0)
        sides = [range(int(states[:, 0].min()), highs[0] + 1), *(range(x + 1) for x in highs[1:])]
        busy, quiet = np.tile(np.linspace(0, 1, _TRIAL_LANES), len(starts)), 0
        for _ in range(_MOST_PERIODS + 3 * self.layout.width):
            states = self.before_demand(states, decide(states))
            wider = self.around(sides, states)
            sides, quiet = wider, (quiet + 1) * (wider == sides)
            if quiet > _QUIET_PERIODS + self.layout.width:
                return sides
            states[:, 0] -= np.where(random.random(len(busy)) < busy, law.last, law.first)
        raise endless(sides)


def endless(sides: Sequence[range]) -> TooLargeError:
    ends = [(side[0], side[-1]) for side in sides]
    return TooLargeError(
        f"the policy's states do not seem to end: they reach {ends}. Use simulate."
    )
