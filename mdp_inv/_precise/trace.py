"""A trace: fixed demands and all that follows from them, steered to the policy's boundaries."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import count
from typing import Any, NamedTuple

from mdp_inv._model.distribution import Distribution, support
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record

_TRIES = 48  # continuations, of which the one that meets new boundaries soonest is kept
_PATIENCE = 1500  # steps tried in vain, after which no boundary is thought to be left
_TOLERANCE = 1e-9  # a step sums few terms, but its times are differences of large ones


class Mark(NamedTuple):
    """What makes a step worth having. Those of rank 0 are sought first."""

    rank: int
    text: str


RUNS_OUT = Mark(1, "demand exceeds the stock")


class Luck:
    """The draws of one try. A tilted try favours some streams, and high or low values in each."""

    def __init__(self, source: random.Random, tilted: bool) -> None:
        self.uniform, self.tilted = source.random, tilted
        self._tilts: dict[Hashable, float] = {}

    def tilt(self, stream: Hashable) -> float:
        if stream not in self._tilts:
            self._tilts[stream] = 5 ** (2 * self.uniform() - 1) if self.tilted else 1
        return self._tilts[stream]

    def share(self, stream: Hashable) -> float:
        """Between 0 and 1, and short of the far tails, whose states an oracle may not list."""
        return float(1e-4 + (1 - 2e-4) * self.uniform() ** self.tilt(stream))

    def law(self, stream: Hashable, law: Distribution) -> int:
        return self.among(stream, *support(law))

    def among(self, stream: Hashable, values: Any, chances: Any) -> int:
        sums = chances.cumsum()
        return int(values[sums.searchsorted(self.share(stream) * sums[-1])])


class Tracer(ABC):
    """A system under a policy, in plain steps that share no code with a simulator."""

    given: Sequence[str] = ("demand",)  # the fields of a step that are put in; the rest follow
    horizon: int | None = None
    effort: float = 1  # of a step, where it holds many customers

    @abstractmethod
    def begin(self, luck: Luck) -> tuple[Any, Record]:
        """The books that `step` keeps, and the start as a file gives it."""

    @abstractmethod
    def step(self, books: Any, luck: Luck) -> tuple[Record, list[Mark]]:
        """Move the books on."""


def boundaries(
    decide: Callable[[State], Sequence[float]], state: State, names: Sequence[str]
) -> list[Mark]:
    """Where one unit more or less in a field of the state would change the kind of decision."""
    marks, here = [], decide(state)
    for field, name in enumerate(names):
        with suppress(InputError):  # a rule need not know the states that it never reaches
            below, above = (
                decide((*state[:field], state[field] + way, *state[field + 1 :])) for way in (-1, 1)
            )
            low, own, high = (sum(map(bool, order)) for order in (below, here, above))
            if high < own:
                what = "joins an order" if high else "sets off an order"
                marks.append(Mark(0, f"{name} is the highest that {what}"))
            elif low > own:
                what = "join an order" if own else "set off an order"
                marks.append(Mark(1, f"{name} is one too high to {what}"))
            elif abs(bend := sum(below) - 2 * sum(here) + sum(above)) > 1e-6:
                side = "above" if bend > 0 else "at"
                marks.append(Mark(1, f"{name} is {side} a change in the size of the order"))
    return marks


def priced(**parts: float) -> Record:
    """The last fields of a step."""
    costs = {f"{name}_cost": float(x) for name, x in parts.items()}
    return costs | {"cost": sum(costs.values())}


class _Stretch(NamedTuple):
    books: Any
    start: Record
    steps: list[tuple[Record, list[Mark]]]


def trace_of(tracer: Tracer, length: int, seed: int) -> Record:
    source, length = random.Random(seed), min(length, tracer.horizon or length)
    path, seen = _Stretch(None, {}, []), dict[Mark, int]()

    def tries(tilted: bool) -> Iterator[tuple[Luck, _Stretch]]:
        for _ in count():
            luck = Luck(source, tilted)
            books, start = (deepcopy(path.books), path.start) if path.steps else tracer.begin(luck)
            yield luck, _Stretch(books, start, [])

    def soonest(rank: int) -> _Stretch | None:
        best, pace, work = None, 0.0, 0.0
        for number, (luck, own) in enumerate(tries(tilted=True)):
            new: list[Mark] = []
            room = min(length - len(path.steps), 2 * len(best.steps) if best else _PATIENCE // 8)
            while not new and len(own.steps) < room:
                own.steps.append(tracer.step(own.books, luck))
                new = [x for x in own.steps[-1][1] if x.rank <= rank and x not in seen]
            if len(new) > pace * len(own.steps):
                best, pace = own, len(new) / len(own.steps)
            work += tracer.effort * len(own.steps)
            if work > min(_PATIENCE, _TRIES * length) or (best and number >= _TRIES):
                break
        return best

    for rank in (0, 1):
        while len(path.steps) < length and (more := soonest(rank)):
            for number, (_, marks) in enumerate(more.steps, len(path.steps)):
                seen |= {mark: number for mark in marks if mark not in seen}
            path = more._replace(steps=path.steps + more.steps)
            progress.report("tracing", len(path.steps) / length)
    luck, rest = next(tries(tilted=False))
    steps = path.steps + [tracer.step(rest.books, luck) for _ in range(length - len(path.steps))]
    return {
        "start": rest.start,
        "given": list(tracer.given),
        "steps": [fields for fields, _ in steps],
        "boundaries": [{"step": number, "what": mark.text} for mark, number in seen.items()],
        "tolerance": _TOLERANCE,
    }
