"""A seeded suite of small models that covers the edge cases of every kind of system."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.oracle import Draws
from mdp_inv._systems.kind import Entry
from mdp_inv._systems.registry import KINDS, kind_of
from mdp_inv.markov import MDP

# Users' tests loop over the default suite, so a new kind is given only on request.
_USUAL_KINDS = ("item", "opportunity", "family", "two-echelon", "mdp")
_BARE = {"mdp": "MDP", "serial": "EchelonLevels", "supplier": "ReorderPoints"}  # stored as lists
Classes = Iterable[str | type] | str | type | None
_MDP_CONVENTIONS = [
    "Row k is an action of the state `state[k]`. It costs `cost[k]`, takes `time[k]`, and "
    "leads to the next state by the law `transitions[k]`. States and rows count from 0.",
    "Costs are minimised. `policy` has an optimal row for each state; there may be others.",
    "With no `discount`, `cost` is the least long-run cost per unit of time from each state. "
    "`stationary` has the shares of time for each recurrent class of the policy, and "
    "`relative_values` are 0 at the first state of each class.",
    "With a `discount`, `cost` is the least expected total from each state. A row's cost "
    "falls at its start, and what follows counts discount ** time.",
]


def _decisions(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def process(count: int, timed: bool = False) -> MDP:
        states = [state for state in range(count) for _ in range(draw.whole(1, 3))][::-1]
        matrix = np.zeros((len(states), count))
        for row, state in zip(matrix, states, strict=True):
            for target, chance in draw.law(
                *{(state + 1) % count, draw.whole(0, count - 1)}
            ).items():
                row[target] = chance
        times = [draw.whole(1, 6) / 2 for _ in states] if timed else None
        return MDP(states, [draw.whole(-20, 99) / 10 for _ in states], matrix, times)

    yield "average", process(6), None
    yield "semi-markov", process(5, timed=True), None
    yield "discounted", process(6), 0.9
    yield "slight-discount", process(4), 0.999
    yield "periodic", MDP([0, 1], [1, 0], [[0, 1], [1, 0]]), None
    yield (
        "two-classes",
        MDP([0, 1, 2, 2], [1, 3, 9, 0], [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0], [0, 1, 0]]),
        None,
    )
    yield "tied-actions", MDP([0, 0, 1], [0.3, 0.3, 2], [[0.5, 0.5], [0.5, 0.5], [1, 0]]), None


def suites() -> dict[str, Callable[[int], Iterator[Entry]]]:
    own = {x.name: x.oracle_form.suite for x in KINDS if x.oracle_form and x.oracle_form.suite}
    return own | {"mdp": _decisions}


def conventions_of(name: str, traced: bool) -> list[str]:
    if form := next((kind.oracle_form for kind in KINDS if kind.name == name), None):
        return [*form.conventions, *(form.trace_conventions if traced else ())]
    return [*_MDP_CONVENTIONS] if name == "mdp" else ["The manual has this model's conventions."]


def read_kinds(given: Iterable[str] | None) -> list[str]:
    names = [given] if isinstance(given, str) else given or _USUAL_KINDS
    return list(dict.fromkeys(checks.choice("a kind", name, suites()) for name in names))


def entries(seed: int, kinds: list[str], policies: Classes = None) -> list[Entry]:
    found = [(f"{kind}/{name}", x, y) for kind in kinds for name, x, y in suites()[kind](seed)]
    if policies is None:
        return found
    return of_classes(found, [_class_of(system, policy) for _, system, policy in found], policies)


def _class_of(system: object, policy: object) -> str:
    if isinstance(system, MDP):
        return _BARE["mdp"]
    kind = kind_of(system)
    return policy_class(kind.name, kind.checked(system, policy)._record())


def policy_class(kind: str, record: object) -> str:
    return record["kind"] if isinstance(record, dict) else _BARE.get(kind, "CanOrder")


def of_classes(cases: list[Any], classes: list[str], given: Classes) -> list[Any]:
    """Those of the cases whose class is given, by its name or itself."""
    listed = (
        [given] if isinstance(given, str | type) else checks.listed("policies", given, "classes")
    )
    known = {name.lower(): name for name in classes}
    wanted = [str(getattr(x, "__name__", x)).replace("-", "") for x in listed]
    for name in wanted or [""]:
        if name.lower() not in known:
            raise InputError(
                f"no case has the policy class {checks.show(name)}. These kinds have "
                f"{', '.join(known.values())}; other kinds are given on request"
            )
    kept = {known[name.lower()] for name in wanted}
    return [case for case, name in zip(cases, classes, strict=True) if name in kept]
