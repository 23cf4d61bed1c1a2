"""A model that is given by functions of whole arrays of states."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.machine import require_memory

from ._inputs import read_array
from ._process import Process

ByState = Callable[[Ints, Any], ArrayLike]
Outcomes = Callable[[Ints, Any], Iterable[tuple[ArrayLike, ArrayLike]]]


def tabulate(
    states: ArrayLike,
    actions: Iterable[Hashable],
    transitions: Outcomes,
    cost: ByState,
    time: ByState | None,
) -> Process:
    listing = _whole_numbers("states", states).copy()
    if listing.ndim not in (1, 2) or not listing.size:
        raise InputError(
            f"states must have a number or a row for each state, got shape {listing.shape}"
        )
    listing.flags.writeable = False
    numbering, names = _Numbering(listing), checks.listed("actions", actions, "labels")
    require_memory(
        64 * len(listing) * len(names), f"{len(names):,} actions in {len(listing):,} states"
    )
    costs, times = np.empty((2, len(listing), len(names)))
    outcomes: list[list[tuple[Ints, Floats]]] = []
    for place, name in enumerate(names):
        with checks.about(f"action {checks.show(name)}"):
            costs[:, place] = _by_state("cost", cost(listing, name), len(listing))
            allowed = listing[own := costs[:, place] != np.inf]
            times[own, place] = (
                _by_state("time", time(allowed, name), len(allowed)) if time and own.any() else 1
            )
            outcomes.append([])
            for pair in transitions(allowed, name) if own.any() else ():
                outcomes[-1].append(numbering.outcome(pair, allowed))
                require_memory(64 * len(allowed), "the transitions")
    feasible = costs != np.inf
    state, action = np.nonzero(feasible)
    starts = np.append(0, np.array(list(map(len, outcomes)), np.int64)[action].cumsum())
    require_memory(48 * int(starts[-1]), f"a model with {starts[-1]:,} transitions")
    targets, chances = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    for place, found in enumerate(outcomes):
        firsts = starts[:-1][action == place]
        for offset, outcome in enumerate(found):
            targets[firsts + offset], chances[firsts + offset] = outcome
    labels = listing.tolist() if listing.ndim == 1 else list(zip(*listing.T.tolist(), strict=True))
    matrix = sparse.csr_array((chances, targets, starts), (len(state), len(listing)))
    return Process(
        state,
        costs[feasible],
        matrix,
        times[feasible],
        labels,
        np.fromiter(names, object)[action].tolist(),
    )


def _whole_numbers(field: str, given: Any) -> Ints:
    array = np.asarray(given) if isinstance(given, np.ndarray) else read_array(field, given)
    if array.dtype.kind not in "iub" and not (
        array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and not (array % 1).any()
    ):
        raise InputTypeError(f"{field} must be whole numbers, got {checks.show(given)}")
    return array.astype(np.int64, copy=False)


def _by_state(field: str, given: Any, count: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(given, np.float64), count)
    except (ValueError, TypeError):
        raise InputError(
            f"{field} must be one number, or one for each of the {count:,} states given"
        ) from None


class _Numbering:
    """From a state to its row in the listing, by its place in the box around them all."""

    def __init__(self, listing: Ints) -> None:
        rows = listing.reshape(len(listing), -1)
        self._lowest = rows.min(axis=0)
        self._shape = (rows.max(axis=0) - self._lowest + 1).tolist()
        if math.prod(self._shape) >= 2**62 or min(self._shape) < 1:
            raise TooLargeError("the states lie too far apart to be numbered; use from_functions")
        codes = self._codes(listing)
        self._order = np.argsort(codes, kind="stable")
        self._sorted = codes[self._order]
        if (twice := np.flatnonzero(np.diff(self._sorted) == 0)).size:
            raise InputError(
                f"states must all differ, got {listing[self._order[twice[0]]].tolist()} twice"
            )

    def _codes(self, states: Ints) -> Ints:
        """−1 outside the box."""
        codes, inside = np.zeros(len(states), np.int64), np.ones(len(states), bool)
        for column, low, size in zip(
            states.reshape(len(states), -1).T, self._lowest, self._shape, strict=True
        ):
            place = column - low
            inside &= place.view(np.uint64) < size
            codes *= size
            codes += place
        return np.where(inside, codes, -1)

    def outcome(self, pair: Any, sources: Ints) -> tuple[Ints, Floats]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputTypeError(
                f"transitions must give pairs (next states, probabilities), got {checks.show(pair)}"
            )
        chances, given = (
            _by_state("a probability", pair[1], len(sources)),
            _whole_numbers("next states", pair[0]),
        )
        if given.shape not in (sources.shape, sources.shape[1:]):
            raise InputError(f"next states must have the shape {sources.shape}, got {given.shape}")
        codes = self._codes(after := np.broadcast_to(given, sources.shape))
        full = len(self._sorted) == math.prod(self._shape)
        places = np.clip(
            codes if full else self._sorted.searchsorted(codes), 0, len(self._sorted) - 1
        )
        if (lost := np.flatnonzero((self._sorted[places] != codes) & (chances != 0))).size:
            raise InputError(
                f"state {sources[lost[0]].tolist()} leads to {after[lost[0]].tolist()}, "
                "which is not in states"
            )
        return self._order[places], chances.copy()
