"""Finding the states of a model that is given by functions."""

from array import array
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.machine import require_memory

from ._process import Process

_ENTRIES_BETWEEN_CHECKS = 2**20
_PLAIN = {float, int, np.float64, np.int64}


def explore(
    start: Hashable,
    actions: Callable[[Any], Iterable[Any]],
    transitions: Callable[[Any, Any], Any],
    cost: Callable[[Any, Any], float],
    time: Callable[[Any, Any], float] | None,
    max_states: int,
) -> Process:
    """The process, by breadth-first search."""
    max_states = checks.whole("max_states", max_states, least=1)
    labels: list[Hashable] = []
    numbers: dict[Hashable, int] = {}

    def number_of(label: Hashable) -> int:
        try:
            number = numbers.setdefault(label, len(labels))
        except TypeError:
            raise InputTypeError(
                f"a state must be hashable, such as a tuple, got {checks.show(label)}"
            ) from None
        if number == len(labels):
            if number == max_states:
                raise TooLargeError(
                    f"more than max_states={max_states:,} states can be reached, "
                    f"such as {checks.show(label)}. Bound the model, or raise the limit"
                )
            labels.append(label)
        return number

    states, starts, targets = array("q"), array("q", [0]), array("q")
    costs, times, chances = array("d"), array("d"), array("d")
    action_labels = []
    next_check = _ENTRIES_BETWEEN_CHECKS
    number_of(start)
    for state, label in enumerate(labels):  # grows as states are found
        for action in actions(label):
            outcomes = transitions(label, action)
            price, sojourn = cost(label, action), 1 if time is None else time(label, action)
            try:
                # Each check has a short cut for the usual types, which halves the time.
                for target, chance in (
                    outcomes.items() if type(outcomes) is dict else _pairs(outcomes)
                ):
                    if (type(chance) in _PLAIN and 0 < chance <= 1) or checks.non_negative(
                        "a probability", chance
                    ) > 0:
                        try:
                            targets.append(numbers[target])
                        except (KeyError, TypeError):
                            targets.append(number_of(target))
                        chances.append(chance)
                usual = type(price) in _PLAIN and -1e18 < price < 1e18
                costs.append(price if usual else checks.number("cost", price))
                times.append(1 if time is None else checks.positive("time", sojourn))
            except InputError:
                with checks.about(f"state {checks.show(label)}, action {checks.show(action)}"):
                    raise
            states.append(state)
            starts.append(len(targets))
            action_labels.append(action)
            if len(targets) + len(states) > next_check:  # `actions` may never end
                next_check += _ENTRIES_BETWEEN_CHECKS
                require_memory(64 * next_check, f"a model with over {len(targets):,} transitions")
    if not states:
        raise InputError(f"state {checks.show(start)} has no action; each state needs a row")
    matrix = sparse.csr_array((chances, targets, starts), (len(states), len(labels)))
    return Process(
        np.asarray(states), np.asarray(costs), matrix, np.asarray(times), labels, action_labels
    )


def _pairs(outcomes: object) -> Iterable[tuple[Hashable, float]]:
    if type(outcomes) is list and all(type(x) is tuple and len(x) == 2 for x in outcomes):
        return outcomes
    if hasattr(outcomes, "items"):
        return list(outcomes.items())
    pairs = checks.listed("transitions", outcomes, "(next state, probability), or a mapping")
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputTypeError(
            f"transitions must give pairs (next state, probability), got {checks.show(pairs)}"
        )
    return pairs
