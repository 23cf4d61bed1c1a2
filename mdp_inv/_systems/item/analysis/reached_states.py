"""The chain of any policy, on the states that it reaches.

Under periodic review the items take their demands one after another, through nodes that last no
time. That keeps the transitions as few as the sum of the items' laws, rather than their product.
"""

import math
from array import array
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.item.policies import StockPolicy
from mdp_inv._systems.item.rule import survey

from .stock import Stock

MOST_NODES = 3_000_000
_FIRST_CHECK = 30_000  # nodes; past it, a trial run looks for states that do not end
_NEGLIGIBLE = 1e-20  # of the likeliest demand's chance; no sum in doubles would show a rarer one


class Decision(NamedTuple):
    node: int  # of the state after it
    units: State


class ReachedStates:
    """A node is a stage and positions. Those of stage 0 are the states just after a decision."""

    def __init__(self, policy: StockPolicy, stocks: Sequence[Stock]) -> None:
        self.policy, self._items, self._period = policy, [x.item for x in stocks], stocks[0].period
        self.sojourn = self._period or 1 / math.fsum(stock.steps.rate for stock in stocks)
        self._demands = [self._law(stock) for stock in stocks]
        self.nodes: list[tuple[int, State]] = []
        self.numbers: list[dict[State, int]] = [{} for _ in stocks]
        self.decisions: list[Decision] = []
        self.decided: dict[State, int] = {}
        # For each transition: the decision that it ends in, or -1, and the item that moves.
        self.starts, self.targets, self.ends_in, self.movers = (array("q") for _ in range(4))
        self.chances = array("d")
        self.starts.append(0)
        self._next_check = _FIRST_CHECK

    def _law(self, stock: Stock) -> list[tuple[int, float]]:
        chances = stock.steps.rate * self.sojourn * stock.steps.chances
        law = list(zip(stock.steps.sizes.tolist(), chances.tolist(), strict=True))
        law += [(0, stock.steps.idle)] if self._period else []
        most = max(chance for _, chance in law)
        return [(size, chance) for size, chance in law if chance > _NEGLIGIBLE * most]

    def _node(self, stage: int, state: State) -> int:
        number = self.numbers[stage].setdefault(state, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((stage, state))
        return number

    def _decide(self, state: State) -> int:
        units = self.policy._order(state)
        after = tuple(map(int.__add__, state, units)) if any(units) else state
        self.decided[state] = len(self.decisions)
        self.decisions.append(Decision(self._node(0, after), units))
        return len(self.decisions) - 1

    def explore(self, start: State) -> Decision:
        """Add all that can follow this state, which is one before a decision."""
        first = self.decided[start] if start in self.decided else self._decide(start)
        decided, decisions, count = self.decided, self.decisions, len(self._items)
        for stage, state in islice(self.nodes, len(self.starts) - 1, None):  # it grows meanwhile
            for item in [stage] if self._period else range(count):
                head, position, tail = state[:item], state[item], state[item + 1 :]
                for size, chance in self._demands[item]:
                    lower = (*head, position - size, *tail)
                    if self._period and stage + 1 < count:
                        decision, target = -1, self._node(stage + 1, lower)
                    else:
                        decision = decided[lower] if lower in decided else self._decide(lower)
                        target = decisions[decision].node
                    self.targets.append(target)
                    self.ends_in.append(decision)
                    self.movers.append(item)
                    self.chances.append(chance)
            self.starts.append(len(self.targets))
            if len(self.nodes) + len(self.targets) // 20 > self._next_check:
                self._check_size()
        return decisions[first]

    def _check_size(self) -> None:
        count, advice = len(self.nodes), "Use simulate."
        progress.report(f"{count:,} states reached")
        if self._next_check == _FIRST_CHECK:
            self._usual = list(zip(*survey(self.policy, self._items, self._period), strict=True))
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
                f"the rule reaches over {MOST_NODES:,} states, such as {self.nodes[-1][1]}, and "
                f"they may not end. {advice}"
            )
        require_memory(
            600 * count + 200 * len(self.targets), f"a chain of over {count:,} states", advice
        )
        self._next_check += self._next_check // 4

    def _falling_for_ever(self, item: int) -> State | None:
        """A state far below the usual ones, if nothing would stop the fall from there."""
        (low, high), largest = self._usual[item], max(size for size, _ in self._demands[item])
        state = min(islice(reversed(self.numbers[0]), 2000), key=lambda own: own[item])
        if state[item] < low - (high - low) - 2 * largest:
            with suppress(InputError):
                lower = (*state[:item], state[item] - 2**30, *state[item + 1 :])
                return state if self.policy._order(lower)[item] < largest else None
        return None

    def transitions(self) -> sparse.csr_array:
        parts = (np.array(self.chances), np.array(self.targets), np.array(self.starts))
        return sparse.csr_array(parts, (len(self.nodes),) * 2)
