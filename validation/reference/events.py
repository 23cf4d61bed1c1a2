"""A `Model` written out state by state, and seeded random ones. Nothing here uses its analysis."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import mdp_inv as mi

State = tuple[int, ...]


class Row(NamedTuple):
    """One period from one state under one order."""

    parts: dict[str, float]
    chances: np.ndarray  # of each state of the box
    outside: float

    @property
    def cost(self) -> float:
        return sum(self.parts.values())


def written_out(model: mi.Model) -> tuple[list[State], dict[tuple[State, State], Row]]:
    """The states, and a row for each state and allowed order."""
    states = list(product(*model.box))
    values = [x.values.tolist() for x in model.events if isinstance(x, mi.Choose)]
    rows = {pair: _row(model, *pair) for pair in product(states, product(*values))}
    return states, {pair: row for pair, row in rows.items() if row.cost < np.inf}


def _row(model: mi.Model, start: State, order: State) -> Row:
    law, parts, chosen = {start: 1.0}, defaultdict[str, float](float), iter(order)
    for event in model.events:
        after: dict[State, float] = defaultdict(float)
        picked = next(chosen) if isinstance(event, mi.Choose) else None
        for state, mass in law.items():
            for arguments, chance in _branches(event, state, picked):
                fields, cost = event.function(*arguments)
                after[tuple(int(np.ravel(x)[0]) for x in fields)] += mass * chance
                for name, x in (cost if isinstance(cost, Mapping) else {"cost": cost}).items():
                    parts[name] += mass * chance * float(np.ravel(x)[0])
        law = after
    chances, outside = np.zeros(list(map(len, model.box))), 0.0
    for state, mass in law.items():
        inside = tuple(
            min(max(x, axis[0]), axis[-1]) for x, axis in zip(state, model.box, strict=True)
        )
        chances[tuple(map(range.index, model.box, inside))] += mass
        outside += mass * (inside != state)
    return Row(dict(parts), chances.ravel(), outside)


def _branches(event: Any, state: State, picked: int | None) -> Iterator[tuple[Any, float]]:
    fields = tuple(np.array([x]) for x in state)
    if isinstance(event, mi.Move):
        yield (fields,), 1.0
    elif picked is not None:
        yield (fields, np.array([picked])), 1.0
    else:
        for place, value in enumerate(event.values[:, None]):
            law = event.chances
            chance = float(np.ravel(law(fields, value))[0] if callable(law) else law[place])
            if chance > 0:
                yield (fields, value), chance


def random_model(seed: int) -> mi.Model:
    """Its events read, pass on, drop, copy and add fields at random.

    The last one can lead from any state to any other, so that there is one recurrent class.
    """
    random = np.random.default_rng([24, seed])
    lows, sizes = random.integers((-2, 1), (2, 5), (random.integers(1, 4), 2)).T.tolist()
    box = [range(low, low + size) for low, size in zip(lows, sizes, strict=True)]
    kinds = [*random.choice(["choose", "append", "move"], random.integers(4), p=[0.3, 0.55, 0.15])]
    kinds += [*random.choice(["draw", "by state", "move"], random.integers(3))]
    events, count = [], len(box)
    for number, kind in enumerate(kinds):
        after = len(box) if number == len(kinds) - 1 else int(random.integers(1, 5))
        events.append(_random_event(random, str(kind), count, after))
        count = after
    jumps = list(product(*box))

    def jump(state: Any, value: Any) -> Any:
        targets = np.array([jumps[0], *jumps]).T
        return [np.where(value > 0, x[value], y) for x, y in zip(targets, state, strict=True)], 0

    chances = [0.8, *0.2 * random.dirichlet(np.ones(len(jumps)))]
    return mi.Model(box, [*events, *[mi.Draw(chances, jump)] * (seed % 2 or not events)])


def _random_event(random: np.random.Generator, kind: str, before: int, after: int) -> Any:
    values = random.choice(np.arange(-1, 5), random.integers(1, 4), replace=False)
    given = before + (kind != "move")
    passed = random.integers(given, size=after)
    if kind == "append" and random.random() < 0.8:
        passed[-1] = before
    computed = [kind != "append" and random.random() < 0.5 for _ in range(after)]
    fields = [_random_sum(random, given) for _ in range(after)]
    parts = {
        name: _random_sum(random, given) for name in ("holding", "other")[: random.integers(3)]
    }
    banned, stacks = _random_sum(random, given), random.random() < 0.15
    bans = kind in ("choose", "append") and random.random() < 0.4

    def function(state: Any, *value: Any) -> Any:
        inputs = [*(np.stack(state) if stacks else state), *value]
        new = [
            f(inputs) % 5 - 2 if x else inputs[k]
            for f, x, k in zip(fields, computed, passed, strict=True)
        ]
        costs = {name: np.sin(part(inputs)) + 0.5 for name, part in parts.items()}
        if bans:
            costs["ban"] = np.where((banned(inputs) % 3 == 0) & (value[0] != values[0]), np.inf, 0)
        return new, costs or 1.5

    if kind != "by state":
        law = dict(zip(values.tolist(), random.dirichlet(np.ones(len(values))), strict=True))
        return (
            mi.Move(function)
            if kind == "move"
            else mi.Draw(law, function)
            if kind == "draw"
            else mi.Choose(values, function)
        )
    table, row = random.dirichlet(np.ones(len(values)), 3), _random_sum(random, before)
    by_value = np.zeros((3, 6))
    by_value[:, values + 1] = table
    return mi.Draw(values, function, chances=lambda state, x: by_value[row(state) % 3, x + 1])


def _random_sum(random: np.random.Generator, count: int) -> Callable[[Any], Any]:
    """Of some of the inputs, and of no others."""
    weights = random.integers(1, 4, count) * (random.random(count) < 0.5)
    return lambda inputs: sum((int(w) * x for w, x in zip(weights, inputs, strict=True) if w), 1)
