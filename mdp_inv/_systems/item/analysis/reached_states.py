"""The chain of any policy, on the states that it reaches.

Under periodic review the items take their demands one after another, through nodes that last no
time. That keeps the transitions as few as the sum of the items' laws, rather than their product.
"""

import math
from array import array
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._kernels.numbering import Numbering
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.item.policies import StockPolicy
from mdp_inv._systems.item.trial import trial_of

from .stock import Stock

MOST_NODES = 3_000_000
_FIRST_CHECK = 30_000  # nodes; past it, a trial run looks for states that do not end
_NEGLIGIBLE = 1e-20  # of the likeliest demand's chance; no sum in doubles would show a rarer one
_PIECE = 2**17  # transitions between two checks of the size
_FEW, _MOST_AHEAD = 256, 2**15  # states: too few to be worth a call; the most to add to them


class _Stage(NamedTuple):
    """The demands that one transition can bring."""

    falls: Ints  # a row for each
    chances: Floats
    movers: Ints  # the item that each is for


class Nodes(NamedTuple):
    """Stage after stage, so that the states just after a decision come first."""

    positions: Ints
    moves: sparse.csr_array  # with an entry for each demand, even where two lead to one node
    ends_in: Ints  # for each entry, the number of the state that is then decided in, or −1
    movers: Ints


class ReachedStates:
    """`asked` numbers the states before a decision, and `settled` those just after one."""

    def __init__(self, policy: StockPolicy, stocks: Sequence[Stock]) -> None:
        self.policy, self._items, self._period = policy, [x.item for x in stocks], stocks[0].period
        self.sojourn = self._period or 1 / math.fsum(stock.steps.rate for stock in stocks)
        laws = [self._law(stock, index) for index, stock in enumerate(stocks)]
        self._stages = (
            laws if self._period else [_Stage(*map(np.concatenate, zip(*laws, strict=True)))]
        )
        none = np.empty((0, len(stocks)), np.int64)
        self._layers = [Numbering(none) for _ in range(len(self._stages) + 1)]
        self.settled, self.asked = self._layers[0], self._layers[-1]
        self._targets = [array("q") for _ in self._stages]  # numbers in the next layer
        self._after = array("q")  # for each asked state, its number among the settled
        self._decide = _Ahead(policy, none) if getattr(policy, "batch", False) else policy._decide
        self._next_check = _FIRST_CHECK

    def _law(self, stock: Stock, index: int) -> _Stage:
        sizes, chances = stock.steps.sizes, stock.steps.rate * self.sojourn * stock.steps.chances
        if self._period:
            sizes, chances = np.append(sizes, 0), np.append(chances, stock.steps.idle)
        kept = chances > _NEGLIGIBLE * chances.max()
        falls = np.outer(sizes[kept], np.arange(len(self._items)) == index).astype(np.int64)
        return _Stage(falls, chances[kept], np.full(len(falls), index))

    def explore(self, starts: Ints) -> Ints:
        """Add all that can follow these states, which are before a decision, and number them."""
        numbers = self.asked.add(starts)
        while len(fresh := self.asked.rows[len(self._after) :]):
            self._after.frombytes(self.settled.add(fresh + self._decide(fresh)).tobytes())
            for stage in range(len(self._stages)):
                self._take_demands(stage)
        return numbers

    def _take_demands(self, stage: int) -> None:
        falls, targets = self._stages[stage].falls, self._targets[stage]
        states, step = self._layers[stage].rows, _PIECE // len(falls) + 1
        for first in range(len(targets) // len(falls), len(states), step):
            lower = (states[first : first + step, None] - falls).reshape(-1, falls.shape[1])
            targets.frombytes(self._layers[stage + 1].add(lower).tobytes())
            count, transitions = sum(map(len, self._layers[:-1])), sum(map(len, self._targets))
            if (size := count + transitions // 20) > self._next_check:
                self._check_size(count, transitions)
                self._next_check = size + size // 4

    def _check_size(self, count: int, transitions: int) -> None:
        advice = "Use simulate."
        progress.report(f"{count:,} states reached")
        if self._next_check == _FIRST_CHECK:
            lows, highs, _ = trial_of(self.policy, self._items, self._period)
            self._usual = list(zip(lows, highs, strict=True))
            box = math.prod(high - low + 1 for low, high in self._usual)
            if box > 20 * MOST_NODES:
                raise TooLargeError(f"the rule moves among about {box:.0e} states. {advice}")
        for item in range(len(self._items)):
            if state := self._falling_for_ever(item):
                raise TooLargeError(
                    f"the rule's states do not end: it reaches {state}, and however low item "
                    f"{item + 1} is, it orders less than one step's demand can be. {advice}"
                )
        if count > MOST_NODES:
            raise TooLargeError(
                f"the rule reaches over {MOST_NODES:,} states, such as "
                f"{tuple(self.settled.rows[-1].tolist())}, and they may not end. {advice}"
            )
        require_memory(600 * count + 200 * transitions, f"a chain of over {count:,} states", advice)

    def _falling_for_ever(self, item: int) -> State | None:
        """A state far below the usual ones, if nothing would stop the fall from there."""
        (low, high), latest = self._usual[item], self.settled.rows[-2000:]
        largest = max(stage.falls[:, item].max() for stage in self._stages)
        state = tuple(latest[latest[:, item].argmin()].tolist())
        if state[item] < low - (high - low) - 2 * largest:
            with suppress(InputError):
                lower = (*state[:item], state[item] - 2**30, *state[item + 1 :])
                return state if self.policy._order(lower)[item] < largest else None
        return None

    def decisions(self, numbers: Ints | slice = slice(None)) -> tuple[Ints, Ints]:
        """For these asked states, the nodes that their orders lead to, and the units."""
        after = np.frombuffer(self._after, np.int64)[numbers].copy()
        return after, self.settled.rows[after] - self.asked.rows[numbers]

    def nodes(self) -> Nodes:
        counts = list(map(len, self._layers[:-1]))
        *inner, last = map(np.array, self._targets)
        targets = [*map(np.add, inner, np.cumsum(counts)), np.array(self._after)[last]]
        _, chances, movers = zip(*self._stages, strict=True)
        starts = np.append(0, np.repeat(list(map(len, chances)), counts).cumsum())
        parts = np.concatenate(list(map(np.tile, chances, counts))), np.concatenate(targets), starts
        return Nodes(
            np.concatenate([layer.rows for layer in self._layers[:-1]]),
            sparse.csr_array(parts, (sum(counts),) * 2),
            np.append(np.full(starts[-1] - len(last), -1), last),
            np.concatenate(list(map(np.tile, movers, counts))),
        )


class _Ahead:
    """Where few states turn up at a time, a batched rule is asked about those below them too.

    They may never be reached, so an error among them only ends the asking ahead.
    """

    def __init__(self, policy: StockPolicy, none: Ints) -> None:
        self._policy, self._known, self._units = policy, Numbering(none), none
        self._served, self._failed = 0, False

    def __call__(self, states: Ints) -> Ints:
        self._served += len(states)
        if (places := self._known.find(states)).min() >= 0:
            return self._units[places]
        count, items = states.shape
        depth = int((min(8 * self._served, _MOST_AHEAD) / count) ** (1 / items))
        if count < _FEW and depth > 2 and not self._failed:
            falls = np.indices((depth,) * items).reshape(items, -1).T
            known = Numbering((states[:, None] - falls).reshape(-1, items))
            with suppress(InputError), np.errstate(all="ignore"):
                self._known, self._units = known, self._policy._decide(known.rows)
                return self._units[known.find(states)]
            self._failed = True
        return self._policy._decide(states)
