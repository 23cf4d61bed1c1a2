"""How the event kernel gets the answers of a policy that is written in Python."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mdp_inv._kernels.simulator import MOST_FORESEEN, Streams
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError

from .totals import REPLICATIONS

_ASKED = 2048  # states in a call: enough to hide its cost, and few enough to stay in the cache
_WAITS_PER_DEPTH = 6  # an order voids half a depth of answers on average, so one in twelve
_CYCLE_EVENTS = 6e5  # in a cycle of all the lanes, of which the warm-up takes two dozen
_MOST_POINTS = 2**16  # items in all the lanes


class Asked(NamedTuple):
    decide: Callable[[Ints], Ints]
    batch: bool  # otherwise its answers are dear, and the kernel keeps them
    wait: float  # demands between orders; 0 if it is not to be asked about states ahead

    @property
    def depth(self) -> int:
        """How many of a lane's coming states go into one call."""
        return min(max(int(self.wait / _WAITS_PER_DEPTH), 1), MOST_FORESEEN)

    def lanes(self, items: int, cycle_events: float) -> int:
        """For each replication. Each lane needs a warm-up, so there are as few as fill a call."""
        most = min(_CYCLE_EVENTS / cycle_events, _MOST_POINTS / items)
        wanted = min(_ASKED / self.depth, most) / REPLICATIONS
        return math.ceil(wanted) if self.batch else 1


class Asking:
    def __init__(self, rule: Asked, streams: Streams) -> None:
        self._decide, self._depth, self._streams = rule.decide, rule.depth, streams
        self.is_busy = False  # with questions, between which threads would only wait
        streams.follow_rule(not rule.batch)

    def answer(self) -> bool:
        """Returns whether any stream had a question."""
        states = self._streams.questions(self._depth)
        self.is_busy = bool(len(states))
        if self.is_busy:
            try:
                self._streams.answer(states, self._decide(states))
            except InputError:
                if self._depth == 1:
                    raise
                self._depth = 1  # a rule need not know the states past its own orders
                return self.answer()
        return self.is_busy
